// Approximate products with the tableau, by which the driver recomputes and refines its vertex.
#pragma once

#include "proof/pivot.h"

namespace gpulp {

// The row times a padded vector of n.
template <class L>
GPULP_FUNCTION double approximate_row_product(const Tableau& t, int row, const double* vector) {
  const double* entries = row_of(t, row);
  typename L::Vec sum{};
  L::sweep(t.n, [&](typename L::At at) { sum = fma_up(at.load(entries), at.load(vector), sum); });
  return L::sum_up(sum);
}

// Adds the first m rows, each times its weight, to the entries first to first + count - 1 of `sum`.
template <class L>
GPULP_FUNCTION void approximate_combination(const Tableau& t, const double* weights, int first,
                                            int count, double* sum) {
  for (int i = 0; i < t.m; ++i) {
    if (weights[i] == 0) continue;
    const double* entries = row_of(t, i) + first;
    const typename L::Vec weight = L::splat(weights[i]);
    L::sweep(count, [&](typename L::At at) {
      at.store(sum + first, fma_up(weight, at.load(entries), at.load(sum + first)));
    });
  }
}

}  // namespace gpulp
