// Searches on a function of one variable: for its least value, and for a place where it is concave.
#pragma once

#include "proof/nonlinear/univariate.h"

namespace gpulp {
namespace {

constexpr int kMostPieces = 4000, kMostConvexityPieces = 400, kNewtonSteps = 40;

// Strictly inside the range, unless that is too narrow.
inline double cut_point(Range t, bool smooth) {
  if (t.lo < 0 && t.hi > 0) return smooth && t.bounded() ? t.centre() : 0.0;
  if (t.lo < 0) return -cut_point(-t, smooth);
  if (t.hi == infinity())
    return larger(smaller(larger(2 * t.lo, larger(t.lo * t.lo, 1.0)), 1e308), t.lo);
  const double near = larger(t.lo, 1.0);
  return t.hi > 64 * near ? std::sqrt(near) * std::sqrt(t.hi) : t.centre();
}

// Refines a cover until its bound is near the best value that Newton's method has found.
class LineSearch {
 public:
  LineSearch(Cover& cover, Range domain) : cover_(cover), domain_(domain) {}

  // Returns an approximate minimiser.
  double run(double guess, double slack) {
    best_at_ = clamped(guess, domain_.lo, domain_.hi);
    descend(best_at_);
    for (int cuts = 0; cover_.least().bound < infinity();) {
      const Cover::Piece& piece = cover_.least();
      const double cut = cut_point(piece.t, piece.g.defined == Defined::kSmoothly);
      if (!piece.expanded) {
        cover_.expand_least(centre_for(piece, cut));
        continue;
      }
      const bool near = piece.bound >= best_.lo - slack - 4 * best_.width();
      if (near || ++cuts > kMostPieces || !cover_.split_least(cut)) break;
    }
    return best_at_;
  }

 private:
  // Where the piece seems to be least.
  double centre_for(const Cover::Piece& piece, double cut) {
    const Jet& g = piece.g;
    const double c = g.slope.lo >= 0       ? piece.t.lo
                     : g.slope.hi <= 0     ? piece.t.hi
                     : g.curvature.lo >= 0 ? clamped(best_at_, piece.t.lo, piece.t.hi)
                                           : cut;
    if (absolute(c) < infinity() && descend(c)) return c;
    descend(cut);
    return cut;
  }

  // Newton's method from t, for as long as it improves on the best point. False if t is not known
  // to be in the function's domain.
  bool descend(double t) {
    Jet at = cover_.at(t);
    const bool defined = at.defined >= Defined::kThroughout;
    for (int step = 0; step < kNewtonSteps; ++step) {
      if (at.defined < Defined::kThroughout || !at.value.bounded()) break;
      if (!(step ? at.value.lo <= best_.hi : at.value.hi < best_.lo)) break;
      best_ = at.value;
      best_at_ = t;
      if (!(at.curvature.lo > 0) || at.slope.holds_zero()) break;
      t = clamped(t - at.slope.centre() / at.curvature.centre(), domain_.lo, domain_.hi);
      if (t == best_at_ || !(absolute(t) < infinity())) break;
      at = cover_.at(t);
    }
    return defined;
  }

  Cover& cover_;
  const Range domain_;
  Range best_{0x1.fffffffffffffp1023};
  double best_at_ = 0;
};

// A point near which the function is proven not to be convex, or NaN if none is found.
inline double concave_point(JetEvaluator& f, Range domain) {
  std::vector<Range> pieces{domain};
  std::vector<std::pair<double, Range>> slopes;
  for (size_t k = 0; k < pieces.size() && k < kMostConvexityPieces; ++k) {
    const Range t = pieces[k];
    const Jet jet = best_jet(f, t);
    const double cut = cut_point(t, jet.defined == Defined::kSmoothly);
    if (jet.defined == Defined::kNowhere || !(t.lo < cut && cut < t.hi)) continue;
    const Jet at = f.over(cut);
    if (at.curvature.hi < 0) return cut;
    slopes.push_back({cut, at.slope});
    if (!(jet.curvature.lo >= 0)) pieces.insert(pieces.end(), {{t.lo, cut}, {cut, t.hi}});
  }
  // A kink has no curvature, but the slope falls across it.
  std::sort(slopes.begin(), slopes.end(), [](auto& a, auto& b) { return a.first < b.first; });
  double steepest = -infinity();
  for (const auto& [t, slope] : slopes) {
    if (slope.hi < steepest) return t;
    steepest = larger(steepest, slope.lo);
  }
  return std::nan("");
}

}  // namespace
}  // namespace gpulp
