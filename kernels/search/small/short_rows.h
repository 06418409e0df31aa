// Keeps the short rows of A out of the tableau until they are active. It proves nothing.
//
// In a tall, sparse LP most basic variables are activities of short rows, and such a row of the
// tableau is a sum of a few others. The primal simplex sorts those rows to the end and lets them go
// stale. The dual simplex needs them all, so `update_stale_rows` computes them again.
#pragma once

#include "proof/pivot.h"
#include "search/small/workspace.h"

namespace gpulp {

// A row of the tableau that is no longer than this costs less to update than to do without.
constexpr int kCheapRow = 8;

// The basic variables, in the order of a sorted tableau.
enum Kind : int { kColumn, kLongRow, kShortRow };

GPULP_INLINE int kind_of(const Workspace& w, int variable) {
  if (variable < w.t.n) return kColumn;
  return w.short_rows[variable - w.t.n].columns[0] < 0 ? kLongRow : kShortRow;
}

// The rows before this one are up to date.
GPULP_INLINE int live_rows(const Workspace& w) {
  return w.order->sorted ? w.order->ends[kLongRow] : w.t.m;
}

template <class L>
GPULP_INLINE void list_short_rows(const Workspace& w) {
  const int n = w.t.n;
  const Matrix& a = w.polytope.a();
  int* listed = w.s.flipped;
  GPULP_ROLLED
  for (int i = 0; i < w.t.m; ++i) {
    const long long start = static_cast<long long>(i) * n;
    int count = 0;
    L::sweep(n > kCheapRow ? n : 0, [&](typename L::At at) {
      const auto entry = load_interval(at, a.lo + start, a.hi + start);
      count = at.append(listed, count, (entry.lo != 0.0) | (entry.hi != 0.0));
    });
    L::once([&] {
      ShortRow& row = w.short_rows[i];
      row = {};
      const bool is_short = n > kCheapRow && count <= kShortLength;
      if (!is_short) row.columns[0] = -1;
      for (int k = 0; is_short && k < count; ++k) {
        const int j = row.columns[k] = listed[k];
        row.entries[k] = centre_of({a.lo, a.hi}, start + j) * w.units[j] / w.units[n + i];
      }
      w.order->longest = larger(w.order->longest, is_short ? count : 0);
    });
  }
}

template <class T>
GPULP_INLINE void exchange_items(T* items, int i, int k) {
  const T item = items[i];
  items[i] = items[k];
  items[k] = item;
}

template <class L>
GPULP_INLINE void exchange_rows(const Workspace& w, int i, int k) {
  const Tableau& t = w.t;
  double *first = row_of(t, i), *second = row_of(t, k);
  L::sweep(t.n, [&](typename L::At at) {
    const auto entry = at.load(first);
    at.store(first, at.load(second));
    at.store(second, entry);
  });
  L::once([&] {
    exchange_items(t.basic, i, k);
    exchange_items(t.factors, i, k);
    exchange_items(w.s.values, i, k);
    exchange_items(w.s.row_lower, i, k);
    exchange_items(w.s.row_upper, i, k);
    w.places[t.basic[i]] = i;
    w.places[t.basic[k]] = k;
  });
}

// Takes a row that stands among those of kind `from` to those of its own.
template <class L>
GPULP_FUNCTION void file_row(const Workspace& w, int row, int from) {
  for (const int to = kind_of(w, w.t.basic[row]); from != to; from += from < to ? 1 : -1) {
    int& end = w.order->ends[from < to ? from : from - 1];
    const int edge = end - (from < to);
    exchange_rows<L>(w, row, edge);
    L::once([&] { end += from < to ? -1 : 1; });
    row = edge;
  }
}

template <class L>
GPULP_FUNCTION void sort_rows(const Workspace& w) {
  const Tableau& t = w.t;
  if (!w.order->listed) list_short_rows<L>(w);
  L::once([&] { *w.order = {true, true, {0, 0}, w.order->longest}; });
  L::each(t.n, [&](int k) { w.places[t.nonbasic[k]] = -1 - k; });
  L::each(t.m, [&](int i) { w.places[t.basic[i]] = i; });
  for (int i = 0; i < t.m; ++i) file_row<L>(w, i, kShortRow);
}

// Extends `by_row` from the live rows to the others. Of the nonbasic columns of A,
// Workspace::weights must hold the values.
template <class L>
GPULP_INLINE void extend_to_short_rows(const Workspace& w, double* by_row) {
  const int live = live_rows(w), n = w.t.n;
  const int* basic = w.t.basic;
  const ShortRow* rows = w.short_rows;
  double* x = w.weights;
  L::each(w.order->ends[kColumn], [&](int i) { x[basic[i]] = by_row[i]; });
  const auto extend = [&](int length) {
    L::each(w.t.m - live, [&](int i) {
      const ShortRow& row = rows[basic[live + i] - n];
      double sum = row.entries[0] * x[row.columns[0]];
      for (int k = 1; k < length; ++k) sum = fma_up(row.entries[k], x[row.columns[k]], sum);
      by_row[live + i] = sum;
    });
  };
  // The rows of McCormick's envelopes have at most three entries.
  w.order->longest < kShortLength ? extend(kShortLength - 1) : extend(kShortLength);
}

// Computes a stale row.
template <class L>
GPULP_FUNCTION void build_row(const Workspace& w, int i) {
  using Vec = typename L::Vec;
  const Tableau& t = w.t;
  const ShortRow& row = w.short_rows[t.basic[i] - t.n];
  const double* sources[kShortLength];
  Vec weights[kShortLength], units[kShortLength], columns[kShortLength];
  GPULP_UNROLL
  for (int k = 0; k < kShortLength; ++k) {
    const int place = w.places[row.columns[k]];
    sources[k] = row_of(t, place < 0 ? t.m : place);
    weights[k] = L::splat(place < 0 ? 0.0 : row.entries[k]);
    units[k] = L::splat(row.entries[k]);
    columns[k] = L::splat(-1 - place);
  }
  double* entries = row_of(t, i);
  L::sweep(t.n, [&](typename L::At at) {
    Vec sum{};
    GPULP_UNROLL
    for (int k = 0; k < kShortLength; ++k) {
      sum = add_up(sum, fma_up(weights[k], at.load(sources[k]),
                               at.index() == columns[k] ? units[k] : Vec{}));
    }
    at.store(entries, sum);
  });
}

// Brings all rows and their norms up to date.
template <class L, class Team>
GPULP_FUNCTION void update_stale_rows(Team& team, const Workspace& w) {
  if (!w.order->sorted) return;
  const int live = live_rows(w);
  team.share(w.t.m, w.t.n, [&](int first, int last) {
    for (int i = first; i < last; ++i) {
      if (i >= live) build_row<typename Team::Lanes>(w, i);
      measure_row<typename Team::Lanes>(w.t, i);
    }
  });
  L::once([&] { w.order->sorted = false; });
}

}  // namespace gpulp
