// The Harris ratio test with bound flipping. A heuristic: it proves nothing.
#pragma once

#include "proof/pivot.h"
#include "search/arg_max.h"
#include "search/state.h"

namespace gpulp {

// A later group of breakpoints is taken only if its pivot is this share of the largest one before.
constexpr double kStablePivotShare = 0.1;
// After this many groups the steps double, or a very wide tableau would take quadratic time.
constexpr int kGroupsBeforeDoubling = 8;

// The columns whose ratios lie in one range of the dual step.
struct Breakpoints {
  int column;        // the one with the largest pivot
  double size;       // that pivot's magnitude
  double repair;     // how much of the row's violation goes if all of them flip
  double next_step;  // Harris's bound on the step for the columns past the range
};

// Fills in Search::ratios, reaches and moves, and returns Harris's bound on the first step.
// `sign` is 1 if the leaving variable must rise, and -1 if it must fall.
template <class L>
GPULP_INLINE double find_breakpoints(const Tableau& t, const Search& s, const Settings& settings,
                                     int row, double sign) {
  using Vec = typename L::Vec;
  const double* entries = row_of(t, row);
  const Vec never = L::splat(infinity());
  Vec step = never;
  L::sweep(t.n, [&](typename L::At at) {
    const Vec entry = at.load(entries) * sign, position = at.load(s.positions);
    const Vec size = absolute(entry), cost = at.load(s.costs);
    const Vec room =
        entry > 0.0 ? at.load(s.column_upper) - position : position - at.load(s.column_lower);
    const Vec slack = entry > 0.0 ? cost : -cost;
    const auto eligible = (size > settings.pivot_tolerance) & (room > 0.0);
    const Vec inverse = 1.0 / size;
    const Vec reach = eligible ? larger(slack + settings.dual_tolerance, Vec{}) * inverse : never;
    at.store(s.ratios, eligible ? larger(slack, Vec{}) * inverse : never);
    at.store(s.reaches, reach);
    at.store(s.moves, size * room);
    step = smaller(step, reach);
  });
  return L::min(step);
}

template <class L>
GPULP_INLINE Breakpoints breakpoints_in(const Tableau& t, const Search& s, int row, double after,
                                        double until) {
  using Vec = typename L::Vec;
  const double* entries = row_of(t, row);
  ArgMax<L> best;
  Vec repair{}, next_step = L::splat(infinity());
  L::sweep(t.n, [&](typename L::At at) {
    const Vec ratio = at.load(s.ratios);
    const auto inside = (ratio > after) & (ratio <= until);
    best.offer(inside ? absolute(at.load(entries)) : Vec{}, at.index());
    repair = repair + (inside ? at.load(s.moves) : Vec{});
    next_step = ratio > until ? smaller(next_step, at.load(s.reaches)) : next_step;
  });
  Breakpoints group;
  group.column = best.winner(group.size);
  group.repair = L::sum_up(repair);
  group.next_step = L::min(next_step);
  return group;
}

// The entering column for a violated row, or -1 if no move of the nonbasic variables repairs it.
// Breakpoints are passed for as long as flipping their variables leaves the row violated.
template <class L>
GPULP_FUNCTION int ratio_test(const Tableau& t, const Search& s, const Settings& settings,
                              int row) {
  const double below = s.row_lower[row] - s.values[row], above = s.values[row] - s.row_upper[row];
  double violation = larger(below, above);
  double step = find_breakpoints<L>(t, s, settings, row, below > above ? 1.0 : -1.0);
  double passed = -1, stride = 0, largest = 0;
  int chosen = -1;
  for (int groups = 0; step < infinity();) {
    const double until = passed + stride < infinity() ? larger(step, passed + stride) : step;
    const Breakpoints group = breakpoints_in<L>(t, s, row, passed, until);
    const bool last =
        !settings.flip_bounds || !(violation - group.repair > settings.primal_tolerance);
    if (last && until > step) {
      stride /= 4;
      continue;
    }
    largest = larger(largest, group.size);
    if (group.size >= kStablePivotShare * smaller(largest, 1.0)) chosen = group.column;
    if (last || group.column < 0) return chosen;
    violation -= group.repair;
    if (++groups > kGroupsBeforeDoubling) stride = 2 * (until - passed);
    passed = until;
    step = group.next_step;
  }
  return -1;
}

}  // namespace gpulp
