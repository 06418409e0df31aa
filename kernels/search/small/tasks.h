// The tasks of a batch. Each depends on its own inputs alone, so any number of teams gives the same
// bits.
#pragma once

#include "proof/batch_claims.h"
#include "search/small/minimise.h"

namespace gpulp {

// A vertex this near a bound, in the column's unit, attains it.
constexpr double kAttained = 0x1p-43;

// Scales the loaded polytope and boxes its columns. Returns the size of the artificial bounds.
template <class L>
GPULP_FUNCTION double prepare_search(const Workspace& w) {
  if (w.polytope.is_empty()) return 0;
  const double artificial = kArtificialBound * choose_units<L>(w);
  box_columns<L>(w, artificial);
  return artificial;
}

template <class L>
GPULP_INLINE void mark_unsettled(const Batch& b, long long k) {
  L::tally(b.unsettled + k, 1);
  L::tally(b.totals + kUnsettled, 1);
}

// The approximate optimum of LP k, or NaN.
template <class L>
GPULP_INLINE void write_solution(const Batch& b, long long k, const Workspace& w, bool known) {
  const auto unknown = L::splat(infinity() - infinity());
  L::sweep(b.n, [&](typename L::At at) {
    at.store_unpadded(b.x + k * b.n, known ? at.load(w.x) : unknown);
  });
  L::sweep(b.m, [&](typename L::At at) {
    at.store_unpadded(b.duals + k * b.m, known ? at.load(w.y) : unknown);
  });
}

// Solves the LPs of one task. If there are several, they have the same polytope.
template <class L, class Team>
GPULP_FUNCTION void solve_task(Team& team, const Batch& b, Workspace& w, long long task) {
  const long long first = task * b.group;
  const long long last = smaller(first + b.group, b.count);
  if (!load_item<L>(b, first, w.polytope)) return;
  const double artificial = prepare_search<L>(w);
  int holds = kNoBasis;
  for (long long k = first; k < last && check_objective<L>(b, k); ++k) {
    const Goal goal{*item_of(b.cutoff, k), artificial, nullptr, b.precise != 0};
    ItemBound proven(b, k, w.polytope);
    Outcome out{0, true, false};
    if (!w.polytope.is_empty()) {
      out =
          minimise_warm<L>(team, w, proven, goal, holds, [&] { write_solution<L>(b, k, w, true); });
    }
    if (w.polytope.is_empty() || !out.converged) write_solution<L>(b, k, w, false);
    proven.record<L>(w.y);
    if (!is_settled(out, proven, goal.cutoff)) mark_unsettled<L>(b, k);
    L::once([&] {
      b.pivots[k] = out.pivots;
      b.converged[k] = out.converged;
    });
  }
}

// Bounds some columns of one polytope from both sides, always going for the side that the last
// vertex came nearest to. The other columns are left to `close_box`.
template <class L, class Team>
GPULP_FUNCTION void tighten_task(Team& team, const Batch& b, Workspace& w, long long task) {
  const int groups = larger((b.column_count + b.group - 1) / b.group, 1);
  const long long k = task / groups;
  const int first = static_cast<int>(task - k * groups) * b.group;
  const int count = smaller(b.group, b.column_count - first);
  const int* columns = b.columns + first;
  if (!load_item<L>(b, k, w.polytope)) return;
  open_box<L>(b, k, w.polytope, columns, count);
  const Goal goal{infinity(), prepare_search<L>(w), b.merits};
  // Side 2 c is the lower one of columns[c], and 2 c + 1 the upper one.
  L::each(2 * count, [&](int side) { w.pending[side] = 1; });
  const auto see_vertex = [&] {
    const Ends domain = w.polytope.domain();
    L::each(2 * count, [&](int side) {
      const int j = columns[side / 2];
      const double distance = side % 2 ? domain.hi[j] - w.x[j] : w.x[j] - domain.lo[j];
      const bool pending = (w.pending[side] > 0) & (distance > kAttained * w.units[j]);
      w.pending[side] = pending ? larger(w.units[j] / distance, 1e-300) : 0.0;
    });
  };
  for (int holds = kNoBasis; !w.polytope.is_empty() && team.may_continue(0);) {
    ArgMax<L> nearest;
    L::sweep(2 * count,
             [&](typename L::At at) { nearest.offer(at.load_unpadded(w.pending), at.index()); });
    double nearness;
    const int side = nearest.winner(nearness);
    if (side < 0) return;
    SideBound<L> proven(w.polytope, columns[side / 2], side % 2);
    const Outcome out = minimise_warm<L>(team, w, proven, goal, holds, see_vertex);
    proven.record(b, k);
    L::once([&] { w.pending[side] = 0; });
    L::tally(b.pivots + k, out.pivots);
    if (!is_settled(out, proven, goal.cutoff)) mark_unsettled<L>(b, k);
  }
}

}  // namespace gpulp
