// One LP on a loaded polytope: rounds of the fused dual simplex, each followed by a proof.
//
// The first round is coarse and strongly perturbed. Further ones run only while they can gain
// digits.
#pragma once

#include "search/dual_simplex.h"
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
constexpr int kRounds = 6;
// The pivots that one LP may take, for each of its variables; and between looks at the team.
constexpr int kPivotsPerVariable = 20, kStretch = 32;

// What a workspace's tableau holds.
enum Holds : int { kNoBasis, kBasis, kFeasibleBasis };

struct Goal {
  double cutoff;
  double artificial;  // the size of the bounds that `box_columns` made up
  const double* merits = nullptr;
  bool precise = false;
};

// What the search believes. The LowerBound has what is proven.
struct Outcome {
  int pivots = 0;
  bool converged = false;  // on a vertex, or on a proof that there is none
  bool doubtful = true;    // the tableau may have lost its accuracy
};

// Whether a second try, by slower means, could not do much better.
GPULP_INLINE bool is_settled(const Outcome& out, const LowerBound& proven, double cutoff) {
  return proven.value() > cutoff || (out.converged && proven.value() > -infinity());
}

// Those of one round.
struct Tolerances {
  double share;  // of the fine ones
  double primal;
  double least_primal = 0;  // what a row that is not proven infeasible has missed by
  double perturbation = kCoarsePerturbation;
  double shift = 0;  // of the costs of half-open columns

  GPULP_METHOD explicit Tolerances(bool precise)
      : share(precise ? kPreciseShare : 1.0),
        primal(precise ? share * kFinePrimal : kCoarsePrimal) {}

  GPULP_METHOD double dual() const { return kDualShareOfPerturbation * perturbation; }

  GPULP_METHOD double finest_primal(double size) const {
    return larger(share * kFinePrimal * size, least_primal);
  }

  GPULP_METHOD void refine(bool needs_shift) {
    primal = share * kFinePrimal;
    perturbation = share * kFinePerturbation;
    if (needs_shift) shift = larger(kFirstShift, kShiftGrowth * shift);
  }
};

// Steps until the run ends, the pivots reach `limit`, or the objective seems past the cutoff.
template <class L, class Team>
GPULP_INLINE int iterate(Team& team, const Workspace& w, const Settings& settings,
                         const CostScale& scale, double cutoff, int limit, int& pivots) {
  if (w.order->sorted && price<L>(w.t, w.s, settings) < 0) return kOptimal;
  update_stale_rows<L>(team, w);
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
      if (w.polytope.by_farkas_ray<L>(w.y)) return {status, infinity()};
    }
    read_multipliers<L>(w, w.t.m, scale.unit);
    const double bound = proven.by_multipliers<L>(w.y);
    if (status != kRunning || pivots >= limit || bound > cutoff || !team.may_continue(0)) {
      return {status, bound};
    }
    // Where the bound lags without limit, asking after every pivot is in vain.
    if (bound == -infinity()) pause_at = infinity();
  }
}

GPULP_INLINE double violation_of(const Search& s, int row) {
  return larger(s.row_lower[row] - s.values[row], s.values[row] - s.row_upper[row]);
}

// How far a bound is from the vertex's objective, beyond what the data's widths explain.
template <class L>
GPULP_INLINE double relative_gap(const Workspace& w, const CostScale& scale, double bound) {
  const double objective = approximate_objective<L>(w, scale);
  return (absolute(objective - bound) - loss_to_widths<L>(w)) / (scale.unit + absolute(objective));
}

// Calls `keep` at each optimal vertex that improves on the last, with `x` and `y` filled in.
template <class L, class Team, class Keep>
GPULP_FUNCTION Outcome minimise(Team& team, Workspace& w, LowerBound& proven, const Goal& goal,
                                bool feasible, Keep keep) {
  const int variables = w.t.m + w.t.n;
  const CostScale scale = take_costs<L>(w, proven.costs());
  Tolerances within(goal.precise);
  Outcome out;
  int limit = kPivotsPerVariable * variables + kStretch;
  double best = -infinity();
  for (int round = 0; round < kRounds; ++round) {
    price_out<L>(w, round ? w.polytope.reduced_costs() : proven.costs(), scale, within.shift);
    // Only the dual simplex has a bound on its way, which a cutoff needs.
    if (round == 0 && feasible && goal.cutoff == infinity()) {
      const Settings primal{within.primal, within.dual(), kSafePivot, kDrop};
      out.pivots = primal_simplex<L>(team, w, primal, variables);
    }
    place_vertex<L>(team, w, within.dual(), within.perturbation);

    const double first_size = vertex_size<L>(w);
    const int first_pivots = out.pivots;
    Settings settings{larger(within.primal, within.finest_primal(first_size)), within.dual(),
                      round ? kLeastPivot : kSafePivot, kDrop, true};
    const RoundEnd end =
        dual_round<L>(team, w, proven, settings, scale, goal.cutoff, limit, out.pivots);
    if (end.bound == infinity()) return {out.pivots, true, false};
    if (end.status == kInfeasible && round > 0) {
      within.least_primal = 2 * violation_of(w.s, w.t.control->row);
    }
    const bool better = end.bound >= best;
    best = larger(best, end.bound);

    const bool optimal = end.status == kOptimal && read_vertex<L>(w) < goal.artificial / 2;
    if (optimal && (better || !out.converged)) keep();
    out.converged |= optimal;
    if (best > goal.cutoff) return {out.pivots, out.converged, false};
    if (end.status == kRunning) break;
    if (!optimal && within.least_primal > kLoosestPrimal * first_size) break;
    if (!optimal) continue;

    // Is another round worth its time?
    const double gap = relative_gap<L>(w, scale, end.bound);
    const double size = vertex_size<L>(w);
    settings.primal_tolerance = within.finest_primal(size);
    const bool tight = gap < within.share * kTightGap && price<L>(w.t, w.s, settings) < 0;
    const bool idle = round > 0 && out.pivots == first_pivots;
    const bool kept_its_digits = size * kFarPosition > first_size;
    out.doubtful = !(gap < kDoubtfulGap);
    if (best > -infinity() && kept_its_digits && (tight || idle)) break;
    limit = smaller(limit, out.pivots + variables);
    within.refine(best == -infinity());
  }
  return out;
}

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

// The tableau is filled again when its errors have grown or its basis has failed.
template <class L, class Team, class Keep>
GPULP_FUNCTION Outcome minimise_warm(Team& team, Workspace& w, LowerBound& proven, const Goal& goal,
                                     int& holds, Keep keep) {
  Outcome all;
  for (bool fresh = holds == kNoBasis;; fresh = true) {
    if (fresh) load_tableau<L>(team, w);
    if (fresh && goal.merits) all.pivots += eliminate_equations<L>(team, w, goal.merits);
    const Outcome out = minimise<L>(team, w, proven, goal, !fresh && holds == kFeasibleBasis, keep);
    all = {all.pivots + out.pivots, all.converged || out.converged, out.doubtful};
    const bool feasible = out.converged && !w.polytope.is_empty();
    holds = out.doubtful ? kNoBasis : feasible ? kFeasibleBasis : kBasis;
    if (fresh || !out.doubtful || !team.may_continue(0)) return all;
  }
}

}  // namespace gpulp
