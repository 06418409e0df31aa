// Proofs about a function of one variable, by bisection. None assumes that it is convex.
#pragma once

#include <cmath>
#include <queue>

#include "cpu/nonlinear/jet.h"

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

// At zero itself a function is undefined or continuous, so what holds beside it is enough.
inline Jet best_jet(JetEvaluator& f, Range t) {
  const Jet jet = f.over(t);
  const bool one_sided = (t.lo >= 0 || t.hi <= 0) && t.lo < t.hi;
  if (!one_sided || (t.bounded() && !t.holds_zero())) return jet;
  const Jet graded = f.over_graded(t);
  if (graded.defined != Defined::kSmoothly) return jet;
  return {graded.defined, jet.value & graded.value, jet.slope & graded.slope,
          jet.curvature & graded.curvature};
}

// The least value of g(t) = f(t) - price t, for every price in a range.
class TiltedMinimum {
 public:
  TiltedMinimum(JetEvaluator& f, Range price, Range domain)
      : f_(f), price_(price), domain_(domain) {}

  // A lower bound, which it tries to bring within `slack` of the least value. `guess` becomes an
  // approximate minimiser.
  double bound(double& guess, double slack) {
    best_at_ = clamped(guess, domain_.lo, domain_.hi);
    descend(best_at_);
    // The pieces cover the domain, so the least of their bounds is one for all of it.
    std::priority_queue<Piece> pieces;
    pieces.push(bounded(domain_));
    for (int count = 0; count < kMostPieces; ++count) {
      const Piece piece = pieces.top();
      if (piece.bound >= best_.lo - slack - 4 * best_.width() || piece.bound == infinity()) break;
      if (!(piece.t.lo < piece.cut && piece.cut < piece.t.hi)) break;
      pieces.pop();
      pieces.push(bounded({piece.t.lo, piece.cut}));
      pieces.push(bounded({piece.cut, piece.t.hi}));
    }
    guess = best_at_;
    return pieces.top().bound;
  }

 private:
  struct Piece {
    Range t;
    double bound, cut;

    bool operator<(const Piece& other) const { return bound > other.bound; }
  };

  Jet tilted(Jet jet, Range t) const {
    if (jet.defined == Defined::kNowhere) return jet;
    return {jet.defined, jet.value - price_ * t, jet.slope - price_, jet.curvature};
  }

  // Newton's method from t, for as long as it improves on the best point. Returns g at t.
  Jet descend(double t) {
    const Jet first = tilted(f_.over(t), t);
    Jet at = first;
    for (int step = 0; step < kNewtonSteps; ++step) {
      if (at.defined < Defined::kThroughout || !at.value.bounded()) break;
      if (!(step ? at.value.lo <= best_.hi : at.value.hi < best_.lo)) break;
      best_ = at.value;
      best_at_ = t;
      if (!(at.curvature.lo > 0) || at.slope.holds_zero()) break;
      t = clamped(t - at.slope.centre() / at.curvature.centre(), domain_.lo, domain_.hi);
      if (t == best_at_ || !(absolute(t) < infinity())) break;
      at = tilted(f_.over(t), t);
    }
    return first;
  }

  Piece bounded(Range t) {
    const Jet g = tilted(best_jet(f_, t), t);
    Piece piece{t, g.value.lo, cut_point(t, g.defined == Defined::kSmoothly)};
    if (g.defined == Defined::kNowhere) return piece;
    double c = g.slope.lo >= 0       ? t.lo
               : g.slope.hi <= 0     ? t.hi
               : g.curvature.lo >= 0 ? clamped(best_at_, t.lo, t.hi)
                                     : piece.cut;
    if (!(absolute(c) < infinity())) c = piece.cut;
    Jet at = descend(c);
    if (at.defined < Defined::kThroughout) at = descend(c = piece.cut);
    if (g.defined != Defined::kSmoothly || at.defined < Defined::kThroughout) return piece;
    // The mean value theorem, and then Taylor's: g(c + h) >= g(c) + g'(c) h + bend h^2 / 2.
    const Range h = t - c;
    double change = (g.slope * h).lo;
    const double bend = g.curvature.lo, tangent = (at.slope * h).lo;
    if (bend >= 0) change = larger(change, tangent);
    if (bend > 0) change = larger(change, -quotient(power(at.slope, 2) * 0.5, bend).hi);
    if (bend < 0) {
      change = larger(change, add_down(tangent, (g.curvature * power(h, 2) * 0.5).lo));
    }
    piece.bound = larger(piece.bound, add_down(at.value.lo, change));
    return piece;
  }

  JetEvaluator& f_;
  const Range price_, domain_;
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
