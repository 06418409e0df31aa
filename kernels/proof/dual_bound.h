// All that is claimed of a small dense LP. It holds for any multipliers, and so for any search.
#pragma once

#include "proof/propagation.h"
#include "proof/refresh.h"

namespace gpulp {

// Passes of propagation over a polytope with unbounded columns.
constexpr int kPropagationPasses = 6;

GPULP_INLINE int padded_length(int count) { return (count + kPadding - 1) / kPadding * kPadding; }

// The z = (x, s) with s = A x within given bounds. A search may read it, and cannot write it.
class Polytope {
 public:
  GPULP_INLINE long long doubles_for(int m, int n) {
    return 4LL * padded_length(n + m) + 3LL * padded_length(n) + padded_length(m / 2 + kPadding);
  }

  Polytope() = default;

  GPULP_METHOD Polytope(double* memory, int m, int n) : a_{} {
    const int variables = padded_length(n + m);
    const int columns = padded_length(n);
    a_.m = m;
    a_.n = n;
    box_ = {memory, memory + variables, memory + 2 * variables, memory + 3 * variables};
    cost_ = memory + 4LL * variables;
    reduced_ = {cost_ + columns, cost_ + 2 * columns};
    used_ = reinterpret_cast<int*>(cost_ + 3 * columns);
    empty_ = false;
  }

  GPULP_METHOD const Matrix& a() const { return a_; }
  GPULP_METHOD Ends given() const { return {box_.given_lo, box_.given_hi}; }
  // Holds every point of the polytope.
  GPULP_METHOD Ends domain() const { return {box_.lo, box_.hi}; }
  // Encloses c - A'y, for the last `dual_bound`.
  GPULP_METHOD Ends reduced_costs() const { return {reduced_.lo, reduced_.hi}; }
  GPULP_METHOD bool is_empty() const { return empty_; }

  // Returns false for a bound that is NaN or the wrong infinity. With `implied`, open columns get
  // the bounds that the rows imply.
  template <class L>
  GPULP_METHOD bool load(Ends a, Ends columns, Ends rows, bool implied) {
    using Vec = typename L::Vec;
    Vec bad{}, crossed{};
    const auto copy = [&](Ends bounds, int first, int count) {
      L::sweep(count, [&](typename L::At at) {
        const Interval<Vec> z = load_interval(at, bounds.lo, bounds.hi);
        bad = ((z.lo < infinity()) & (z.hi > -infinity())) ? bad : L::splat(1);
        crossed = z.lo > z.hi ? L::splat(1) : crossed;
        at.store_unpadded(const_cast<double*>(box_.given_lo) + first, z.lo);
        at.store_unpadded(const_cast<double*>(box_.given_hi) + first, z.hi);
        at.store_unpadded(box_.lo + first, z.lo);
        at.store_unpadded(box_.hi + first, z.hi);
      });
    };
    copy(columns, 0, a_.n);
    copy(rows, a_.n, a_.m);
    const bool empty = L::max(crossed) > 0;
    L::once([&] {
      a_.lo = a.lo;
      a_.hi = a.hi;
      empty_ = empty;
    });
    if (L::max(bad) > 0) return false;
    if (implied && !empty && open_sides<L>(box_.lo, box_.hi, a_.n) > 0) {
      propagate<L>(a_, box_, kPropagationPasses);
    }
    return true;
  }

  template <class L>
  GPULP_METHOD bool load(const DenseProgram& p) {
    return load<L>(p.a, p.bounds, {p.bounds.lo + p.n, p.bounds.hi + p.n}, p.implied_bounds);
  }

  // A lower bound on c.x, from any multipliers y, which are padded. Null costs are zero.
  //
  // With s = A x we have c.x = (c - A'y).x + y.s, and each term is bounded over the domain.
  // Multipliers that are no number, or that meet no bound, become zero first.
  template <class L>
  GPULP_METHOD double dual_bound(Ends c, double* y) const {
    using Vec = typename L::Vec;
    const int n = a_.n;
    const Ends z = domain();
    const Residual reduced = reduced_;
    int* rows = used_;
    Vec negated{};
    int count = 0;
    L::sweep(a_.m, [&](typename L::At at) {
      const Vec guess = at.load(y);
      const Vec side = guess > 0.0 ? at.load_unpadded(z.lo + n) : at.load_unpadded(z.hi + n);
      const auto usable = (absolute(guess) < infinity()) & (absolute(side) < infinity()) &
                          (at.index() < static_cast<double>(a_.m));
      const Vec multiplier = usable ? guess : Vec{};
      at.store(y, multiplier);
      negated = add_up(negated, mul_ends_up(-multiplier, side));
      count = at.append(rows, count, multiplier != 0.0);
    });
    L::sweep(n, [&](typename L::At at) {
      at.store(reduced.lo, c.lo ? at.load_unpadded(c.lo) : Vec{});
      at.store(reduced.hi, c.lo ? at.load_unpadded(c.hi) : Vec{});
    });
    for (int k = 0; k < count; ++k) add_matrix_row<L>(a_, rows[k], -y[rows[k]], reduced);
    L::sweep(n, [&](typename L::At at) {
      const Interval<Vec> d{at.load(reduced.lo), at.load(reduced.hi)};
      negated = add_up(negated, -product_down(d, load_interval(at, z.lo, z.hi)));
    });
    return -L::sum_up(negated) + 0.0;
  }

