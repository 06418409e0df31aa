// All that a batch claims. It holds for any multipliers, and so for any search.
#pragma once

#include "batch/workspace.h"
#include "refresh.h"

namespace gpulp {

// Passes of propagation over a polytope with unbounded columns.
constexpr int kPropagationPasses = 6;

// The costs lie in [lo, hi]. Null stands for no costs.
struct Objective {
  const double* lo;
  const double* hi;
};

// Sets the domain from the given bounds, or returns false if they cross.
template <class L>
GPULP_FUNCTION bool enclose_domain(const Workspace& w, bool implied = true) {
  using Vec = typename L::Vec;
  Vec crossed{};
  L::sweep(w.t.n + w.t.m, [&](typename L::At at) {
    const Vec lo = at.load(w.given_lo), hi = at.load(w.given_hi);
    crossed = lo > hi ? L::splat(1) : crossed;
    at.store(w.domain_lo, lo);
    at.store(w.domain_hi, hi);
  });
  if (L::max(crossed) > 0) return false;
  if (implied && open_sides<L>(w.domain_lo, w.domain_hi, w.t.n) > 0) {
    propagate<L>(w.a, {w.domain_lo, w.domain_hi, w.given_lo, w.given_hi}, kPropagationPasses);
  }
  return true;
}

// A lower bound on c.x over the polytope, from the multipliers in `y`. Fills in `reduced`.
//
// With s = A x we have c.x = (c - A'y).x + y.s, and each term is bounded over the domain. This is
// the refreshed objective row. Multipliers that are no number or meet no bound become zero first.
template <class L>
GPULP_FUNCTION double dual_bound(const Workspace& w, const Objective& c) {
  using Vec = typename L::Vec;
  const int n = w.t.n;
  Vec negated{};
  int used = 0;
  L::sweep(w.t.m, [&](typename L::At at) {
    const Vec guess = at.load(w.y);
    const Vec side =
        guess > 0.0 ? at.load_unpadded(w.domain_lo + n) : at.load_unpadded(w.domain_hi + n);
    const Vec y = ((absolute(guess) < infinity()) & (absolute(side) < infinity())) ? guess : Vec{};
    at.store(w.y, y);
    negated = add_up(negated, times_up(-y, side));
    used = at.append(w.t.touched, used, y != 0.0);
  });
  L::sweep(n, [&](typename L::At at) {
    at.store(w.reduced.lo, c.lo ? at.load_unpadded(c.lo) : Vec{});
    at.store(w.reduced.hi, c.lo ? at.load_unpadded(c.hi) : Vec{});
  });
  for (int k = 0; k < used; ++k) {
    add_matrix_row<L>(w.a, w.t.touched[k], -w.y[w.t.touched[k]], w.reduced);
  }
  L::sweep(n, [&](typename L::At at) {
    const Vec least = product_down(at.load(w.reduced.lo), at.load(w.reduced.hi),
                                   at.load_unpadded(w.domain_lo), at.load_unpadded(w.domain_hi));
    negated = add_up(negated, -least);
  });
  return -L::sum_up(negated) + 0.0;
}

// Validated probing: sets [lo, hi] to a box that holds every feasible x with c.x <= limit, and
// returns the lower bound L from `y`. If L is past the limit there is no such x.
//
// The other terms of c.x add up to at least L less this one's least value, which leaves the term
// d x at most limit - L above that value. Where d has a sign, that bounds x.
template <class L>
GPULP_FUNCTION double probe(const Workspace& w, const Objective& c, double limit, double* lo,
                            double* hi) {
  using Vec = typename L::Vec;
  const double bound = dual_bound<L>(w, c);
  const Vec slack = L::splat(add_up(limit, -bound));
  L::sweep(w.t.n, [&](typename L::At at) {
    const Vec d_lo = at.load(w.reduced.lo), d_hi = at.load(w.reduced.hi);
    const Vec x_lo = at.load_unpadded(w.domain_lo), x_hi = at.load_unpadded(w.domain_hi);
    const Vec most = add_up(slack, product_down(d_lo, d_hi, x_lo, x_hi));
    const Vec small = d_lo > 0.0 ? d_lo : -d_hi, large = d_lo > 0.0 ? d_hi : -d_lo;
    // NaN, where nothing is proven, fails both comparisons.
    const Vec reach = div_up(most, most > 0.0 ? small : large);
    at.store_unpadded(lo, ((d_hi < 0.0) & (-reach > x_lo)) ? smaller(-reach, x_hi) : x_lo);
    at.store_unpadded(hi, ((d_lo > 0.0) & (reach < x_hi)) ? larger(reach, x_lo) : x_hi);
  });
  return bound;
}

// If the zero objective has a positive lower bound, no point is feasible.
template <class L>
GPULP_INLINE bool proves_empty(const Workspace& w) {
  return dual_bound<L>(w, {}) > 0;
}

}  // namespace gpulp
