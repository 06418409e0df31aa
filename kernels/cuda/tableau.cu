// One large tableau that stays on the device.
//
// A pivot is two launches: one block chooses and begins it, and the whole grid eliminates. They
// speak through Control, so the host queues many without looking, and those past the end do
// nothing.
#include "cuda/lanes.h"

#include "proof/refresh.h"
#include "search/deferred_steps.h"
#include "search/dual_simplex.h"
#include "search/products.h"
#include "search/start.h"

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

GPULP_KERNEL lead_start(Tableau t, Problem p, Search s, Start start, int line, int first) {
  if (first) begin_run<Block>(t);
  begin_start_step<Block>(t, p, s, start, line);
}

GPULP_KERNEL lead_run(Tableau t, Problem p, Search s, Settings settings, int first) {
  if (first) begin_run<Block>(t);
  if (t.control->status != kRunning) return;
  next_step<Block>(t, p, s, settings);
  if (t.control->status != kRunning) Block::once([&] { t.control->touched = 0; });
}

// The same two with deferred pivots. `flush_pending` follows each, and also `end_steps`.
GPULP_KERNEL lead_deferred_start(Tableau t, Problem p, Search s, Start start, int line, int first) {
  if (first) begin_run<Block>(t);
  deferred_start_step<Block>(t, p, s, start, line);
}

GPULP_KERNEL lead_deferred_run(Tableau t, Problem p, Search s, Settings settings, int first) {
  if (first) begin_run<Block>(t);
  if (t.control->status == kRunning) next_deferred_step<Block>(t, p, s, settings);
}

GPULP_KERNEL flush_pending(Tableau t) {
  const int first = blockIdx.x * Block::kRowsAtOnce;
  if (t.control->due) flush_rows<Block>(t, first, smaller(first + Block::kRowsAtOnce, t.m + 1));
}

// A step that the host has chosen.
GPULP_KERNEL lead_step(Tableau t, Problem p, Search s, Settings settings, int row, int column) {
  begin_step<Block>(t, p, s, settings, row, column);
}

// Each block takes a few of the touched rows, and its threads share their columns.
GPULP_KERNEL eliminate_touched(Tableau t) {
  const int first = blockIdx.x * Block::kRowsAtOnce, touched = t.control->touched;
  if (first < touched) eliminate<Block>(t, first, smaller(first + Block::kRowsAtOnce, touched));
}

GPULP_KERNEL end_steps(Tableau t, Search s) { end_deferring<Block>(t, s); }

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

// For the self-test: each directed operation on `count` triples.
GPULP_KERNEL probe_rounding(const double* in, int count, double* out) {
  Block::each(count, [&](int k) {
    const double a = in[k], b = in[count + k], c = in[2 * count + k];
    out[k] = add_up(a, b);
    out[count + k] = add_down(a, b);
    out[2 * count + k] = mul_up(a, b);
    out[3 * count + k] = div_up(a, b);
    out[4 * count + k] = fma_up(a, b, c);
    out[5 * count + k] = fma_down(a, b, c);
  });
}
