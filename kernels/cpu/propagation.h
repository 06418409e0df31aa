// Bounds that the rows s = A x imply for variables that were given none.
#pragma once

#include "arithmetic.h"
#include "types.h"

namespace gpulp {

// An upper bound on a sum, from which one term can be taken out again.
struct SumOfTerms {
  double finite;
  int infinite;
};

GPULP_INLINE void add_term(SumOfTerms& sum, double term) {
  if (term < infinity()) {
    sum.finite = add_up(sum.finite, term);
  } else {
    ++sum.infinite;
  }
}

// An upper bound on the sum of the others; `term` is the very number that was added, or zero.
GPULP_INLINE double without(const SumOfTerms& sum, double term) {
  if (term < infinity()) return sum.infinite ? infinity() : add_up(sum.finite, -term);
  return sum.infinite > 1 ? infinity() : sum.finite;
}

// Narrows one variable to [least, most] on the sides that are open. Where the sides would cross
// no point is feasible, and they stop at each other.
GPULP_INLINE void narrow(double& lo, double& hi, bool open_lo, bool open_hi, double least,
                         double most) {
  if (open_lo && least > lo) lo = smaller(least, hi);
  if (open_hi && most < hi) hi = larger(most, lo);
}

// One pass over the rows. [lo, hi] holds every feasible (x, s) before, and so it does after.
GPULP_FUNCTION void propagate(const Matrix& a, const bool* open_lo, const bool* open_hi, double* lo,
                              double* hi) {
  bool open_columns = false;
  for (int j = 0; j < a.n; ++j) open_columns |= open_lo[j] || open_hi[j];
  for (int i = 0; i < a.m; ++i) {
    const int s = a.n + i;
    if (!open_columns && !open_lo[s] && !open_hi[s]) continue;
    const long long first = a.starts ? a.starts[i] : static_cast<long long>(i) * a.n;
    const long long last = a.starts ? a.starts[i + 1] : first + a.n;
    const auto column = [&](long long e) { return a.starts ? a.indices[e] : int(e - first); };
    const auto term_up = [&](long long e, int j) {
      return product_up(a.lo[e], a.hi[e], lo[j], hi[j]);
    };
    const auto minus_term_up = [&](long long e, int j) {
      return -product_down(a.lo[e], a.hi[e], lo[j], hi[j]);
    };

    SumOfTerms above{}, below{};  // of the terms, and of their negations
    for (long long e = first; e < last && (above.infinite < 2 || below.infinite < 2); ++e) {
      add_term(above, term_up(e, column(e)));
      add_term(below, minus_term_up(e, column(e)));
    }
    narrow(lo[s], hi[s], open_lo[s], open_hi[s], -without(below, 0), without(above, 0));
    if (!open_columns || (above.infinite > 1 && below.infinite > 1)) continue;

    for (long long e = first; e < last; ++e) {
      const int j = column(e);
      if (!(open_lo[j] || open_hi[j]) || (a.lo[e] <= 0 && a.hi[e] >= 0)) continue;
      // The term is the activity less the other terms.
      const double most = add_up(hi[s], without(below, minus_term_up(e, j)));
      const double minus_least = add_up(-lo[s], without(above, term_up(e, j)));
      const bool positive = a.lo[e] > 0;
      const double small = positive ? a.lo[e] : -a.hi[e], large = positive ? a.hi[e] : -a.lo[e];
      const auto quotient_up = [&](double x) { return div_up(x, x > 0 ? small : large); };
      narrow(lo[j], hi[j], open_lo[j], open_hi[j], -quotient_up(positive ? minus_least : most),
             quotient_up(positive ? most : minus_least));
    }
  }
}

}  // namespace gpulp
