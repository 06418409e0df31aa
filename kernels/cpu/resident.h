// One LP whose workspace outlives a call, while its costs and bounds change: gpulp.Solver.
//
// Nothing that is proven is kept between calls. Each takes the domain afresh from the bounds.
#pragma once

#include "batch/minimise.h"
#include "cpu/resident_state.h"
#include "start.h"

namespace gpulp {

// Pivots for each variable, after which the tableau is filled again from A.
constexpr int kPivotsBetweenLoads = 30;

GPULP_INLINE Workspace workspace_of(const Resident& r) {
  Workspace w = carve_workspace(r.memory, r.m, r.n);
  w.a.lo = r.a_lo;
  w.a.hi = r.a_hi;
  return w;
}

// Takes the present bounds, or returns false if they cross.
template <class L, class Team>
GPULP_FUNCTION bool take_bounds(Team& team, const Resident& r, const Workspace& w) {
  ResidentState& state = *r.state;
  L::each(r.n + r.m, [&](int v) {
    state.warmth = w.given_lo[v] == r.lower[v] && w.given_hi[v] == r.upper[v]
                       ? state.warmth
                       : smaller<int>(state.warmth, kLoaded);
    w.given_lo[v] = r.lower[v];
    w.given_hi[v] = r.upper[v];
  });
  if (!enclose_domain<L>(w, r.implied_bounds)) return false;
  if (state.warmth == kCold) {
    open_workspace<L>(w);
    state.artificial = kArtificialBound * choose_units<L, false>(w);
    state.pivots_since_load = 0;
  }
  box_columns<L>(w, state.artificial);
  if (state.warmth == kCold) {
    load_tableau<L>(team, w);
    state.warmth = kLoaded;
    state.loaded = true;
  } else {
    for (int i = 0; i < r.m; ++i) load_row<L, false>(w, i);
  }
  return true;
}

template <class L, class Team>
GPULP_FUNCTION void minimise_resident(Team& team, const Resident& r, double cutoff) {
  ResidentState& state = *r.state;
  const Workspace w = workspace_of(r);
  if (state.pivots_since_load > kPivotsBetweenLoads * (r.m + r.n + 1LL)) state.warmth = kCold;
  Outcome out{infinity(), 0, true, true, false};
  state.has_multipliers = take_bounds<L>(team, r, w);
  if (state.has_multipliers) {
    const Goal goal{{r.c_lo, r.c_hi}, add_up(cutoff, -r.offset), state.artificial};
    out = minimise_warm<L>(team, w, goal, state.warmth,
                           [&] { L::each(r.n, [&](int j) { r.x[j] = w.x[j]; }); });
    L::each(r.m, [&](int i) { r.y[i] = w.y[i]; });
  }
  state.bound = add_down(out.bound, r.offset) + 0.0;
  state.pivots = out.pivots;
  state.pivots_since_load += out.pivots;
  state.converged = out.converged;
  state.settled = out.settled;
}

// Narrows [lo, hi] to the x with c.x + offset <= limit, by the multipliers of the last `minimise`.
// Returns their bound, which is past the limit if no x is left.
template <class L>
GPULP_FUNCTION double probe_resident(const Resident& r, double limit, double* lo, double* hi) {
  const double bound =
      probe<L>(workspace_of(r), {r.c_lo, r.c_hi}, add_up(limit, -r.offset), lo, hi);
  return add_down(bound, r.offset);
}

// Gauss-Jordan from A to the basis that `wanted` marks by variable, as far as it is regular.
template <class L, class Team>
GPULP_FUNCTION void install_basis(Team& team, const Resident& r, double* wanted) {
  const Workspace w = workspace_of(r);
  r.state->warmth = kCold;
  if (!take_bounds<L>(team, r, w)) return;
  L::each(r.m, [&](int i) { wanted[r.n + i] = !wanted[r.n + i]; });
  for (int j = 0; j < r.n; ++j) {
    if (!wanted[j]) continue;
    wanted[j] = 0;
    const int row = row_for<L>(w.t, {wanted, kLeastPivot}, j);
    if (row < 0) continue;
    begin_pivot<L, Upkeep::kNorms>(w.t, Problem{}, row, j, kDrop);
    finish_pivot<Upkeep::kNorms>(team, w.t);
  }
}

GPULP_FUNCTION void read_basis(const Resident& r, int* basic) {
  const Workspace w = workspace_of(r);
  for (int i = 0; i < r.m; ++i) basic[i] = r.state->loaded ? w.t.basic[i] : r.n + i;
}

// The y for which the form (-A'y, y) is about a row of the tableau, with 1 for its basic variable.
template <class L>
GPULP_FUNCTION void read_row(const Resident& r, int row, double* y) {
  const Workspace w = workspace_of(r);
  if (row >= live_rows(w)) build_row<L>(w, row);
  Workspace reader = w;
  reader.y = y;
  read_multipliers<L>(reader, row, -w.units[w.t.basic[row]]);
}

// Propagation that narrows every column, and rounds the integer ones inward. The box's given
// sides are infinite for the columns. Returns false if no integer point is left.
template <class L>
GPULP_FUNCTION bool propagate_integers(const Matrix& a, const Box& box, const bool* integer,
                                       int passes) {
  for (int pass = 0; pass < passes; ++pass) {
    double before = 0, after = 0;
    for (int j = 0; j < a.n; ++j) before += integer[j] ? smaller(box.hi[j] - box.lo[j], 1e9) : 0;
    for (int i = 0; i < a.m; ++i) propagate_sparse_row<L>(a, i, box, true);
    for (int j = 0; j < a.n; ++j) {
      if (!integer[j]) continue;
      box.lo[j] = __builtin_ceil(box.lo[j]) + 0.0;
      box.hi[j] = __builtin_floor(box.hi[j]) + 0.0;
      if (box.lo[j] > box.hi[j]) return false;
      after += smaller(box.hi[j] - box.lo[j], 1e9);
    }
    if (after == before) break;
  }
  return true;
}

}  // namespace gpulp
