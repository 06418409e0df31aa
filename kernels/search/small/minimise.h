// One LP on a loaded polytope: rounds of the fused dual simplex, each followed by a proof.
//
// The first round is coarse and strongly perturbed. Further ones run only while they can gain
// digits.
#pragma once

#include "search/dual_simplex.h"
#include "search/small/basis.h"
#include "search/small/primal_simplex.h"
#include "search/start.h"

namespace gpulp {

// In scaled units. The primal tolerances are relative to the vertex's size.
constexpr double kCoarsePrimal = 0x1p-33, kFinePrimal = 0x1p-43, kLoosestPrimal = 0x1p-20;
constexpr double kCoarsePerturbation = 0x1p-22, kFinePerturbation = 0x1p-44;
constexpr double kDualShareOfPerturbation = 0x1p-4;
// A pivot below the safe size is taken only after the first round.
constexpr double kSafePivot = 0x1p-23, kLeastPivot = 0x1p-32, kDrop = 0x1p-45;
// A bound this near the vertex's objective is not worth another round.
constexpr double kTightGap = 0x1p-42;
// What a precise search makes of that gap and of the fine tolerances.
constexpr double kPreciseShare = 0x1p-5;
// A gap past this, on a tableau that earlier LPs have used, calls for a fresh one.
constexpr double kDoubtfulGap = 0x1p-30;
constexpr double kFirstShift = 0x1p-40, kShiftGrowth = 0x1p5;
constexpr double kStartPivotShare = 0.01;
// An objective that follows the artificial bounds at this rate is pulled out by them.
constexpr double kLeastPull = 0x1p-40;
// How far those bounds then move out. If it still follows, the LP counts as unbounded.
constexpr double kArtificialGrowth = 0x1p44, kFarthest = 0x1p500;
// How much finer the search looks around a vertex that has become the origin.
constexpr double kPrimalZoom = 0x1p-20;
constexpr int kRounds = 10, kPlainRounds = 6, kLightRounds = 2;
// The pivots that one LP may take, for each of its variables; and between looks at the team.
constexpr int kPivotsPerVariable = 20, kStretch = 32;

// Those of one round.
struct Tolerances {
  double share;  // of the fine ones
  double primal;
  double least_primal = 0;  // what a row that is not proven infeasible has missed by
  double perturbation = kCoarsePerturbation;
  double shift = 0;       // of the costs of half-open columns
  double least_size = 1;  // that a vertex counts as having

  GPULP_METHOD explicit Tolerances(bool precise)
      : share(precise ? kPreciseShare : 1.0),
        primal(precise ? share * kFinePrimal : kCoarsePrimal) {}

  GPULP_METHOD double dual() const { return kDualShareOfPerturbation * perturbation; }

  GPULP_METHOD double finest_primal(double size) const {
    return larger(share * kFinePrimal * size, least_primal);
  }

