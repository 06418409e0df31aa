// Lower bounds on a function of one variable. They do not assume that it is convex.
#pragma once

#include <cmath>
#include <queue>

#include "proof/nonlinear/jet.h"

namespace gpulp {
namespace {

// Over t, but perhaps without the point zero.
inline Jet best_jet(JetEvaluator& f, Range t) {
  const Jet jet = f.over(t);
  const bool one_sided = (t.lo >= 0 || t.hi <= 0) && t.lo < t.hi;
  if (!one_sided || (t.bounded() && !t.holds_zero())) return jet;
  const Jet graded = f.over_graded(t);
  if (graded.defined != Defined::kSmoothly) return jet;
  return {graded.defined, jet.value & graded.value, jet.slope & graded.slope,
          jet.curvature & graded.curvature};
}

// Pieces that cover a domain, each with a lower bound on g(t) = f(t) - price t for every price in a
// range. A search says where to cut the least piece, and about which point to expand it.
class Cover {
 public:
  struct Piece {
    Range t;
    Jet g;
    double bound;
    bool expanded;

    bool operator<(const Piece& other) const { return bound > other.bound; }
  };

  Cover(JetEvaluator& f, Range price, Range domain) : f_(f), price_(price) {
    if (domain.holds_zero()) at_zero_ = at(0).value.lo;
    add(domain);
  }

  double bound() const { return smaller(pieces_.top().bound, at_zero_); }
  const Piece& least() const { return pieces_.top(); }
  Jet at(double t) { return tilted(f_.over(t), t); }

  bool split_least(double cut) {
    const Range t = least().t;
    if (!(t.lo < cut && cut < t.hi)) return false;
    pieces_.pop();
    add({t.lo, cut});
    add({cut, t.hi});
    return true;
  }

  void expand_least(double c) {
    Piece piece = least();
    pieces_.pop();
    if (piece.g.defined == Defined::kSmoothly && piece.t.lo <= c && c <= piece.t.hi &&
        absolute(c) < infinity()) {
      piece.bound = larger(taylor_bound(piece, c), piece.bound);
    }
    piece.expanded = true;
    pieces_.push(piece);
  }

 private:
  void add(Range t) {
    const Jet g = tilted(best_jet(f_, t), t);
    pieces_.push({t, g, g.value.lo, false});
  }

  Jet tilted(Jet jet, Range t) const {
    if (jet.defined == Defined::kNowhere) return jet;
    return {jet.defined, jet.value - price_ * t, jet.slope - price_, jet.curvature};
  }

  // The mean value theorem, and then Taylor's: g(c + h) >= g(c) + g'(c) h + bend h^2 / 2.
  double taylor_bound(const Piece& piece, double c) {
    const Jet centre = at(c);
    if (centre.defined < Defined::kThroughout) return -infinity();
    const Range h = piece.t - c;
    const double bend = piece.g.curvature.lo;
    const double tangent = (centre.slope * h).lo;
    double change = (piece.g.slope * h).lo;
    if (bend >= 0) change = larger(change, tangent);
    if (bend > 0) change = larger(change, -quotient(power(centre.slope, 2) * 0.5, bend).hi);
    if (bend < 0) {
      change = larger(change, add_down(tangent, (piece.g.curvature * power(h, 2) * 0.5).lo));
    }
    return add_down(centre.value.lo, change);
  }

  JetEvaluator& f_;
  const Range price_;
  double at_zero_ = infinity();
  std::priority_queue<Piece> pieces_;
};

}  // namespace
}  // namespace gpulp
