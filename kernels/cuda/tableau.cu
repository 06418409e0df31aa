// One large tableau that stays on the device.
//
// A pivot is two launches. One block leads: it chooses the pivot and begins it. The grid follows,
// with a block for each share of the rows. They speak through Control, so the host queues many
// without looking, and those past the end do nothing. With GPULP_DEFERS, the pivots of a series
// wait.
#include "cuda/shares.h"

#include "proof/refresh.h"
#include "search/products.h"

using namespace gpulp;

// Room for each block of the grid.
GPULP_INLINE Residual residual_in(double* scratch, int n) {
  double* own = scratch + 2LL * n * blockIdx.x;
  return {own, own + n};
}

GPULP_KERNEL start_columns(Tableau t, Problem p) { reset_columns<Block>(t, p); }

GPULP_KERNEL start_rows(Tableau t, Problem p, double* scratch) {
  for (int row = blockIdx.x; row <= t.m; row += gridDim.x) {
    reset_row<Block>(t, p, row, residual_in(scratch, t.n));
  }
}

// The rows must be distinct.
GPULP_KERNEL refresh_rows(Tableau t, Problem p, const int* rows, int count, double* scratch) {
  for (int k = blockIdx.x; k < count; k += gridDim.x) {
    refresh_row<Block>(t, p, rows[k], residual_in(scratch, t.n));
  }
}

// A zero entry touches no row, and leaves Control::pivots at 0.
GPULP_KERNEL lead_pivot(Tableau t, Problem p, int row, int column, double drop) {
  const bool possible = row_of(t, row)[column] != 0;
  Block::once([&] {
    t.control->row = t.control->touched = 0;
    t.control->pivots = possible;
  });
  if (possible) begin_pivot<Block>(t, p, row, column, drop);
}

// A step that the host has chosen.
GPULP_KERNEL lead_step(Tableau t, Problem p, Search s, Settings settings, int row, int column) {
  begin_step<Block>(t, p, s, settings, row, column);
}

GPULP_KERNEL follow_pivot(Tableau t) { update_share<false>(t, blockIdx.x); }

GPULP_KERNEL end_step(Tableau t, Search s) { finish_step<Block>(t, s); }

// A series of steps lies between `begin_series` and `end_series`, and the grid follows each.
GPULP_KERNEL begin_series(Tableau t) {
  begin_run<Block>(t);
  Block::once([&] { t.control->touched = 0; });
}

GPULP_KERNEL lead_start(Tableau t, Problem p, Search s, Start start, int line) {
#if GPULP_DEFERS
  deferred_start_step<Block>(t, p, s, start, line);
#else
  begin_start_step<Block>(t, p, s, start, line);
#endif
}

GPULP_KERNEL follow_start(Tableau t) { update_share<GPULP_DEFERS>(t, blockIdx.x); }

GPULP_KERNEL lead_run(Tableau t, Problem p, Search s, Settings settings, Offers offers) {
  if (t.control->status != kRunning) return;
#if GPULP_DEFERS
  forget_flushed<Block>(t);
  deferred_step_on<Block>(t, p, s, settings, best_offer(t, offers), [&](int row) {
    Share(t, s, row / kShareRows).offer(settings, offers);
    return best_offer(t, offers);
  });
#else
  step_on<Block>(t, p, s, settings, best_offer(t, offers));
#endif
}

GPULP_KERNEL follow_run(Tableau t, Search s, Settings settings, Offers offers) {
  // A copy, since only a leader may write it.
  Control control = *t.control;
  if (control.status != kRunning) return;
  update_share<GPULP_DEFERS>(t, blockIdx.x);
  Share share(t, s, blockIdx.x);
  share.t.control = &control;
  if (!GPULP_DEFERS || control.due) control.pending = 0;
  finish_deferred_step<Block>(share.t, share.s);
  share.offer(settings, offers);
}

// `follow_start` then flushes what still waits.
GPULP_KERNEL end_series(Tableau t, Search s) {
  Block::once([&] { t.control->flipped = t.control->touched = 0; });
  if (GPULP_DEFERS) end_deferring<Block>(t, s);
}

// Leaves the leaving row in Control::row or, for a given row, the entering column.
GPULP_KERNEL choose(Tableau t, Search s, Settings settings, int row) {
  const int choice =
      row < 0 ? price<Block>(t, s, settings) : ratio_test<Block>(t, s, settings, row);
  Block::once([&] { t.control->row = choice; });
}

// A block for each row.
GPULP_KERNEL multiply(Tableau t, const double* vector, double* product) {
  const double sum = approximate_row_product<Block>(t, blockIdx.x, vector);
  Block::once([&] { product[blockIdx.x] = sum; });
}

// A thread for each column.
GPULP_KERNEL combine(Tableau t, const double* weights, double* sum) {
  const int first = blockIdx.x * blockDim.x, count = smaller<int>(blockDim.x, t.n - first);
  Block::each(count, [&](int j) { sum[first + j] = 0; });
  approximate_combination<Block>(t, weights, first, count, sum);
}

// `places` lists a row for each block, and then the columns.
GPULP_KERNEL gather(Tableau t, const int* places, int columns, double* out) {
  const double* entries = row_of(t, places[blockIdx.x]);
  double* line = out + static_cast<long long>(blockIdx.x) * columns;
  Block::each(columns, [&](int j) { line[j] = entries[places[gridDim.x + j]]; });
}
