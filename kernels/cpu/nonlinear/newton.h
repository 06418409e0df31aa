// The interval Newton operator of Hansen and Sengupta, on a square system of nodes that must be
// zero.
#pragma once

#include "cpu/nonlinear/graph.h"

namespace gpulp {
namespace {

// As gpulp.nonlinear.graph.Verdict.
enum Verdict : int { kNoRoot, kUnknown, kOneRoot };

class Newton {
 public:
  // The variables that `unknowns` does not list are parameters.
  Newton(const Graph& g, const int* equations, const int* unknowns, int size)
      : g_(g),
        equations_(equations),
        unknowns_(unknowns),
        p_(size),
        differentiator_(g),
        nodes_(g.size),
        jacobian_(size * size),
        row_(size),
        centre_(size),
        work_(2 * size * size) {}

  // Narrows the box and keeps its roots. With kOneRoot it held exactly one, for any parameters.
  //
  // For a root x and any R,  R J (x - c) = -R f(c)  for some J in the Jacobian over the box. Each
  // row is solved for its own unknown. If all land in the interior, a root exists and is unique.
  Verdict narrow(Range* x) {
    std::copy_n(x, g_.variables, nodes_.begin());
    if (!differentiator_.take(nodes_.data())) return kUnknown;
    for (int i = 0; i < p_; ++i) {
      const Range* gradient = differentiator_.gradient(equations_[i]);
      for (int j = 0; j < p_; ++j) {
        if (!(jacobian_[i * p_ + j] = gradient[unknowns_[j]]).bounded()) return kUnknown;
      }
    }
    for (int j = 0; j < p_; ++j) nodes_[unknowns_[j]] = centre_[j] = x[unknowns_[j]].centre();
    if (!invert() || !evaluate(g_, nodes_.data())) return kUnknown;
    bool interior = true;
    for (int i = 0; i < p_; ++i) {
      Range rest = 0;
      std::fill(row_.begin(), row_.end(), Range(0));
      for (int k = 0; k < p_; ++k) {
        const double weight = work_[(2 * i + 1) * p_ + k];
        if (weight == 0) continue;
        rest = rest - Range(weight) * nodes_[equations_[k]];
        for (int j = 0; j < p_; ++j) row_[j] = row_[j] + Range(weight) * jacobian_[k * p_ + j];
      }
      for (int j = 0; j < p_; ++j) {
        if (j != i) rest = rest - row_[j] * (x[unknowns_[j]] - centre_[j]);
      }
      Range& own = x[unknowns_[i]];
      const Range step =
          other_factor(rest, row_[i], row_[i].holds_zero() ? own - centre_[i] : kLine);
      if (step.empty()) return kNoRoot;
      const Range image = step + centre_[i];
      interior &= !row_[i].holds_zero() && own.bounded() && own.lo < image.lo && image.hi < own.hi;
      if ((own = own & image).empty()) return kNoRoot;
    }
    return interior ? kOneRoot : kUnknown;
  }

 private:
  // Gauss-Jordan on the Jacobian's centre, beside the identity. Nothing rests on its accuracy.
  bool invert() {
    const int width = 2 * p_;
    for (int i = 0; i < p_; ++i) {
      for (int j = 0; j < p_; ++j) {
        work_[i * width + j] = jacobian_[i * p_ + j].centre();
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
    return std::all_of(work_.begin(), work_.end(),
                       [](double v) { return absolute(v) < infinity(); });
  }

  const Graph& g_;
  const int *equations_, *unknowns_;
  const int p_;
  Differentiator differentiator_;
  std::vector<Range> nodes_, jacobian_, row_;
  std::vector<double> centre_, work_;
};

}  // namespace
}  // namespace gpulp
