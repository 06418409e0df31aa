// From the items of a batch to polytopes, and from proven bounds to its outputs.
#pragma once

#include "proof/feasible_point.h"

namespace gpulp {

GPULP_INLINE long long first_row(const Batch& b, long long k) {
  return b.first_rows ? b.first_rows[k] - b.first_rows[0] : k * b.m;
}

GPULP_INLINE int rows_of(const Batch& b, long long k) {
  return b.first_rows ? static_cast<int>(b.first_rows[k + 1] - b.first_rows[k]) : b.m;
}

GPULP_INLINE const double* item_of(const Batch& b, const Operand& operand, long long k) {
  return operand.data + k * operand.stride + first_row(b, k) * operand.row_stride;
}

GPULP_INLINE Ends item_of(const Batch& b, const Operand& lo, const Operand& hi, long long k) {
  return {item_of(b, lo, k), item_of(b, hi, k)};
}

GPULP_INLINE Matrix matrix_of(const Batch& b, long long k) {
  const Ends a = item_of(b, b.a_lo, b.a_hi, k);
  return {nullptr, a.lo, a.hi, b.starts, b.indices, rows_of(b, k), b.n};
}

GPULP_INLINE Sides sides_of(const Batch& b, long long k) {
  return {item_of(b, b.col_lower, b.col_upper, k), item_of(b, b.row_lower, b.row_upper, k)};
}

GPULP_INLINE Ends costs_of(const Batch& b, long long k) { return item_of(b, b.c_lo, b.c_hi, k); }
GPULP_INLINE double cutoff_of(const Batch& b, long long k) { return *item_of(b, b.cutoff, k); }

GPULP_INLINE bool operator==(Ends a, Ends b) { return a.lo == b.lo && a.hi == b.hi; }

GPULP_INLINE bool has_matrix(const Polytope& polytope, const Matrix& a) {
  return polytope.a().lo == a.lo && polytope.a().m == a.m && a.lo;
}

GPULP_INLINE bool has_item(const Polytope& polytope, const Batch& b, long long k) {
  const Sides sides = sides_of(b, k);
  return has_matrix(polytope, matrix_of(b, k)) && polytope.given().columns == sides.columns &&
         polytope.given().rows == sides.rows;
}

// These two return false for bad input, which they count. No bound of the batch is used then.
// What is known of a polytope stays for as long as the items share it.
template <class L>
GPULP_INLINE bool load_item(const Batch& b, long long k, Polytope& polytope) {
  if (has_item(polytope, b, k)) return true;
  const Matrix a = matrix_of(b, k);
  const long long entries = a.starts ? a.starts[a.m] : static_cast<long long>(a.m) * a.n;
  const bool good = (has_matrix(polytope, a) || all_finite<L>(a.lo, entries)) &&
                    polytope.load<L>(a, sides_of(b, k));
  if (!good) L::tally(b.totals + kBadInput, 1);
  return good;
}

template <class L>
GPULP_INLINE bool check_objective(const Batch& b, long long k) {
  const bool good = cutoff_of(b, k) == cutoff_of(b, k) && all_finite<L>(costs_of(b, k).lo, b.n);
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

// The lower bound on one LP of a batch. Its polytope must be loaded.
struct ItemBound : LowerBound {
  GPULP_METHOD ItemBound(const Batch& b, long long k, Polytope& polytope)
      : LowerBound(polytope, costs_of(b, k)), b_(b), k_(k) {}

  // Writes it, and if the batch asks for it the box that is left within the cutoff.
  template <class L>
  GPULP_METHOD void record() {
    const double bound = value();
    L::once([&] { b_.lower[k_] = bound; });
    if (!b_.probed_lo) return;
    const double cutoff = cutoff_of(b_, k_);
    double* lo = b_.probed_lo + k_ * b_.n;
    double* hi = b_.probed_hi + k_ * b_.n;
    if (bound == infinity() || bound > cutoff || probe<L>(cutoff, lo, hi) > cutoff) {
      mark_empty<L>(lo, hi, b_.n);
    }
  }

 private:
  const Batch& b_;
  const long long k_;
};

// The upper bound on one LP of a batch that asks for it.
template <class L>
struct ItemUpperBound : UpperBound {
  GPULP_METHOD ItemUpperBound(const Batch& b, long long k, const Polytope& polytope,
                              InnerPolytope& inner)
      : UpperBound(inner, costs_of(b, k),
                   b.point_lo ? Residual{b.point_lo + k * b.n, b.point_hi + k * b.n} : Residual{}),
        place_(b.upper + k) {
    inner.load<L>(polytope, {item_of(b, b.inner_col_lower, b.inner_col_upper, k),
                             item_of(b, b.inner_row_lower, b.inner_row_upper, k)});
  }

  GPULP_METHOD void record() const {
    const double bound = value();
    L::once([&] { *place_ = bound; });
  }

 private:
  double* const place_;
};

// Starts one side of the box of polytope k from its domain.
GPULP_INLINE void open_side(const Batch& b, long long k, const Polytope& polytope, int j,
                            bool upper) {
  if (upper)
    b.upper[k * b.n + j] = polytope.is_empty() ? -infinity() : polytope.domain().columns.hi[j];
  if (!upper)
    b.lower[k * b.n + j] = polytope.is_empty() ? infinity() : polytope.domain().columns.lo[j];
}

// One side of a column: the bound on x, or for the upper side on -x.
template <class L>
struct SideBound : LowerBound {
  GPULP_METHOD SideBound(Polytope& polytope, int column, bool upper)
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
    lower[j] = item_of(b, b.col_lower, k)[j];
    upper[j] = item_of(b, b.col_upper, k)[j];
  });
  Vec crossed{};
  L::sweep(b.n, [&](typename L::At at) {
    const Vec lo = at.load_unpadded(lower), hi = at.load_unpadded(upper);
    crossed = ((lo > hi) | (lo == infinity()) | (hi == -infinity())) ? L::splat(1) : crossed;
  });
  if (L::max(crossed) > 0) mark_empty<L>(lower, upper, b.n);
}

}  // namespace gpulp
