// The approximate inverse that an interval Newton step is given.
#pragma once

#include "proof/nonlinear/graph.h"

namespace gpulp {
namespace {

class Preconditioner {
 public:
  explicit Preconditioner(int size) : p_(size), work_(2 * size * size), inverse_(size * size) {}

  // Gauss-Jordan on the Jacobian's centre, beside the identity. A singular one gives NaN.
  const double* invert(const Range* jacobian) {
    const int width = 2 * p_;
    for (int i = 0; i < p_; ++i) {
      for (int j = 0; j < p_; ++j) {
        work_[i * width + j] = jacobian[i * p_ + j].centre();
        work_[i * width + p_ + j] = i == j;
      }
    }
    for (int k = 0; k < p_; ++k) {
      double* row = &work_[k * width];
      double* best = row;
      for (int i = k; i < p_; ++i) {
        if (absolute(work_[i * width + k]) > absolute(best[k])) best = &work_[i * width];
      }
      if (best != row) std::swap_ranges(row, row + width, best);
      const double pivot = row[k];
      for (int j = k; j < width; ++j) row[j] /= pivot;
      for (int i = 0; i < p_; ++i) {
        const double factor = work_[i * width + k];
        if (i == k || factor == 0) continue;
        for (int j = k; j < width; ++j) work_[i * width + j] -= factor * row[j];
      }
    }
    for (int i = 0; i < p_; ++i) std::copy_n(&work_[i * width + p_], p_, &inverse_[i * p_]);
    return inverse_.data();
  }

 private:
  const int p_;
  std::vector<double> work_, inverse_;
};

}  // namespace
}  // namespace gpulp
