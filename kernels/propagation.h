// Bounds that the rows s = A x imply for variables that were given none.
#pragma once

#include "arithmetic.h"
#include "types.h"

namespace gpulp {

// An upper bound on a sum, from which one term can be taken out again.
template <class T>
struct SumOfTerms {
  T finite{};
  T infinite{};  // how many terms are

  GPULP_METHOD void add(T term) {
    finite = add_up(finite, term < infinity() ? term : T{});
    infinite = infinite + (term < infinity() ? T{} : T{} + 1.0);
  }

  // An upper bound on the sum of the others; `term` is the very number that was added, or zero.
  GPULP_METHOD T without(T term) const {
    const T others = term < infinity() ? infinite : infinite - 1.0;
    return others > 0.0 ? T{} + infinity() : add_up(finite, term < infinity() ? -term : T{});
  }
};

// A row's terms a x, and their negations.
template <class T>
struct RowSums {
  SumOfTerms<T> above, below;

  GPULP_METHOD void add(T a_lo, T a_hi, T lo, T hi) {
    above.add(product_up(a_lo, a_hi, lo, hi));
    below.add(-product_down(a_lo, a_hi, lo, hi));
  }
};

// Narrows to [least, most] on the open sides. Where the sides would cross no point is feasible,
// and they stop at each other.
template <class T>
GPULP_INLINE void narrow(T& lo, T& hi, T given_lo, T given_hi, T least, T most) {
  lo = ((given_lo == -infinity()) & (least > lo)) ? smaller(least, hi) : lo;
  hi = ((given_hi == infinity()) & (most < hi)) ? larger(most, lo) : hi;
}

// Narrows x, since its term is the activity less the other terms.
template <class T>
GPULP_INLINE void narrow_by_row(const RowSums<T>& sums, T s_lo, T s_hi, T a_lo, T a_hi, T& lo,
                                T& hi, T given_lo, T given_hi) {
  const T most = add_up(s_hi, sums.below.without(-product_down(a_lo, a_hi, lo, hi)));
  const T minus_least = add_up(-s_lo, sums.above.without(product_up(a_lo, a_hi, lo, hi)));
  const auto positive = a_lo > 0.0;
  const T small = positive ? a_lo : -a_hi, large = positive ? a_hi : -a_lo;
  const auto quotient_up = [&](T x) {
    return small > 0.0 ? div_up(x, x > 0.0 ? small : large) : T{} + infinity();
  };
  narrow(lo, hi, given_lo, given_hi, -quotient_up(positive ? minus_least : most),
         quotient_up(positive ? most : minus_least));
}

// Narrows the row's activity, and tells whether the row can say anything about its columns.
template <class L>
GPULP_INLINE bool narrow_activity(const RowSums<double>& sums, const Box& box, int s) {
  L::once([&] {
    narrow(box.lo[s], box.hi[s], box.given_lo[s], box.given_hi[s], -sums.below.without(0),
           sums.above.without(0));
  });
  return sums.above.infinite < 2 || sums.below.infinite < 2;
}

template <class L>
GPULP_FUNCTION void propagate_dense_row(const Matrix& a, int i, const Box& box, bool columns) {
  using Vec = typename L::Vec;
  const double* a_lo = a.lo + static_cast<long long>(i) * a.n;
  const double* a_hi = a.hi + static_cast<long long>(i) * a.n;
  RowSums<Vec> lanes;
  L::sweep(a.n, [&](typename L::At at) {
    lanes.add(at.load_unpadded(a_lo), at.load_unpadded(a_hi), at.load_unpadded(box.lo),
              at.load_unpadded(box.hi));
  });
  RowSums<double> sums;
  L::sum_both_up(lanes.above.finite, lanes.below.finite, sums.above.finite, sums.below.finite);
  L::sum_both_up(lanes.above.infinite, lanes.below.infinite, sums.above.infinite,
                 sums.below.infinite);
  if (!narrow_activity<L>(sums, box, a.n + i) || !columns) return;

  lanes.above = {L::splat(sums.above.finite), L::splat(sums.above.infinite)};
  lanes.below = {L::splat(sums.below.finite), L::splat(sums.below.infinite)};
  const Vec s_lo = L::splat(box.lo[a.n + i]), s_hi = L::splat(box.hi[a.n + i]);
  L::sweep(a.n, [&](typename L::At at) {
    Vec lo = at.load_unpadded(box.lo), hi = at.load_unpadded(box.hi);
    narrow_by_row(lanes, s_lo, s_hi, at.load_unpadded(a_lo), at.load_unpadded(a_hi), lo, hi,
                  at.load_unpadded(box.given_lo), at.load_unpadded(box.given_hi));
    at.store_unpadded(box.lo, lo);
    at.store_unpadded(box.hi, hi);
  });
}

template <class L>
GPULP_FUNCTION void propagate_sparse_row(const Matrix& a, int i, const Box& box, bool columns) {
  const long long first = a.starts[i], last = a.starts[i + 1];
  RowSums<double> sums;
  for (long long e = first; e < last; ++e) {
    sums.add(a.lo[e], a.hi[e], box.lo[a.indices[e]], box.hi[a.indices[e]]);
  }
  if (!narrow_activity<L>(sums, box, a.n + i) || !columns) return;
  L::each(static_cast<int>(last - first), [&](int k) {
    const int j = a.indices[first + k];
    narrow_by_row(sums, box.lo[a.n + i], box.hi[a.n + i], a.lo[first + k], a.hi[first + k],
                  box.lo[j], box.hi[j], box.given_lo[j], box.given_hi[j]);
  });
}

// How many sides of the first `count` intervals are infinite.
template <class L>
GPULP_INLINE double open_sides(const double* lo, const double* hi, int count) {
  using Vec = typename L::Vec;
  Vec open{};
  L::sweep(count, [&](typename L::At at) {
    open = open + (at.load_unpadded(lo) == -infinity() ? L::splat(1) : Vec{});
    open = open + (at.load_unpadded(hi) == infinity() ? L::splat(1) : Vec{});
  });
  return L::sum_up(open);
}

// Up to `passes` over the rows, for as long as each closes a side of some column.
template <class L>
GPULP_FUNCTION void propagate(const Matrix& a, const Box& box, int passes) {
  double open = open_sides<L>(box.lo, box.hi, a.n);
  const bool columns = open > 0;
  for (int pass = 0; pass < passes; ++pass) {
    for (int i = 0; i < a.m; ++i) {
      const bool closed = box.given_lo[a.n + i] > -infinity() && box.given_hi[a.n + i] < infinity();
      if (closed && !columns) continue;
      if (a.starts) {
        propagate_sparse_row<L>(a, i, box, columns);
      } else {
        propagate_dense_row<L>(a, i, box, columns);
      }
    }
    const double before = open;
    open = open_sides<L>(box.lo, box.hi, a.n);
    if (open == before) return;
  }
}

}  // namespace gpulp
