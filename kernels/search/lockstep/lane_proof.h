// Hands a lane's basis to the proofs, in the order of their cost, until one is enough.
#pragma once

#include "search/lockstep/primal_view.h"

namespace gpulp {
namespace {

// In a column's unit. A thin box can make a violation that is small against the vertex this large.
constexpr double kLargestMiss = 0x1p-20;

// Without kThorough it leaves out the accurate proofs, which take long to compile.
template <class View, bool kThorough>
class LaneProof {
 public:
  double* const x;  // the optimum, after an outcome that is close

  // `optimum` has room for the columns, and `multiples` for two more.
  GPULP_METHOD LaneProof(const View& view, int lane, Polytope& polytope, Proposal& proposal,
                         double* optimum, double* multiples, bool probes)
      : x(optimum),
        view_(view),
        lane_(lane),
        polytope_(polytope),
        p_(proposal),
        multiples_(multiples),
        probes_(probes) {}

  GPULP_METHOD Outcome from_below(LowerBound& proven, double cutoff) {
    const int n = polytope_.a().n;
    end_ = view_.read(lane_, polytope_, p_);
    Outcome out{end_.pivots, polytope_.is_empty()};
    out.unbounded = end_.status == kLaneUnbounded && !out.converged;
    if (out.converged || out.unbounded || end_.status == kLaneLost) return out;

    const Weights y{p_.rows, p_.y, p_.size + (end_.violated >= n)};
    if (end_.violated >= 0) proven.by_farkas_ray<Lanes>(y);
    if (end_.violated < 0 && !end_.needs_pins) proven.by_multipliers<Lanes>(y);
    const bool enough = is_enough(proven, cutoff) || by_basis(proven, cutoff);
    out.converged = polytope_.is_empty();
    if (!enough || out.converged || end_.status != kLaneOptimal) return out;

    const Ends given = polytope_.given().columns;
    Lanes::each(n, [&](int j) { x[j] = clamped(view_.x(lane_, j), given.lo[j], given.hi[j]); });
    const double missed = larger(end_.missed, 0x1p-52 * end_.size);
    out.close = out.converged =
        missed * end_.cost_unit < allowed_gap(end_.objective, end_.cost_unit) &&
        end_.missed < kLargestMiss && !(end_.is_uneven && misses_a_row<Lanes>(polytope_, x));
    return out;
  }

  // After an outcome that is close.
  GPULP_MEMBER void from_above(UpperBound& proven, const Sides& inner) {
    if (!view_.read_columns(lane_, p_)) return;
    offer_point<Lanes>(proven, polytope_, inner, p_, Entry{*this}, x, Units{*this},
                       kWavePrimal * end_.size, false);
  }

 private:
  struct Entry {
    const LaneProof& own;
    GPULP_METHOD double operator()(int j, int l) const {
      return own.view_.entry(own.lane_, own.p_, j, l);
    }
  };

  struct Units {
    const LaneProof& own;
    GPULP_METHOD double operator()(int j) const { return own.view_.unit(own.lane_, j); }
  };

  GPULP_METHOD bool is_enough(const LowerBound& proven, double cutoff) const {
    return proven.value() > cutoff || proven.value() == infinity() ||
           (end_.status == kLaneOptimal &&
            is_close(end_.objective, proven.value(), end_.cost_unit));
  }

  // For where multipliers in doubles fail. Returns whether the bound is then as good as it gets.
  GPULP_MEMBER bool by_basis(LowerBound& proven, double cutoff) {
    const int n = polytope_.a().n;
    // Multiples prove no reduced costs, which probing needs.
    const bool may_be_whole = end_.is_degenerate && end_.violated < 0 && !probes_;
    if (const double factor = may_be_whole ? common_denominator(p_.y, p_.size) : 0) {
      Lanes::each(p_.size, [&](int l) { multiples_[l] = whole_above(factor * p_.y[l] - 0.5); });
      proven.by_multiples<Lanes>({p_.rows, multiples_, p_.size}, factor);
      if (is_enough(proven, cutoff)) return true;
    }
    if (!view_.read_columns(lane_, p_)) return false;
    const DualBasis basis = p_.dual(n, end_.violated, end_.rising);
    const SmallInverse<Entry, false> inverse{{*this}, p_.size};
    proven.by_basis<Lanes>(basis, inverse, false, 0);
    if (is_enough(proven, cutoff)) return true;
    if (is_uncertain<Lanes>(polytope_, proven.costs())) {
      return end_.status == kLaneOptimal && proven.value() > -infinity() &&
             !has_wide_side(polytope_, Units{*this});
    }
    if constexpr (kThorough) {
      const double tolerable =
          end_.violated >= 0 ? 0.0 : allowed_gap(end_.objective, end_.cost_unit) / (2 * n);
      proven.by_basis<Lanes>(basis, inverse, true, tolerable);
    }
    return is_enough(proven, cutoff);
  }

  const View& view_;
  const int lane_;
  Polytope& polytope_;
  Proposal& p_;
  double* const multiples_;
  const bool probes_;
  LaneEnd end_;
};

}  // namespace
}  // namespace gpulp
