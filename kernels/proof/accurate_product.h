// An interval matrix times an interval vector, summed in twice the working precision.
#pragma once

#include "proof/compensated.h"
#include "proof/types.h"

namespace gpulp {

// Adds the largest product of two intervals. The signs tell which ends give it, unless both hold
// zero inside; then the rounded maximum serves.
template <class T>
GPULP_INLINE void accumulate_product_up(Interval<T> a, Interval<T> x, T& head, T& tail) {
  const T x_end = a.lo >= 0.0 ? x.hi : a.hi <= 0.0 ? x.lo : x.lo >= 0.0 ? x.hi : x.lo;
  const T a_end = x_end >= 0.0 ? a.hi : a.lo;
  const auto both_straddle = (a.lo < 0.0) & (a.hi > 0.0) & (x.lo < 0.0) & (x.hi > 0.0);
  const T largest = larger(mul_up(a.lo, x.lo), mul_up(a.hi, x.hi));
  accumulate_up(both_straddle ? largest : a_end, both_straddle ? T{} + 1.0 : x_end, head, tail);
}

// Sets sum[i] to an upper bound on sum[i] + (A x)[i].
template <class L>
GPULP_FUNCTION void add_product_up(const Matrix& a, const double* x_lo, const double* x_hi,
                                   double* sum) {
  using Vec = typename L::Vec;
  for (int i = 0; i < a.m; ++i) {
    double head = sum[i], tail = 0;
    if (a.starts) {
      for (long long e = a.starts[i]; e < a.starts[i + 1]; ++e) {
        const int j = a.indices[e];
        accumulate_product_up<double>({a.lo[e], a.hi[e]}, {x_lo[j], x_hi[j]}, head, tail);
      }
    } else {
      const long long start = static_cast<long long>(i) * a.n;
      Vec heads{}, tails{};
      L::sweep(a.n, [&](typename L::At at) {
        accumulate_product_up(load_interval(at, a.lo + start, a.hi + start),
                              load_interval(at, x_lo, x_hi), heads, tails);
      });
      for (int k = 0; k < kLanes; ++k) accumulate_up<double>(heads[k], 1.0, head, tail);
      tail = add_up(tail, L::sum_up(tails));
    }
    sum[i] = total_up(head, tail);
  }
}

// Sets sum[j] to an upper bound on sum[j] + (A' y)[j]. `sum` and the zeroed `tails` are padded.
template <class L>
GPULP_FUNCTION void add_transposed_product_up(const Matrix& a, const double* y_lo,
                                              const double* y_hi, double* sum, double* tails) {
  using Vec = typename L::Vec;
  for (int i = 0; i < a.m; ++i) {
    if (y_lo[i] == 0 && y_hi[i] == 0) continue;
    if (a.starts) {
      for (long long e = a.starts[i]; e < a.starts[i + 1]; ++e) {
        const int j = a.indices[e];
        accumulate_product_up<double>({a.lo[e], a.hi[e]}, {y_lo[i], y_hi[i]}, sum[j], tails[j]);
      }
      continue;
    }
    const long long start = static_cast<long long>(i) * a.n;
    const Interval<Vec> y{L::splat(y_lo[i]), L::splat(y_hi[i])};
    L::sweep(a.n, [&](typename L::At at) {
      Vec head = at.load(sum), tail = at.load(tails);
      accumulate_product_up(load_interval(at, a.lo + start, a.hi + start), y, head, tail);
      at.store(sum, head);
      at.store(tails, tail);
    });
  }
  for (int j = 0; j < a.n; ++j) sum[j] = total_up(sum[j], tails[j]);
}

}  // namespace gpulp