  GPULP_METHOD void refine(bool needs_shift, double wrong_cost) {
    primal = 0;
    perturbation =
        smaller(smaller(perturbation, share * kFinePerturbation), kDualZoom * wrong_cost);
    if (needs_shift) shift = larger(kFirstShift, kShiftGrowth * shift);
  }
};

// Steps until the run ends, the pivots reach `limit`, or the objective seems past the cutoff.
template <class L, class Team>
GPULP_INLINE int iterate(Team& team, const Workspace& w, const Settings& settings,
                         const CostScale& scale, double cutoff, int limit, int& pivots) {
  if (Team::kWalks && w.order->sorted && price<L>(w.t, w.s, settings) < 0) return kOptimal;
  if (Team::kWalks) update_stale_rows<L>(team, w);
  const int stretch = cutoff < infinity() ? 1 : kStretch;
  while (pivots < limit && team.may_continue(static_cast<long long>(stretch) * w.t.m * w.t.n)) {
    run<L, Upkeep::kNorms>(team, w.t, Problem{}, w.s, settings, stretch);
    pivots += w.t.control->pivots;
    const int status = w.t.control->status;
    if (status != kRunning) return status;
    if (cutoff < infinity() && approximate_objective<L>(w, scale) > cutoff) break;
  }
  return kRunning;
}

template <class L>
GPULP_INLINE Weights listed_multipliers(const Workspace& w) {
  return usable_multipliers<L>(w.polytope, w.y, w.proposal.rows, w.proposal.y);
}

struct RoundEnd {
  int status;
  double bound;  // from the multipliers that it ended on
};

// The dual simplex until it ends or is cut off. Wherever it pauses, its multipliers go to the
// proof.
template <class L, class Team>
GPULP_INLINE RoundEnd dual_round(Team& team, Workspace& w, LowerBound& proven,
                                 const Settings& settings, const CostScale& scale, double cutoff,
                                 int limit, int& pivots) {
  for (double pause_at = cutoff;;) {
    const int status = iterate<L>(team, w, settings, scale, pause_at, limit, pivots);
    if (status == kInfeasible) {
      const int row = w.t.control->row;
      read_multipliers<L>(w, row, w.s.values[row] < w.s.row_lower[row] ? -1.0 : 1.0);
      if (proven.by_farkas_ray<L>(listed_multipliers<L>(w))) return {status, infinity()};
    }
    read_multipliers<L>(w, w.t.m, scale.unit);
    const double bound = proven.by_multipliers<L>(listed_multipliers<L>(w));
    if (status != kRunning || pivots >= limit || bound > cutoff || !team.may_continue(0)) {
      return {status, bound};
    }
    // Where the bound lags without limit, asking after every pivot is in vain.
    if (bound == -infinity()) pause_at = infinity();
  }
}

// How far a bound is from the vertex's objective, beyond what the data's widths explain.
template <class L>
GPULP_INLINE double relative_gap(const Workspace& w, const CostScale& scale, double bound) {
  const double objective = approximate_objective<L>(w, scale);
  return (absolute(objective - bound) - loss_to_widths<L>(w)) / (scale.unit + absolute(objective));
}

// The largest finite bound of any variable, in its unit.
template <class L>
GPULP_RARE double farthest_bound(const Workspace& w) {
  const Sides& given = w.polytope.given();
  double farthest = 0;
  GPULP_ROLLED
  for (int v = 0; v < w.t.n + w.t.m; ++v) {
    const auto z = v < w.t.n ? interval_at(given.columns, v) : interval_at(given.rows, v - w.t.n);
    const double size =
        larger(z.lo > -infinity() ? absolute(z.lo) : 0.0, z.hi < infinity() ? absolute(z.hi) : 0.0);
    farthest = larger(farthest, w.units[v] > 0 ? size / w.units[v] : 0.0);
  }
  return farthest;
}

// Whether a violation that matters could be hidden in the rounding of the vertex.
template <class L>
GPULP_INLINE bool may_hide_violation(const Workspace& w, const CostScale& scale, double bound,
                                     double size) {
  Settings settings{};
  settings.primal_tolerance = allowed_gap(bound, scale.unit) / scale.unit;
  if (kFinePrimal * size > settings.primal_tolerance) {
    if (0x1p-50 * size > settings.primal_tolerance || price<L>(w.t, w.s, settings) >= 0)
      return true;
  }
  return w.setup->uneven && misses_a_row<L>(w.polytope, w.x);
}

// The search for one objective, from the basis that the tableau holds.
//
// A GPU compiles only what a batch needs. Without Team::kThorough, an LP stays unsettled if it
// needs more than its multipliers. Without Team::kWalks, there is no primal simplex.
template <class L, class Team>
class Rounds {
 public:
  GPULP_METHOD Rounds(Team& team, Workspace& w, LowerBound& proven, const Goal& goal)
      : team_(team),
        w_(w),
        proven_(proven),
        goal_(goal),
        within_(goal.precise),
        scale_(measure_costs<L>(w, proven.costs())),
        is_warm_(w.setup->holds == kFeasibleBasis),
        artificial_(w.setup->artificial),
        limit_(kPivotsPerVariable * (w.t.m + w.t.n) + kStretch) {}

  // Calls `keep` at each optimal vertex that improves on the last, with `x` and `y` filled in.
  template <class Keep>
  GPULP_METHOD Outcome run(Keep keep) {
    GPULP_ROLLED
    for (round_ = 0; round_ < (!Team::kThorough ? kLightRounds
                               : goal_.plain    ? kPlainRounds
                                                : kRounds);
         ++round_) {
      const int first_pivots = out_.pivots;
      const RoundEnd end = search();
      if (end.bound == infinity()) return {out_.pivots, true, false};
      const bool far = end.status != kRunning && !(read_vertex<L>(w_) < artificial_ / 2);
      const bool optimal = end.status == kOptimal && !far;
      const BasisProof proof = prove(end, optimal);
      if (proof.bound == infinity()) return {out_.pivots, true, false};

      if (optimal && (proof.bound >= best_ || !out_.converged)) keep();
      best_ = larger(best_, proof.bound);
      out_.converged |= optimal;
      if (best_ > goal_.cutoff) return {out_.pivots, out_.converged, false};
      const bool again = optimal ? may_improve(proof, round_ > 0 && out_.pivots == first_pivots)
                                 : end.status != kRunning && may_recover(end.status, far);
      if (!again) break;
      if (!Team::kThorough && must_box_) return {out_.pivots};
    }
    return out_;
  }

  // Whether the search's bounds are no longer those of the polytope's setup.
  GPULP_METHOD bool has_moved() const { return has_grown_ || within_.least_size < 1; }

