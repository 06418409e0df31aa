// One LP whose workspace outlives a call, while its costs and bounds change: gpulp.Solver.
//
// Nothing that is proven is kept between calls. Each takes the domain afresh from the bounds.
#pragma once

#include "search/small/minimise.h"
#include "search/small/resident_state.h"
#include "search/start.h"

namespace gpulp {

// Pivots for each variable, after which the tableau is filled again from A.
constexpr int kPivotsBetweenLoads = 30;

GPULP_INLINE Workspace workspace_of(const Resident& r) {
  return carve_workspace(r.memory, r.lp.m, r.lp.n);
}

// Bounds the columns again, and then the rows that hold one whose bounds have moved.
template <class L>
GPULP_FUNCTION void follow_columns(const Workspace& w, double artificial) {
  const Matrix& a = w.polytope.a();
  // `place_vertex` fills these in again.
  double* lower = w.s.column_lower;
  double* upper = w.s.column_upper;
  double* moved = w.weights;
  L::each(a.n, [&](int j) { lower[j] = w.lower[j], upper[j] = w.upper[j]; });
  box_columns<L>(w, artificial);
  int count = 0;
  for (int j = 0; j < a.n; ++j) {
    if (lower[j] != w.lower[j] || upper[j] != w.upper[j]) moved[count++] = j;
  }
  for (int i = 0; i < a.m; ++i) {
    const long long row = static_cast<long long>(i) * a.n;
    const auto is_zero = [&](long long e) { return a.lo[e] == 0 && a.hi[e] == 0; };
    int k = 0;
    while (k < count && is_zero(row + static_cast<int>(moved[k]))) ++k;
    if (k < count) load_row<L, false>(w, i);
  }
}

// Takes the present bounds, or returns false if they cross.
template <class L, class Team>
GPULP_FUNCTION bool take_bounds(Team& team, const Resident& r, Workspace& w) {
  ResidentState& state = *r.state;
  const auto have_moved = [&, before = w.polytope.given()](int first, int count) {
    bool moved = false;
    for (int v = first; v < first + count; ++v) {
      moved |= (before.lo[v] != r.lp.bounds.lo[v]) | (before.hi[v] != r.lp.bounds.hi[v]);
    }
    return moved;
  };
  const bool columns_moved = have_moved(0, r.lp.n);
  if (columns_moved) state.holds = smaller<int>(state.holds, kBasis);
  if (have_moved(r.lp.n, r.lp.m)) state.holds = kNoBasis;
  if (!w.polytope.load<L>(r.lp) || w.polytope.is_empty()) return false;
  if (state.holds == kNoBasis) {
    open_workspace<L>(w);
    state.artificial = kArtificialBound * choose_units<L, false>(w);
    state.pivots_since_load = 0;
    box_columns<L>(w, state.artificial);
    load_tableau<L>(team, w);
    state.holds = kBasis;
    state.loaded = true;
  } else if (columns_moved) {
    follow_columns<L>(w, state.artificial);
  }
  return true;
}

template <class L, class Team>
GPULP_FUNCTION void minimise_resident(Team& team, const Resident& r, double cutoff) {
  ResidentState& state = *r.state;
  Workspace w = workspace_of(r);
  if (state.pivots_since_load > kPivotsBetweenLoads * (r.lp.m + r.lp.n + 1LL))
    state.holds = kNoBasis;
  LowerBound proven(w.polytope, r.lp.c);
  Outcome out{0, true, false};
  const double own_cutoff = cutoff - r.lp.offset;
  if (take_bounds<L>(team, r, w)) {
    out = minimise_warm<L>(team, w, proven, {own_cutoff, state.artificial}, state.holds,
                           [&] { L::each(r.lp.n, [&](int j) { r.x[j] = w.x[j]; }); });
    L::each(r.lp.m, [&](int i) { r.y[i] = w.y[i]; });
  }
  state.bound = proven.plus(r.lp.offset);
  state.pivots = out.pivots;
  state.pivots_since_load += out.pivots;
  state.converged = out.converged;
  state.settled = is_settled(out, proven, own_cutoff);
}

// Gauss-Jordan from A to the basis that `wanted` marks by variable, as far as it is regular.
template <class L, class Team>
GPULP_FUNCTION void install_basis(Team& team, const Resident& r, double* wanted) {
  Workspace w = workspace_of(r);
  r.state->holds = kNoBasis;
  if (!take_bounds<L>(team, r, w)) return;
  L::each(r.lp.m, [&](int i) { wanted[r.lp.n + i] = !wanted[r.lp.n + i]; });
  for (int j = 0; j < r.lp.n; ++j) {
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
  for (int i = 0; i < r.lp.m; ++i) basic[i] = r.state->loaded ? w.t.basic[i] : r.lp.n + i;
}

// The y for which the form (-A'y, y) is about a row of the tableau, with 1 for its basic variable.
template <class L>
GPULP_FUNCTION void read_row(const Resident& r, int row, double* y) {
  const Workspace w = workspace_of(r);
  if (row >= live_rows(w)) build_row<L>(w, row);
  Workspace reader = w;
  reader.y = y;
  read_multipliers<L, false>(reader, row, -w.units[w.t.basic[row]]);
}

}  // namespace gpulp