  // If the zero objective has a positive lower bound, no point is feasible.
  template <class L>
  GPULP_METHOD bool by_farkas_ray(double* y) {
    if (!(dual_bound<L>({}, y) > 0)) return false;
    L::once([&] { empty_ = true; });
    return true;
  }

  // Validated probing: sets [lo, hi] to a box that holds every feasible x with c.x <= limit, and
  // returns the lower bound L from y. If L is past the limit there is no such x.
  //
  // The other terms of c.x add up to at least L less this one's least value, which leaves the term
  // d x at most limit - L above that value. Where d has a sign, that bounds x.
  template <class L>
  GPULP_METHOD double probe(Ends c, double* y, double limit, double* lo, double* hi) const {
    using Vec = typename L::Vec;
    const double bound = dual_bound<L>(c, y);
    const Vec slack = L::splat(add_up(limit, -bound));
    const Interval<Vec> line{L::splat(-infinity()), L::splat(infinity())};
    L::sweep(a_.n, [&](typename L::At at) {
      const Interval<Vec> d{at.load(reduced_.lo), at.load(reduced_.hi)};
      const Interval<Vec> x = load_interval(at, box_.lo, box_.hi);
      // NaN, where nothing is proven, narrows no side.
      const Interval<Vec> term{line.lo, add_up(slack, product_down(d, x))};
      const Interval<Vec> found = narrowed(x, line, divided(term, d));
      at.store_unpadded(lo, found.lo);
      at.store_unpadded(hi, found.hi);
    });
    return bound;
  }

  // The costs of `sign` times one column. They last until the next call.
  template <class L>
  GPULP_METHOD Ends unit_costs(int column, double sign) const {
    L::sweep(a_.n, [&](typename L::At at) {
      const auto own = at.index() == static_cast<double>(column);
      at.store(cost_, own ? L::splat(sign) : typename L::Vec{});
    });
    return {cost_, cost_};
  }

 private:
  Matrix a_;
  Box box_;
  Residual reduced_;
  double* cost_;
  int* used_;
  bool empty_;
};

// The best proven lower bound on c.x over a polytope. Only multipliers can raise it.
class LowerBound {
 public:
  GPULP_METHOD LowerBound(const Polytope& polytope, Ends c) : polytope_(polytope), c_(c) {}

  GPULP_METHOD const Polytope& polytope() const { return polytope_; }
  GPULP_METHOD Ends costs() const { return c_; }
  GPULP_METHOD double value() const { return polytope_.is_empty() ? infinity() : best_; }
  GPULP_METHOD double plus(double offset) const { return add_down(value(), offset) + 0.0; }

  // Returns what these multipliers prove by themselves.
  template <class L>
  GPULP_METHOD double by_multipliers(double* y) {
    const double bound = polytope_.dual_bound<L>(c_, y);
    best_ = larger(bound, best_);
    return bound;
  }

 private:
  const Polytope& polytope_;
  const Ends c_;
  double best_ = -infinity();
};

// `Polytope::probe` on a program with an offset, or with `farkas` the test of a ray. Returns the
// bound that y proves.
template <class L>
GPULP_FUNCTION double check_multipliers(const DenseProgram& p, double* memory, double* y,
                                        bool farkas, double limit, double* lo, double* hi) {
  Polytope polytope(memory, p.m, p.n);
  if (!polytope.load<L>(p)) return -infinity();
  if (polytope.is_empty() || (farkas && polytope.by_farkas_ray<L>(y))) return infinity();
  return add_down(polytope.probe<L>(p.c, y, add_up(limit, -p.offset), lo, hi), p.offset);
}

}  // namespace gpulp