 private:
  GPULP_METHOD RoundEnd search() {
    if (Team::kThorough && must_box_) {
      box_accurately<L>(w_, w_.polytope.given(), artificial_);
      scale_ = measure_costs<L>(w_, proven_.costs());
      must_box_ = false;
    }
    L::sweep(has_duals_ ? 0 : w_.t.m,
             [&](typename L::At at) { at.store(w_.y, typename L::Vec{}); });
    price_out<L>(w_, has_duals_ ? w_.polytope.reduced_costs() : proven_.costs(), scale_,
                 within_.shift);
    has_duals_ = true;
    // Only the dual simplex has a bound on its way, which a cutoff needs.
    const bool walks = Team::kWalks && round_ == 0 && is_warm_ && goal_.cutoff == infinity();
    if (walks) {
      const Settings primal{within_.primal, within_.dual(), kSafePivot, kDrop};
      // At the box's own bound it is optimal, however degenerate its vertex is.
      const double least = least_in_box<L>(w_.polytope, proven_.costs());
      double room = (approximate_objective<L>(w_, scale_) - least) / scale_.unit - kTightGap;
      out_.pivots = primal_simplex<L>(team_, w_, primal, w_.t.m + w_.t.n, room);
      L::once([&] { w_.setup->updates += out_.pivots; });
      is_on_box_ = room <= 0 && price<L>(w_.t, w_.s, primal) < 0;
      if (is_on_box_) return {kOptimal, proven_.by_multipliers<L>({})};
    }
    place_vertex<L>(team_, w_, within_.dual(), within_.perturbation,
                    walks && !goal_.precise && w_.setup->updates < kStretch);
    first_size_ = vertex_size<L>(w_, within_.least_size);
    const Settings settings{larger(within_.primal, within_.finest_primal(first_size_)),
                            within_.dual(), round_ ? kLeastPivot : kSafePivot, kDrop, true};
    return dual_round<L>(team_, w_, proven_, settings, scale_, goal_.cutoff, limit_, out_.pivots);
  }

  // Turns to the basis where its multipliers have failed, unless the perturbation may be why.
  GPULP_METHOD BasisProof prove(const RoundEnd& end, bool optimal) {
    BasisProof proof{end.bound, false, infinity()};
    if (optimal) {
      proof.close = is_close(approximate_objective<L>(w_, scale_), end.bound, scale_.unit);
      gap_ = relative_gap<L>(w_, scale_, end.bound);
    }
    const bool is_due = optimal && !proof.close && !(end.bound > goal_.cutoff) &&
                        (round_ > 0 || gap_ < kTightGap || end.bound == -infinity());
    // After a feasible vertex, a row that seems infeasible is noise.
    if (!Team::kThorough || goal_.plain || !(is_due || (end.status == kInfeasible && !is_warm_)))
      return proof;
    proof =
        prove_by_basis<L>(w_, proven_, scale_, optimal ? w_.t.m : w_.t.control->row, round_ > 0);
    has_duals_ = optimal;
    if (optimal) gap_ = smaller(gap_, relative_gap<L>(w_, scale_, proof.bound));
    proof.bound = larger(proof.bound, end.bound);
    return proof;
  }

  // After an optimal vertex: is another round worth its time?
  GPULP_METHOD bool may_improve(const BasisProof& proof, bool idle) {
    const double size = vertex_size<L>(w_, within_.least_size);
    // The errors of a tableau that many objectives have used count by the size of the box.
    const double blur = is_warm_ && !goal_.precise ? artificial_ / kArtificialBound : within_.share;
    const Settings finest{within_.finest_primal(larger(size, blur))};
    const bool tight = (round_ == 0 && is_on_box_) ||
                       (gap_ < blur * kTightGap && price<L>(w_.t, w_.s, finest) < 0);
    const bool is_final = size * kFarPosition > first_size_ && (tight || idle);
    // With widths in the data, only what a wide box makes of them can be helped, by a shift.
    const bool any_will_do =
        best_ > -infinity() && !proof.close &&
        (goal_.plain ||
         (is_uncertain<L>(w_.polytope, proven_.costs()) &&
          (within_.shift > 0 || !has_wide_side(w_.polytope, [&](int j) { return w_.units[j]; }))));
    out_.close = proof.close || any_will_do;
    out_.doubtful = !(gap_ < kDoubtfulGap || proof.close);
    if (is_final && out_.close) {
      if (goal_.plain || any_will_do || within_.least_size < 1 ||
          !may_hide_violation<L>(w_, scale_, best_, size)) {
        return false;
      }
      L::each(w_.t.n, [&](int j) {
        w_.origins[j] = w_.x[j];
        w_.s.positions[j] = 0;
      });
      within_.least_size = kPrimalZoom;
      must_box_ = true;
    }
    limit_ = smaller(limit_, out_.pivots + w_.t.m + w_.t.n);
    const bool stuck = !out_.close && proof.wrong == infinity() && round_ > 0;
    within_.refine(goal_.plain ? best_ == -infinity() : stuck, proof.wrong);
    return true;
  }

