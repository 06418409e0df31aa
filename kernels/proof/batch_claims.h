// From the items of a batch to polytopes, and from proven bounds to its outputs.
#pragma once

#include "proof/dual_bound.h"

namespace gpulp {

GPULP_INLINE const double* item_of(const Operand& operand, long long k) {
  return operand.data + k * operand.stride;
}

GPULP_INLINE Ends item_of(const Operand& lo, const Operand& hi, long long k) {
  return {item_of(lo, k), item_of(hi, k)};
}

template <class L>
GPULP_INLINE bool all_finite(const double* values, int count) {
  auto bad = typename L::Vec{};
  L::sweep(count, [&](typename L::At at) {
    bad = absolute(at.load_unpadded(values)) < infinity() ? bad : L::splat(1);
  });
  return !(L::max(bad) > 0);
}

// These two return false for bad input, which they count.
template <class L>
GPULP_FUNCTION bool load_item(const Batch& b, long long k, Polytope& polytope) {
  const Ends a = item_of(b.a_lo, b.a_hi, k);
  const bool good = all_finite<L>(a.lo, b.m * b.n) &&
                    polytope.load<L>(a, item_of(b.col_lower, b.col_upper, k),
                                     item_of(b.row_lower, b.row_upper, k), true);
  if (!good) L::tally(b.totals + kBadInput, 1);
  return good;
}

template <class L>
GPULP_INLINE bool check_objective(const Batch& b, long long k) {
  const double cutoff = *item_of(b.cutoff, k);
  const bool good = cutoff == cutoff && all_finite<L>(item_of(b.c_lo, k), b.n);
  if (!good) L::tally(b.totals + kBadInput, 1);
  return good;
}

template <class L>
GPULP_INLINE void mark_empty(double* lower, double* upper, int n) {
  L::each(n, [&](int j) {
    lower[j] = infinity();
    upper[j] = -infinity();
  });
}

// The bound on one LP of a batch.
struct ItemBound : LowerBound {
  GPULP_METHOD ItemBound(const Batch& b, long long k, const Polytope& polytope)
      : LowerBound(polytope, item_of(b.c_lo, b.c_hi, k)), b_(b), k_(k) {}

  // Writes it, and if the batch asks for it the box that y leaves within the cutoff.
  template <class L>
  GPULP_METHOD void record(double* y) const {
    const double bound = value();
    L::once([&] { b_.lower[k_] = bound; });
    if (!b_.probed_lo) return;
    const double cutoff = *item_of(b_.cutoff, k_);
    double* lo = b_.probed_lo + k_ * b_.n;
    double* hi = b_.probed_hi + k_ * b_.n;
    if (bound == infinity() || bound > cutoff ||
        polytope().template probe<L>(costs(), y, cutoff, lo, hi) > cutoff) {
      mark_empty<L>(lo, hi, b_.n);
    }
  }

 private:
  const Batch& b_;
  const long long k_;
};

// Starts the box of polytope k from its domain, in some of its columns.
template <class L>
GPULP_INLINE void open_box(const Batch& b, long long k, const Polytope& polytope,
                           const int* columns, int count) {
  L::each(count, [&](int c) {
    const int j = columns[c];
    b.lower[k * b.n + j] = polytope.is_empty() ? infinity() : polytope.domain().lo[j];
    b.upper[k * b.n + j] = polytope.is_empty() ? -infinity() : polytope.domain().hi[j];
  });
}

// One side of a column: the bound on x, or for the upper side on -x.
template <class L>
struct SideBound : LowerBound {
  GPULP_METHOD SideBound(const Polytope& polytope, int column, bool upper)
      : LowerBound(polytope, polytope.unit_costs<L>(column, upper ? -1 : 1)),
        column_(column),
        upper_(upper) {}

  GPULP_METHOD void record(const Batch& b, long long k) const {
    const double bound = value();
    const long long place = k * b.n + column_;
    L::once([&] {
      if (upper_) b.upper[place] = smaller(b.upper[place], -bound + 0.0);
      if (!upper_) b.lower[place] = larger(b.lower[place], bound);
    });
  }

 private:
  const int column_;
  const bool upper_;
};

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
