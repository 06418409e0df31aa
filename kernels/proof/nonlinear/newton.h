// The interval Newton operator of Hansen and Sengupta, on a square system of nodes that must be
// zero.
#pragma once

#include <utility>

#include "proof/nonlinear/graph.h"

namespace gpulp {
namespace {

// As gpulp.model.graph.Verdict.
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
        centre_(size) {}

  // Takes a box. Returns its Jacobian by rows, or null if that is not known to be bounded.
  const Range* linearise(Range* x) {
    box_ = nullptr;
    std::copy_n(x, g_.variables, nodes_.begin());
    if (!differentiator_.take(nodes_.data())) return nullptr;
    for (int i = 0; i < p_; ++i) {
      const Range* gradient = differentiator_.gradient(equations_[i]);
      for (int j = 0; j < p_; ++j) {
        if (!(jacobian_[i * p_ + j] = gradient[unknowns_[j]]).bounded()) return nullptr;
      }
    }
    for (int j = 0; j < p_; ++j) nodes_[unknowns_[j]] = centre_[j] = x[unknowns_[j]].centre();
    if (!evaluate(g_, nodes_.data())) return nullptr;
    box_ = x;
    return jacobian_.data();
  }

  // Narrows that box and keeps its roots. With kOneRoot it held exactly one, for any parameters.
  //
  // For a root x and any matrix R,  R J (x - c) = -R f(c)  for some J in the Jacobian over the box.
  // Each row is solved for its own unknown. If all land in the interior, a root exists and is
  // unique.
  Verdict narrow(const double* r) {
    Range* x = std::exchange(box_, nullptr);
    const auto finite = [](double v) { return absolute(v) < infinity(); };
    if (!x || !std::all_of(r, r + p_ * p_, finite)) return kUnknown;
    bool interior = true;
    for (int i = 0; i < p_; ++i) {
      Range rest = 0;
      std::fill(row_.begin(), row_.end(), Range(0));
      for (int k = 0; k < p_; ++k) {
        const double weight = r[i * p_ + k];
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
  const Graph& g_;
  Range* box_ = nullptr;
  const int *equations_, *unknowns_;
  const int p_;
  Differentiator differentiator_;
  std::vector<Range> nodes_, jacobian_, row_;
  std::vector<double> centre_;
};

}  // namespace
}  // namespace gpulp
