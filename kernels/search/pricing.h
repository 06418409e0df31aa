// Dual steepest-edge pricing (Goldfarb and Forrest). A heuristic: it proves nothing.
#pragma once

#include "search/arg_max.h"
#include "search/state.h"

namespace gpulp {

// The row whose bound violation is largest against the length of its edge, or -1 if every basic
// variable is within tolerance. The norms are exact, since each pivot recomputes them.
template <class L>
GPULP_INLINE int best_row(const Tableau& t, const Search& s, const Settings& settings,
                          double& best_score) {
  using Vec = typename L::Vec;
  // A violated row must be found even if its norm has overflowed.
  const Vec least_score = L::splat(1e-300);
  ArgMax<L> best;
  L::sweep(t.m, [&](typename L::At at) {
    const Vec value = at.load(s.values);
    const Vec violation = larger(at.load(s.row_lower) - value, value - at.load(s.row_upper));
    const Vec score = larger(violation * violation / (at.load(t.norms) + 1.0), least_score);
    best.offer(violation > settings.primal_tolerance ? score : Vec{}, at.index());
  });
  return best.winner(best_score);
}

template <class L>
GPULP_FUNCTION int price(const Tableau& t, const Search& s, const Settings& settings) {
  double score;
  return best_row<L>(t, s, settings, score);
}

}  // namespace gpulp
