// Bounds that the rows s = A x imply for variables that were given none.
#pragma once

#include "proof/interval.h"
#include "proof/types.h"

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

  // Returns about the term's width.
  GPULP_METHOD T add(Interval<T> a, Interval<T> x) {
    const T most = product_up(a, x), least = product_down(a, x);
    above.add(most);
    below.add(-least);
    return most - least;
  }

  GPULP_METHOD Interval<T> without(Interval<T> term) const {
    return {-below.without(-term.lo), above.without(term.hi)};
  }
};

// Narrows x to `found` on the sides that `given` has open. Where the sides would cross no point is
// feasible, and they stop at each other.
template <class T>
GPULP_INLINE Interval<T> narrowed(Interval<T> x, Interval<T> given, Interval<T> found) {
  const T lo = ((given.lo == -infinity()) & (found.lo > x.lo)) ? smaller(found.lo, x.hi) : x.lo;
  return {lo, ((given.hi == infinity()) & (found.hi < x.hi)) ? larger(found.hi, lo) : x.hi};
}

GPULP_INLINE Interval<double> interval_of(const Box& box, int v) { return {box.lo[v], box.hi[v]}; }

GPULP_INLINE void narrow(const Box& box, int v, Interval<double> found) {
  const auto x = narrowed(interval_of(box, v), {box.given_lo[v], box.given_hi[v]}, found);
  box.lo[v] = x.lo;
  box.hi[v] = x.hi;
}

// Where x lies, since its term a x is the activity s less the other terms.
template <class T>
GPULP_INLINE Interval<T> solved_for(Interval<T> x, Interval<T> a, Interval<T> s,
                                    const RowSums<T>& sums) {
  return divided(s - sums.without({product_down(a, x), product_up(a, x)}), a);
}

// Narrows the row's activity, and tells whether the row can say anything about its columns.
template <class L>
GPULP_INLINE bool narrow_activity(const RowSums<double>& sums, const Box& box, int s) {
  L::once([&] { narrow(box, s, sums.without(0.0)); });
  return sums.above.infinite < 2 || sums.below.infinite < 2;
}

// Whether a term this wide fits into the row's slack on both sides, so that none would be narrowed.
// It only saves work.
GPULP_INLINE bool has_room(const RowSums<double>& sums, Interval<double> s, double width) {
  return width < infinity() && width <= smaller(s.hi + sums.below.finite, sums.above.finite - s.lo);
}

template <class L>
GPULP_FUNCTION void propagate_dense_row(const Matrix& a, int i, const Box& box, bool columns) {
  using Vec = typename L::Vec;
  const double* a_lo = a.lo + static_cast<long long>(i) * a.n;
  const double* a_hi = a.hi + static_cast<long long>(i) * a.n;
  RowSums<Vec> lanes;
  L::sweep(a.n, [&](typename L::At at) {
    lanes.add(load_interval(at, a_lo, a_hi), load_interval(at, box.lo, box.hi));
  });
  RowSums<double> sums;
  L::sum_both_up(lanes.above.finite, lanes.below.finite, sums.above.finite, sums.below.finite);
  L::sum_both_up(lanes.above.infinite, lanes.below.infinite, sums.above.infinite,
                 sums.below.infinite);
  if (!narrow_activity<L>(sums, box, a.n + i) || !columns) return;

  lanes.above = {L::splat(sums.above.finite), L::splat(sums.above.infinite)};
  lanes.below = {L::splat(sums.below.finite), L::splat(sums.below.infinite)};
  const Interval<Vec> s{L::splat(box.lo[a.n + i]), L::splat(box.hi[a.n + i])};
  L::sweep(a.n, [&](typename L::At at) {
    const Interval<Vec> x = load_interval(at, box.lo, box.hi);
    const Interval<Vec> found = narrowed(x, load_interval(at, box.given_lo, box.given_hi),
                                         solved_for(x, load_interval(at, a_lo, a_hi), s, lanes));
    at.store_unpadded(box.lo, found.lo);
    at.store_unpadded(box.hi, found.hi);
  });
}

template <class L>
GPULP_FUNCTION void propagate_sparse_row(const Matrix& a, int i, const Box& box, bool columns) {
  const long long first = a.starts[i], last = a.starts[i + 1];
  RowSums<double> sums;
  double widest = 0;
  for (long long e = first; e < last; ++e) {
    widest = larger(sums.add({a.lo[e], a.hi[e]}, interval_of(box, a.indices[e])), widest);
  }
  if (!narrow_activity<L>(sums, box, a.n + i) || !columns) return;
  if (has_room(sums, interval_of(box, a.n + i), widest)) return;
  L::each(static_cast<int>(last - first), [&](int k) {
    const int j = a.indices[first + k];
    const Interval<double> entry{a.lo[first + k], a.hi[first + k]};
    narrow(box, j, solved_for(interval_of(box, j), entry, interval_of(box, a.n + i), sums));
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

// Propagation that narrows every column, and rounds the integer ones inward. The box's given
// sides are infinite for the columns. Returns false if no integer point is left.
template <class L>
GPULP_FUNCTION bool propagate_integers(const Matrix& a, const Box& box, const bool* integer,
                                       int passes) {
  for (int pass = 0; pass < passes; ++pass) {
    double before = 0, after = 0;
    for (int j = 0; j < a.n; ++j) before += integer[j] ? smaller(box.hi[j] - box.lo[j], 1e9) : 0;
    for (int i = 0; i < a.m; ++i) propagate_sparse_row<L>(a, i, box, true);
    for (int j = 0; j < a.n; ++j) {
      if (!integer[j]) continue;
      box.lo[j] = whole_above(box.lo[j]) + 0.0;
      box.hi[j] = -whole_above(-box.hi[j]) + 0.0;
      if (box.lo[j] > box.hi[j]) return false;
      after += smaller(box.hi[j] - box.lo[j], 1e9);
    }
    if (after == before) break;
  }
  return true;
}

}  // namespace gpulp
