// Upper bounds on the minimum, from points that are proven feasible for all data within its ends.
#pragma once

#include "proof/dual_bound.h"

namespace gpulp {

// A proposal: x as weights on the columns, of which the basic ones may change so that the pinned
// rows meet their targets exactly.
struct PrimalBasis {
  Weights x;
  Pins pins;
  const double* targets;  // by row. The others' slacks are measured from theirs
  bool ray;               // whether x is to be a direction in which the objective falls for ever
};

// The transposed matrix of a dense polytope, and the bounds that hold whatever the data is.
//
// These inner bounds cross for a row that is an equation with an uncertain side. They are then its
// outer bounds in reverse.
class InnerPolytope {
 public:
  GPULP_METHOD void carve(Arena& arena, int m, int n) {
    entries_ = arena.ends(static_cast<long long>(m) * n);
    targets_ = arena.ends(m);
    x_ = arena.ends(n);
    combination_.carve(arena, n + smaller(m, n), m, smaller(m, n));
    source_ = nullptr;
    transposed_ = {};
  }

  GPULP_METHOD const Sides& sides() const { return inner_; }

  // A matrix that is where the last one was must be that one.
  template <class L>
  GPULP_METHOD void load(const Polytope& polytope, const Sides& inner) {
    const Matrix& a = polytope.a();
    const bool known = source_ == a.lo && transposed_.n == a.m;
    L::each(known ? 0 : a.m, [&](int i) {
      GPULP_ROLLED
      for (int j = 0; j < a.n; ++j) {
        entries_.lo[static_cast<long long>(j) * a.m + i] =
            a.lo[static_cast<long long>(i) * a.n + j];
        entries_.hi[static_cast<long long>(j) * a.m + i] =
            a.hi[static_cast<long long>(i) * a.n + j];
      }
    });
    L::once([&] {
      source_ = a.lo;
      transposed_ = {nullptr, entries_.lo, entries_.hi, nullptr, nullptr, a.n, a.m};
      outer_rows_ = polytope.given().rows;
      inner_ = inner;
    });
  }

 private:
  friend class UpperBound;

  GPULP_METHOD bool is_uncertain_equation(int i) const {
    const Interval<double> outer = interval_at(outer_rows_, i);
    return outer.lo < outer.hi && outer.bounded() && inner_.rows.lo[i] == outer.hi &&
           inner_.rows.hi[i] == outer.lo;
  }

  const double* source_;
  Matrix transposed_;
  Ends outer_rows_;
  Sides inner_;
  Residual entries_, targets_, x_;
  Combination combination_;
};

// The best proven upper bound on the minimum of c.x.
class UpperBound {
 public:
  // Unless it is null, `box` gets an enclosure of the point that gives the bound.
  GPULP_METHOD UpperBound(InnerPolytope& polytope, Ends c, Residual box = {})
      : polytope_(polytope), c_(c), box_(box) {}

  GPULP_METHOD double value() const { return has_ray_ && has_point_ ? -infinity() : best_; }
  GPULP_METHOD bool has_point() const { return has_point_; }

  // Returns whether the proposal is proven feasible.
  template <class L, class Inverse>
  GPULP_METHOD bool by_basis(const PrimalBasis& basis, const Inverse& inverse) {
    InnerPolytope& p = polytope_;
    const Combination& s = p.combination_;
    const int m = p.transposed_.n, n = p.transposed_.m;
    const bool ray = basis.ray;
    L::each(m, [&](int i) {
      const double target = absolute(basis.targets[i]) < infinity() ? basis.targets[i] : 0.0;
      const bool own = !ray && p.is_uncertain_equation(i);
      p.targets_.lo[i] = own ? p.outer_rows_.lo[i] : target;
      p.targets_.hi[i] = own ? p.outer_rows_.hi[i] : target;
    });
    combine_basis<L>(p.combination_, p.transposed_, {p.targets_.lo, p.targets_.hi}, basis.x,
                     basis.pins, inverse, true, [&](int i, double) {
                       return i < 0 || ray || p.targets_.lo[i] <= p.inner_.rows.lo[i] ||
                              p.targets_.hi[i] >= p.inner_.rows.hi[i];
                     });

    L::each(n, [&](int j) { p.x_.lo[j] = p.x_.hi[j] = 0; });
    L::once([&] {
      GPULP_ROLLED
      for (int l = 0; l < s.count; ++l) {
        const int j = s.rows[l];
        const auto x = Interval<double>{p.x_.lo[j], p.x_.hi[j]} + s.weight(l).rounded();
        p.x_.lo[j] = x.lo;
        p.x_.hi[j] = x.hi;
      }
    });
    bool feasible = true;
    GPULP_ROLLED
    for (int v = 0; feasible && v < n + m; ++v) {
      feasible = v < n
                     ? lies_within({p.x_.lo[v], p.x_.hi[v]}, interval_at(p.inner_.columns, v), ray)
                     : row_holds(v - n, ray);
    }
    if (!feasible) return false;

    // In one order, so that all devices give the same bits.
    double objective = 0;
    GPULP_ROLLED
    for (int j = 0; j < n; ++j)
      objective = add_up(objective,
                         product_up(interval_at(c_, j), Interval<double>{p.x_.lo[j], p.x_.hi[j]}));
    has_ray_ |= ray && objective < 0;
    has_point_ |= !ray;
    if (ray || !(objective <= best_)) return true;
    best_ = objective + 0.0;
    L::each(box_.lo ? n : 0, [&](int j) {
      box_.lo[j] = p.x_.lo[j];
      box_.hi[j] = p.x_.hi[j];
    });
    return true;
  }

 private:
  // A ray must not move toward any bound.
  GPULP_INLINE bool lies_within(Interval<double> z, Interval<double> sides, bool ray) {
    return z.lo >= (ray && sides.lo > -infinity() ? 0.0 : sides.lo) &&
           z.hi <= (ray && sides.hi < infinity() ? 0.0 : sides.hi) && z.bounded();
  }

  // Its activity is its target less its residual.
  GPULP_METHOD bool row_holds(int i, bool ray) const {
    const InnerPolytope& p = polytope_;
    const Interval<double> residual = p.combination_.residual(i, true).rounded();
    if (!ray && p.is_uncertain_equation(i)) return residual.lo == 0 && residual.hi == 0;
    const Interval<double> activity = Interval<double>{p.targets_.lo[i]} - residual;
    return lies_within(activity, interval_at(p.inner_.rows, i), ray);
  }

  InnerPolytope& polytope_;
  const Ends c_;
  const Residual box_;
  double best_ = infinity();
  bool has_point_ = false, has_ray_ = false;
};

}  // namespace gpulp
