// Hands the tableau's basis to the proofs, and reads from their answer what is left to do.
#pragma once

#include "search/small/vertex.h"

namespace gpulp {

struct TableauEntry {
  const Workspace& w;

  GPULP_METHOD double operator()(int j, int l) const {
    const Proposal& p = w.proposal;
    return row_of(w.t, p.column_places[j])[p.row_places[l]] / (p.column_scales[j] * p.row_units[l]);
  }
};

// With the multipliers of one row of the tableau, times `factor`.
template <class L>
GPULP_INLINE void propose_basis(Workspace& w, int row, double factor) {
  const Tableau& t = w.t;
  Proposal& p = w.proposal;
  L::once([&] {
    int rows = 0, columns = 0;
    GPULP_ROLLED
    for (int k = 0; k < t.n; ++k) {
      const int v = t.nonbasic[k];
      if (v < t.n) continue;
      p.rows[rows] = v - t.n;
      p.row_places[rows] = k;
      p.row_units[rows] = w.units[v];
      p.y[rows++] = row_of(t, row)[k] * factor / w.units[v];
    }
    GPULP_ROLLED
    for (int i = 0; i < t.m; ++i) {
      const int v = t.basic[i];
      if (v >= t.n) continue;
      p.columns[columns] = v;
      p.column_places[columns] = i;
      p.column_scales[columns++] = 1 / w.units[v];
    }
    p.size = rows;
    if (row == t.m) return;
    p.rows[rows] = t.basic[row] - t.n;
    p.y[rows] = -factor / w.units[t.basic[row]];
  });
}

template <class L>
GPULP_RARE DualErrors dual_errors(const Workspace& w, const CostScale& scale, double allowed) {
  const Tableau& t = w.t;
  const Proposal& p = w.proposal;
  const Sides& domain = w.polytope.domain();
  const Ends reduced = w.polytope.reduced_costs();
  DualErrors errors;
  GPULP_ROLLED
  for (int k = 0, active = 0; k < t.n + p.size; ++k) {
    const int v = k < t.n ? t.nonbasic[k] : p.columns[k - t.n];
    const double width =
        (v < t.n ? interval_at(domain.columns, v) : interval_at(domain.rows, v - t.n)).width();
    const bool at_lower = k < t.n && w.s.positions[k] == w.s.column_lower[k];
    const bool at_upper = k < t.n && w.s.positions[k] == w.s.column_upper[k];
    errors.add(v < t.n ? interval_at(reduced, v) : w.polytope.multiplier(active++),
               {at_lower ? 0.0 : -width, at_upper ? 0.0 : width}, w.units[v] / scale.unit,
               k < t.n ? allowed / (2 * t.n) : infinity());
  }
  return errors;
}

GPULP_INLINE double violation_of(const Search& s, int row) {
  return larger(s.row_lower[row] - s.values[row], s.values[row] - s.row_upper[row]);
}

struct BasisProof {
  double bound;
  bool close;
  double wrong;  // as in DualErrors
};

// Proofs by the exact multipliers of the basis, the cheap one first and with `thorough` the other.
// `row` is the objective's, or one that seems infeasible. In the first case, Workspace::y then has
// the multipliers that go with the polytope's reduced costs.
template <class L>
GPULP_RARE BasisProof prove_by_basis(Workspace& w, LowerBound& proven, const CostScale& scale,
                                     int row, bool thorough) {
  const Tableau& t = w.t;
  const Proposal& p = w.proposal;
  const int violated = row < t.m ? t.basic[row] : -1;
  const bool rising = row < t.m && w.s.values[row] < w.s.row_lower[row];
  propose_basis<L>(w, row, row < t.m ? (rising ? -1 : 1) * w.units[violated] : scale.unit);
  const double objective = approximate_objective<L>(w, scale);
  const bool uncertain = is_uncertain<L>(w.polytope, proven.costs());
  BasisProof proof{-infinity(), false, infinity()};
  GPULP_ROLLED
  for (int attempt = 0; attempt <= thorough && !proof.close; ++attempt) {
    // Within a moderate box, refined multipliers do without the cubic work of pins.
    const bool refines = attempt == 0 && !uncertain && row == t.m && proven.value() > -infinity() &&
                         !has_wide_side(w.polytope, [&](int j) { return w.units[j]; });
    const bool accurate = refines || (attempt > 0 && !uncertain);
    DualBasis basis = p.dual(t.n, violated, rising);
    if (refines) basis.pins.pinned = 0;
    if (attempt > 0) w.polytope.imply_bounds<L>();
    const double tolerable =
        (row < t.m ? violation_of(w.s, row) * w.units[violated] : allowed_gap(0, scale.unit)) /
        (2 * t.n);
    proof.bound = proven.by_basis<L>(basis, SmallInverse<TableauEntry, false>{{w}, p.size},
                                     accurate, tolerable);
    proof.close = proof.bound == infinity() || is_close(objective, proof.bound, scale.unit);
    if (row < t.m || !accurate) continue;
    // The objective's estimate may have lost the digits that are in question here.
    const double allowed =
        allowed_gap(proof.bound > -infinity() ? proof.bound : objective, scale.unit);
    const DualErrors errors = dual_errors<L>(w, scale, allowed);
    proof.close = proof.bound > -infinity() && errors.loss < allowed;
    proof.wrong = errors.wrong;
    if (refines && errors.wrong < infinity()) break;
  }
  if (row < t.m) return proof;
  L::sweep(t.m, [&](typename L::At at) { at.store(w.y, typename L::Vec{}); });
  L::each(p.size, [&](int l) { w.y[p.rows[l]] = w.polytope.multiplier(l).centre(); });
  return proof;
}

}  // namespace gpulp
