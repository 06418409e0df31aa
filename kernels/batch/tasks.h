// The tasks of a batch. Each depends on its own inputs alone, so any number of teams gives the same
// bits.
#pragma once

#include "batch/minimise.h"

namespace gpulp {

// A vertex this near a bound, in the column's unit, attains it.
constexpr double kAttained = 0x1p-43;

GPULP_INLINE const double* item_of(const Operand& operand, long long k) {
  return operand.data + k * operand.stride;
}

template <class L>
GPULP_INLINE bool all_finite(const double* values, int count) {
  auto bad = typename L::Vec{};
  L::sweep(count, [&](typename L::At at) {
    bad = absolute(at.load_unpadded(values)) < infinity() ? bad : L::splat(1);
  });
  return !(L::max(bad) > 0);
}

enum class Polytope { kBad, kEmpty, kReady };

template <class L>
GPULP_FUNCTION Polytope load_polytope(const Batch& b, long long k, Workspace& w,
                                      double& artificial) {
  using Vec = typename L::Vec;
  L::once([&] {
    w.a.lo = item_of(b.a_lo, k);
    w.a.hi = item_of(b.a_hi, k);
  });
  Vec bad{};
  const auto copy = [&](const Operand& lower, const Operand& upper, int first, int count) {
    L::sweep(count, [&](typename L::At at) {
      const Vec lo = at.load_unpadded(item_of(lower, k)), hi = at.load_unpadded(item_of(upper, k));
      bad = ((lo < infinity()) & (hi > -infinity())) ? bad : L::splat(1);
      at.store_unpadded(w.given_lo + first, lo);
      at.store_unpadded(w.given_hi + first, hi);
    });
  };
  copy(b.col_lower, b.col_upper, 0, b.n);
  copy(b.row_lower, b.row_upper, b.n, b.m);
  if (L::max(bad) > 0 || !all_finite<L>(w.a.lo, b.m * b.n)) {
    L::tally(b.totals + kBadInput, 1);
    return Polytope::kBad;
  }
  if (!enclose_domain<L>(w)) return Polytope::kEmpty;
  artificial = kArtificialBound * choose_units<L>(w);
  box_columns<L>(w, artificial);
  return Polytope::kReady;
}

template <class L>
GPULP_INLINE void mark_unsettled(const Batch& b, long long k) {
  L::tally(b.unsettled + k, 1);
  L::tally(b.totals + kUnsettled, 1);
}

template <class L>
GPULP_INLINE void mark_empty(double* lower, double* upper, int n) {
  L::each(n, [&](int j) {
    lower[j] = infinity();
    upper[j] = -infinity();
  });
}

// Solves the LPs of one task. If there are several, they have the same polytope.
template <class L, class Team>
GPULP_FUNCTION void solve_task(Team& team, const Batch& b, Workspace& w, long long task) {
  const long long first = task * b.group, last = smaller(first + b.group, b.count);
  double artificial = 0;
  const Polytope polytope = load_polytope<L>(b, first, w, artificial);
  bool empty = polytope == Polytope::kEmpty;
  int warmth = kCold;
  for (long long k = first; k < last && polytope != Polytope::kBad; ++k) {
    const Goal goal{{item_of(b.c_lo, k), item_of(b.c_hi, k)},
                    *item_of(b.cutoff, k),
                    artificial,
                    nullptr,
                    b.precise != 0};
    if (goal.cutoff != goal.cutoff || !all_finite<L>(goal.c.lo, b.n)) {
      return L::tally(b.totals + kBadInput, 1);
    }
    const auto write = [&](bool known) {
      const auto unknown = L::splat(infinity() - infinity());
      L::sweep(b.n, [&](typename L::At at) {
        at.store_unpadded(b.x + k * b.n, known ? at.load(w.x) : unknown);
      });
      L::sweep(b.m, [&](typename L::At at) {
        at.store_unpadded(b.duals + k * b.m, known ? at.load(w.y) : unknown);
      });
    };
    Outcome out{infinity(), 0, true, true, false};
    if (!empty) out = minimise_warm<L>(team, w, goal, warmth, [&] { write(true); });
    empty = out.bound == infinity();
    if (empty || !out.converged) write(false);
    if (b.probed_lo) {
      double *lo = b.probed_lo + k * b.n, *hi = b.probed_hi + k * b.n;
      if (empty || out.bound > goal.cutoff ||
          probe<L>(w, goal.c, goal.cutoff, lo, hi) > goal.cutoff) {
        mark_empty<L>(lo, hi, b.n);
      }
    }
    if (!out.settled) mark_unsettled<L>(b, k);
    L::once([&] {
      b.lower[k] = out.bound;
      b.pivots[k] = out.pivots;
      b.converged[k] = out.converged;
    });
  }
}

// Bounds some columns of one polytope from both sides, always going for the side that the last
// vertex came nearest to. The other columns are left to `close_box`.
template <class L, class Team>
GPULP_FUNCTION void tighten_task(Team& team, const Batch& b, Workspace& w, long long task) {
  using Vec = typename L::Vec;
  const int groups = larger((b.column_count + b.group - 1) / b.group, 1);
  const long long k = task / groups;
  const int first = static_cast<int>(task - k * groups) * b.group;
  const int count = smaller(b.group, b.column_count - first);
  const int* columns = b.columns + first;
  double *lower = b.lower + k * b.n, *upper = b.upper + k * b.n;
  double artificial = 0;
  const Polytope polytope = load_polytope<L>(b, k, w, artificial);
  if (polytope == Polytope::kBad) return;
  // Side 2 c is the lower one of columns[c], and 2 c + 1 the upper one.
  L::each(count, [&](int c) {
    lower[columns[c]] = polytope == Polytope::kEmpty ? infinity() : w.domain_lo[columns[c]];
    upper[columns[c]] = polytope == Polytope::kEmpty ? -infinity() : w.domain_hi[columns[c]];
    w.pending[2 * c] = w.pending[2 * c + 1] = polytope == Polytope::kReady;
  });
  const auto see_vertex = [&] {
    L::each(2 * count, [&](int side) {
      const int j = columns[side / 2];
      const double distance = side % 2 ? w.domain_hi[j] - w.x[j] : w.x[j] - w.domain_lo[j];
      const bool pending = (w.pending[side] > 0) & (distance > kAttained * w.units[j]);
      w.pending[side] = pending ? larger(w.units[j] / distance, 1e-300) : 0.0;
    });
  };
  for (int warmth = kCold; team.may_go_on(0);) {
    ArgMax<L> nearest;
    L::sweep(2 * count,
             [&](typename L::At at) { nearest.offer(at.load_unpadded(w.pending), at.index()); });
    double nearness;
    const int side = nearest.winner(nearness);
    if (side < 0) return;
    const int j = columns[side / 2];
    L::sweep(b.n, [&](typename L::At at) {
      at.store(w.cost, at.index() == static_cast<double>(j) ? L::splat(side % 2 ? -1 : 1) : Vec{});
    });
    const Goal goal{{w.cost, w.cost}, infinity(), artificial, b.merits};
    const Outcome out = minimise_warm<L>(team, w, goal, warmth, see_vertex);
    L::once([&] {
      w.pending[side] = 0;
      if (side % 2) upper[j] = smaller(upper[j], -out.bound + 0.0);
      if (!(side % 2)) lower[j] = larger(lower[j], out.bound);
    });
    L::tally(b.pivots + k, out.pivots);
    if (out.bound == infinity()) return;
    if (!out.settled) mark_unsettled<L>(b, k);
  }
}

// After all tasks of a polytope: gives the other columns their bounds, and marks an empty
// polytope in every column.
template <class L>
GPULP_FUNCTION void close_box(const Batch& b, long long k) {
  using Vec = typename L::Vec;
  double *lower = b.lower + k * b.n, *upper = b.upper + k * b.n;
  L::each(b.n, [&](int j) {
    if (b.chosen[j] != 0) return;
    lower[j] = item_of(b.col_lower, k)[j];
    upper[j] = item_of(b.col_upper, k)[j];
  });
  Vec crossed{};
  L::sweep(b.n, [&](typename L::At at) {
    const Vec lo = at.load_unpadded(lower), hi = at.load_unpadded(upper);
    crossed = ((lo > hi) | (lo == infinity()) | (hi == -infinity())) ? L::splat(1) : crossed;
  });
  if (L::max(crossed) > 0) mark_empty<L>(lower, upper, b.n);
}

}  // namespace gpulp
