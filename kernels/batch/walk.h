// A primal simplex, for a new objective at a feasible vertex. A heuristic: it proves nothing.
//
// There it takes about half the pivots of the dual simplex, which follows and puts right what is
// left.
#pragma once

#include "batch/vertex.h"
#include "simplex.h"

namespace gpulp {

// The steepest edge as measured in x, or -1 if none leads down.
template <class L>
GPULP_INLINE int steepest_edge(const Workspace& w, double tolerance) {
  using Vec = typename L::Vec;
  const Tableau& t = w.t;
  const Search& s = w.s;
  L::each(t.n, [&](int k) { s.reaches[k] = t.nonbasic[k] < t.n ? 1.0 : 1e-30; });
  L::each(t.m, [&](int i) { t.factors[i] = t.basic[i] < t.n; });
  int count = 0;
  L::sweep(t.m, [&](typename L::At at) {
    count = at.append(t.touched, count, at.load_unpadded(t.factors) != 0.0);
  });
  ArgMax<L> best;
  L::sweep(t.n, [&](typename L::At at) {
    const auto entry = [&](int k) { return at.load(row_of(t, t.touched[k])); };
    Vec even = at.load(s.reaches), odd = count % 2 ? entry(count - 1) * entry(count - 1) : Vec{};
    for (int k = 1; k < count; k += 2) {
      even = fma_up(entry(k - 1), entry(k - 1), even);
      odd = fma_up(entry(k), entry(k), odd);
    }
    const Vec cost = at.load(row_of(t, t.m)), position = at.load(s.positions);
    const Vec room =
        cost < 0.0 ? at.load(s.column_upper) - position : position - at.load(s.column_lower);
    best.offer(((absolute(cost) > tolerance) & (room > 0.0)) ? cost * cost / (even + odd) : Vec{},
               at.index());
  });
  double score;
  return best.winner(score);
}

// Harris's test on the edge in Tableau::factors. -1 means that the edge is open for all of `range`.
template <class L>
GPULP_INLINE int blocking_row(const Workspace& w, const Settings& settings, double range) {
  using Vec = typename L::Vec;
  const Search& s = w.s;
  const auto room_at = [&](typename L::At at, Vec edge) {
    const Vec value = at.load(s.values);
    const Vec room = edge > 0.0 ? at.load(s.row_upper) - value : value - at.load(s.row_lower);
    return absolute(edge) > settings.pivot_tolerance ? larger(room, Vec{}) : L::splat(infinity());
  };
  Vec reaches = L::splat(infinity());
  L::sweep(w.t.m, [&](typename L::At at) {
    const Vec edge = at.load_unpadded(w.t.factors);
    reaches = smaller((room_at(at, edge) + settings.primal_tolerance) / absolute(edge), reaches);
  });
  const double reach = L::min(reaches);
  if (!(reach < range)) return -1;
  ArgMax<L> best;
  L::sweep(w.t.m, [&](typename L::At at) {
    const Vec edge = at.load_unpadded(w.t.factors);
    best.offer(room_at(at, edge) <= reach * absolute(edge) ? absolute(edge) : Vec{}, at.index());
  });
  double size;
  return best.winner(size);
}

// Returns the number of pivots.
template <class L, class Team>
GPULP_FUNCTION int walk(Team& team, const Workspace& w, const Settings& settings, int limit) {
  const Tableau& t = w.t;
  const Search& s = w.s;
  int pivots = 0;
  for (int step = 0; step < limit && team.may_go_on(static_cast<long long>(t.m) * t.n); ++step) {
    const int column = steepest_edge<L>(w, settings.dual_tolerance);
    if (column < 0) break;
    const double sign = row_of(t, t.m)[column] < 0 ? 1.0 : -1.0;
    const double far_side = sign > 0 ? s.column_upper[column] : s.column_lower[column];
    double length = absolute(far_side - s.positions[column]);
    L::each(t.m, [&](int i) { t.factors[i] = sign * row_of(t, i)[column]; });
    const int row = blocking_row<L>(w, settings, length);
    const double target = row < 0              ? far_side
                          : t.factors[row] > 0 ? s.row_upper[row]
                                               : s.row_lower[row];
    if (row >= 0) length = larger((target - s.values[row]) / t.factors[row], 0.0);
    L::sweep(t.m, [&](typename L::At at) {
      at.store(s.values, fma_up(L::splat(length), at.load_unpadded(t.factors), at.load(s.values)));
    });
    if (row < 0) {
      L::once([&] { s.positions[column] = target; });
      continue;
    }
    L::once([&] { change_places(s, row, column, sign * length, target); });
    begin_pivot<L, Upkeep::kNorms>(t, Problem{}, row, column, settings.drop_tolerance);
    finish_pivot<Upkeep::kNorms>(team, t);
    ++pivots;
  }
  return pivots;
}

}  // namespace gpulp