  // After a vertex on the artificial bounds, or a row that seems infeasible and is not proven so.
  GPULP_METHOD bool may_recover(int status, bool far) {
    const double objective = approximate_row_product<L>(w_.t, w_.t.m, w_.s.positions);
    const double least_pull = smaller(kLeastPull, 16 * within_.perturbation);
    const bool pulled = status == kOptimal && objective < -least_pull * artificial_;
    // The shift itself has made the LP unbounded, so there is no margin to be had.
    if (pulled && within_.shift > 0) return false;
    if (!goal_.plain && pulled && has_grown_) {
      out_.unbounded = best_ == -infinity();
      out_.converged = out_.close = false;
      out_.doubtful = !out_.unbounded;
      return false;
    }
    if (!goal_.plain && far && !has_grown_ && (pulled || round_ > 0)) {
      artificial_ =
          larger(kArtificialGrowth * artificial_, kArtificialBound * farthest_bound<L>(w_));
      artificial_ = smaller(artificial_, kFarthest);
      has_grown_ = must_box_ = true;
      return true;
    }
    if (status == kOptimal) within_.refine(false, infinity());
    if (status == kInfeasible && round_ > 0) {
      within_.least_primal = 2 * violation_of(w_.s, w_.t.control->row);
      // A vertex that is let off this violation may be far from the optimum.
      out_.close = false;
    }
    return !(within_.least_primal > kLoosestPrimal * first_size_);
  }

  Team& team_;
  Workspace& w_;
  LowerBound& proven_;
  const Goal& goal_;
  Tolerances within_;
  CostScale scale_;
  Outcome out_;
  const bool is_warm_;
  double artificial_;
  double best_ = -infinity();
  double first_size_ = 1, gap_ = infinity();  // of the present round
  int limit_, round_ = 0;
  bool has_duals_ = false;  // whether Workspace::y goes with the polytope's reduced costs
  bool is_on_box_ = false;  // whether the first round has met the bound that needs no row
  bool must_box_ = false, has_grown_ = false;
};

// A start basis by Gauss-Jordan. Returns the number of pivots.
template <class L, class Team>
GPULP_INLINE int eliminate_equations(Team& team, const Workspace& w, const double* merits) {
  int pivots = 0;
  for (int row = 0; row < w.t.m; ++row) {
    if (!(w.upper[w.t.n + row] - w.lower[w.t.n + row] < kLoosestPrimal)) continue;
    const int column = column_for<L>(w.t, {merits, kSafePivot, kStartPivotShare}, row, w.s.ratios);
    if (column < 0) continue;
    begin_pivot<L, Upkeep::kNorms>(w.t, Problem{}, row, column, kDrop);
    finish_pivot<Upkeep::kNorms>(team, w.t);
    ++pivots;
  }
  return pivots;
}

// Scales and loads the polytope as far as the workspace does not hold it yet.
template <class L, class Team>
GPULP_FUNCTION void set_up(Team& team, Workspace& w, bool fit_box) {
  if (w.setup->holds == kNothing) {
    fit_rows<L>(w);
    choose_units<L>(w, fit_box);
    box_columns<L>(w, w.polytope.given().columns, w.setup->artificial);
  }
  if (w.setup->holds == kUnits) load_tableau<L>(team, w);
}

// The tableau is filled again when its errors have grown or its basis has failed.
template <class L, class Team, class Keep>
GPULP_FUNCTION Outcome minimise(Team& team, Workspace& w, LowerBound& proven, const Goal& goal,
                                bool fit_box, Keep keep) {
  Outcome all;
  for (;;) {
    const bool fresh = w.setup->holds < kBasis;
    set_up<L>(team, w, fit_box);
    if (Team::kThorough && fresh && goal.merits)
      all.pivots += eliminate_equations<L>(team, w, goal.merits);
    Rounds<L, Team> rounds(team, w, proven, goal);
    const Outcome out = rounds.run(keep);
    all = {all.pivots + out.pivots, !out.unbounded && (all.converged || out.converged),
           out.doubtful, out.close, out.unbounded};
    const bool feasible = out.converged && !w.polytope.is_empty();
    const Holds holds = rounds.has_moved() ? kNothing
                        : out.doubtful     ? kUnits
                        : feasible         ? kFeasibleBasis
                                           : kBasis;
    L::once([&] { w.setup->holds = holds; });
    if (fresh || !out.doubtful || !team.may_continue(0)) return all;
  }
}

}  // namespace gpulp
