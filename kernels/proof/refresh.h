// Statements about a tableau row that are proven afresh from the original data.
#pragma once

#include "proof/pivot.h"

namespace gpulp {

// Adds `multiplier` times row k of A to the residual, outward.
template <class L>
GPULP_INLINE void add_matrix_row(const Matrix& a, int k, double multiplier, const Residual& r) {
  using Vec = typename L::Vec;
  const long long start = a.starts ? a.starts[k] : static_cast<long long>(k) * a.n;
  const double* least = (multiplier > 0 ? a.lo : a.hi) + start;
  const double* most = (multiplier > 0 ? a.hi : a.lo) + start;
  if (a.starts) {
    L::each(static_cast<int>(a.starts[k + 1] - start), [&](int e) {
      const int j = a.indices[start + e];
      r.lo[j] = fma_down(multiplier, least[e], r.lo[j]);
      r.hi[j] = fma_up(multiplier, most[e], r.hi[j]);
    });
    return;
  }
  const Vec factor = L::splat(multiplier);
  L::sweep(a.n, [&](typename L::At at) {
    at.store(r.lo, fma_down(factor, at.load_unpadded(least), at.load(r.lo)));
    at.store(r.hi, fma_up(factor, at.load_unpadded(most), at.load(r.hi)));
  });
}

// Writes the row's left side as a form in x alone, by putting A x for the activities.
// Without rounding errors every coefficient would be zero.
template <class L>
GPULP_FUNCTION void enclose_residual(const Tableau& t, const Problem& p, int row,
                                     const Residual& r) {
  using Vec = typename L::Vec;
  const double* entries = row_of(t, row);
  const bool objective = row == t.m;
  L::sweep(t.n, [&](typename L::At at) {
    at.store(r.lo, objective ? at.load_unpadded(p.cost_lo) : Vec{});
    at.store(r.hi, objective ? at.load_unpadded(p.cost_hi) : Vec{});
  });
  if (!objective) {
    const int basic = t.basic[row];
    if (basic >= t.n) {
      add_matrix_row<L>(p.a, basic - t.n, 1.0, r);
    } else {
      L::once([&] { r.lo[basic] = r.hi[basic] = 1.0; });
    }
  }
  for (int j = 0; j < t.n; ++j) {
    if (t.nonbasic[j] >= t.n && entries[j] != 0) {
      add_matrix_row<L>(p.a, t.nonbasic[j] - t.n, -entries[j], r);
    }
  }
  L::each(t.n, [&](int j) {
    const int variable = t.nonbasic[j];
    if (variable >= t.n) return;
    r.lo[variable] = add_down(r.lo[variable], -entries[j]);
    r.hi[variable] = add_up(r.hi[variable], -entries[j]);
  });
}

// Intersects the row's interval with its residual times the domain of x. The width then reflects
// the present entries, not the pivots that led to them.
template <class L>
GPULP_FUNCTION void refresh_row(const Tableau& t, const Problem& p, int row, const Residual& r) {
  using Vec = typename L::Vec;
  enclose_residual<L>(t, p, row, r);
  Vec below{}, above{};
  L::sweep(t.n, [&](typename L::At at) {
    const Interval<Vec> residual{at.load(r.lo), at.load(r.hi)};
    const Interval<Vec> x = load_interval(at, p.domain_lo, p.domain_hi);
    below = add_up(below, -product_down(residual, x));
    above = add_up(above, product_up(residual, x));
  });
  double minus_lo, hi;
  L::sum_both_up(below, above, minus_lo, hi);
  L::once([&] {
    t.rhs_lo[row] = larger(t.rhs_lo[row], -minus_lo);
    // Intervals that miss each other leave no feasible point, of which any claim is true.
    t.rhs_hi[row] = larger(smaller(t.rhs_hi[row], hi), t.rhs_lo[row]);
  });
}

// Sets a row to its state before any pivot: row of A, or the costs. `reset_columns` comes first.
template <class L>
GPULP_FUNCTION void reset_row(const Tableau& t, const Problem& p, int row, const Residual& r) {
  using Vec = typename L::Vec;
  double* entries = row_of(t, row);
  const bool sparse = row < t.m && p.a.starts;
  const double* source =
      row == t.m ? p.cost
                 : p.a.mid + (sparse ? p.a.starts[row] : static_cast<long long>(row) * t.n);
  L::sweep(t.n, [&](typename L::At at) {
    at.store(entries, sparse ? Vec{} : at.load_unpadded(source));
  });
  if (sparse) {
    const int* indices = p.a.indices + p.a.starts[row];
    L::each(static_cast<int>(p.a.starts[row + 1] - p.a.starts[row]),
            [&](int e) { entries[indices[e]] = source[e]; });
  }
  measure_row<L>(t, row);
  const bool exact = row == t.m ? p.cost_lo == p.cost_hi : p.a.lo == p.a.hi;
  L::once([&] {
    if (row < t.m) t.basic[row] = t.n + row;
    t.rhs_lo[row] = exact ? 0.0 : -infinity();
    t.rhs_hi[row] = exact ? 0.0 : infinity();
  });
  if (!exact) refresh_row<L>(t, p, row, r);
}

template <class L>
GPULP_FUNCTION void reset_columns(const Tableau& t, const Problem& p) {
  L::each(t.n, [&](int j) {
    t.nonbasic[j] = j;
    t.magnitudes[j] = magnitude_of(p, j);
  });
}

}  // namespace gpulp
