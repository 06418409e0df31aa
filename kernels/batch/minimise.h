// One LP on a loaded polytope: rounds of the fused dual simplex, each followed by a proof.
//
// The first round is coarse and strongly perturbed. Further ones run only while they can gain
// digits.
#pragma once

#include "batch/walk.h"
#include "simplex.h"
#include "start.h"

namespace gpulp {

// In scaled units. The primal tolerances are relative to the vertex's reach.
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

// What a workspace's tableau holds: nothing of use, some basis, or a feasible vertex.
enum Warmth : int { kCold, kLoaded, kFeasible };

struct Outcome {
  double bound;  // proven: +inf for an empty polytope
  int pivots;
  bool converged;
  bool settled;  // converged on a finite bound, proven empty, or cut off
  bool doubtful;
};

// `artificial` is the size of the bounds that `box_columns` made up.
struct Goal {
  Objective c;
  double cutoff;
  double artificial;
  const double* merits = nullptr;
  bool precise = false;
};

template <class L>
GPULP_INLINE double objective_row_bound(const Workspace& w, const Goal& goal,
                                        const CostScale& scale) {
  read_multipliers<L>(w, w.t.m, scale.unit);
  return dual_bound<L>(w, goal.c);
}

// Steps until the run ends, the pivots reach `limit`, or the objective seems past the cutoff.
template <class L, class Team>
GPULP_INLINE int iterate(Team& team, const Workspace& w, const Settings& settings,
                         const CostScale& scale, double cutoff, int limit, int& pivots) {
  if (w.order->sorted && price<L>(w.t, w.s, settings) < 0) return kOptimal;
  wake<L>(team, w);
  const int stretch = cutoff < infinity() ? 1 : kStretch;
  while (pivots < limit && team.may_go_on(static_cast<long long>(stretch) * w.t.m * w.t.n)) {
    run<L, Upkeep::kNorms>(team, w.t, Problem{}, w.s, settings, stretch);
    pivots += w.t.control->pivots;
    const int status = w.t.control->status;
    if (status != kRunning) return status;
    if (cutoff < infinity() && approximate_objective<L>(w, scale) > cutoff) break;
  }
  return kRunning;
}

// Calls `keep` at each optimal vertex that improves on the last, with `x` and `y` filled in.
template <class L, class Team, class Keep>
GPULP_FUNCTION Outcome minimise(Team& team, const Workspace& w, const Goal& goal, bool feasible,
                                Keep keep) {
  const Tableau& t = w.t;
  const CostScale scale = take_costs<L>(w, goal.c);
  Outcome out{-infinity(), 0, false, false, true};
  int limit = kPivotsPerVariable * (t.m + t.n) + kStretch;
  const double share = goal.precise ? kPreciseShare : 1.0, fine_primal = share * kFinePrimal;
  double primal = goal.precise ? fine_primal : kCoarsePrimal, least_primal = 0,
         perturbation = kCoarsePerturbation, shift = 0;
  for (int round = 0; round < kRounds; ++round) {
    const double dual = kDualShareOfPerturbation * perturbation;
    price_out<L>(w, scale, shift);
    // Only the dual simplex has a bound on its way, which a cutoff needs.
    if (round == 0 && feasible && goal.cutoff == infinity()) {
      out.pivots = walk<L>(team, w, {primal, dual, kSafePivot, kDrop}, t.m + t.n);
    }
    place_vertex<L>(team, w, dual, perturbation);
    const double reach = reach_of<L>(w);
    Settings settings{larger(larger(primal, fine_primal * reach), least_primal), dual,
                      round ? kLeastPivot : kSafePivot, kDrop, true};
    const int before = out.pivots;
    int status;
    double bound, cutoff = goal.cutoff;
    do {
      status = iterate<L>(team, w, settings, scale, cutoff, limit, out.pivots);
      if (status == kInfeasible) {
        const int row = t.control->row;
        const double below = w.s.row_lower[row] - w.s.values[row];
        if (round > 0) least_primal = 2 * larger(below, w.s.values[row] - w.s.row_upper[row]);
        read_multipliers<L>(w, row, below > 0 ? -1.0 : 1.0);
        if (proves_empty<L>(w)) return {infinity(), out.pivots, true, true, false};
      }
      bound = objective_row_bound<L>(w, goal, scale);
      // Where the bound lags without limit, asking after every pivot is in vain.
      if (bound == -infinity()) cutoff = infinity();
    } while (status == kRunning && out.pivots < limit && !(bound > goal.cutoff) &&
             team.may_go_on(0));

    const bool better = bound >= out.bound;
    out.bound = larger(out.bound, bound);
    if (status == kOptimal && read_vertex<L>(w) < goal.artificial / 2) {
      if (better || !out.converged) keep();
      const double objective = approximate_objective<L>(w, scale);
      const double missed = absolute(objective - bound) - blur_of<L>(w);
      const double gap = missed / (scale.unit + absolute(objective));
      const double new_reach = reach_of<L>(w);
      settings.primal_tolerance = larger(fine_primal * new_reach, least_primal);
      const bool sharp = new_reach * kFarPosition > reach;
      out.converged = true;
      out.doubtful = !(gap < kDoubtfulGap);
      out.settled = out.bound > -infinity();
      const bool tight = gap < share * kTightGap && price<L>(t, w.s, settings) < 0;
      if (out.settled && sharp && (tight || (round > 0 && out.pivots == before))) break;
      // Polishing may take only so long.
      limit = smaller(limit, out.pivots + t.m + t.n);
      primal = fine_primal;
      perturbation = share * kFinePerturbation;
      if (!out.settled) shift = larger(kFirstShift, kShiftGrowth * shift);
    } else if (status == kRunning || least_primal > kLoosestPrimal * reach) {
      break;
    }
    if (out.bound > goal.cutoff) break;
  }
  if (out.bound > goal.cutoff) return {out.bound, out.pivots, out.converged, true, false};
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
GPULP_FUNCTION Outcome minimise_warm(Team& team, const Workspace& w, const Goal& goal, int& warmth,
                                     Keep keep) {
  Outcome best{-infinity(), 0, false, false, false};
  for (bool fresh = warmth == kCold;; fresh = true) {
    if (fresh) load_tableau<L>(team, w);
    if (fresh && goal.merits) best.pivots += eliminate_equations<L>(team, w, goal.merits);
    const Outcome out = minimise<L>(team, w, goal, !fresh && warmth == kFeasible, keep);
    best = {larger(best.bound, out.bound), best.pivots + out.pivots,
            best.converged || out.converged, best.settled || out.settled, out.doubtful};
    const bool feasible = out.converged && out.bound < infinity();
    warmth = out.doubtful ? kCold : feasible ? kFeasible : kLoaded;
    if (fresh || !out.doubtful || !team.may_go_on(0)) return best;
  }
}

}  // namespace gpulp
