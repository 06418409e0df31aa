// The memory in which one task solves its LPs.
#pragma once

#include "proof/dual_bound.h"
#include "search/state.h"

namespace gpulp {

// The most columns of a polytope that one task tightens.
constexpr int kMaxColumns = 32;

constexpr int kShortLength = 4;

// A row of A in the search's units, padded with zeros. A first column of -1 marks a longer one.
struct ShortRow {
  double entries[kShortLength];
  int columns[kShortLength];
};

// See short_rows.h.
struct Order {
  int listed;   // whether Workspace::short_rows is filled in
  int sorted;   // whether the rows are sorted by kind, and those of the last kind stale
  int ends[2];  // of the first two kinds
};

// The search works on z' with z = origins + units * z'.
struct Workspace {
  Polytope polytope;
  Tableau t;  // of z', and without intervals
  Search s;

  // By variable, and not padded.
  double* units;
  double* origins;
  double* lower;  // finite bounds on z'
  double* upper;

  double* y;          // by row of A
  double* has_lower;  // by row of A: 1, or 0 for a side that the columns' bounds imply
  double* has_upper;
  double* x;        // by column of A: the vertex
  double* weights;  // by column of A
  double* jitter;   // by column of the tableau: fixed random numbers between 1 and 2
  double* pending;  // for each side of each column to tighten: how near the vertex is, or 0

  ShortRow* short_rows;  // by row of A
  Order* order;
  // The rest holds while the tableau is sorted.
  int* places;          // by variable: its row, or -1 less its column
  double* lengths;      // by column of the tableau: see primal_simplex.h
  double* own_lengths;  // the nonbasic variable's share of that

  long long doubles;  // the size of it all
};

// Lays a workspace out from `memory`, which on a CPU must be zeroed. Null gives the size alone.
GPULP_INLINE Workspace carve_workspace(double* memory, int m, int n) {
  Workspace w{};
  const auto take = [&](long long count) {
    w.doubles += count;
    return memory ? memory + (w.doubles - count) : nullptr;
  };
  const int rows = padded_length(m + 1), columns = padded_length(n);
  const auto by_row = [&] { return take(rows); };
  const auto by_column = [&] { return take(columns); };
  const auto by_variable = [&] { return take(padded_length(n + m)); };
  const auto integers = [&](int count) {
    return reinterpret_cast<int*>(take(padded_length(count / 2)));
  };
  double* own = take(Polytope::doubles_for(m, n));
  if (memory) w.polytope = Polytope(own, m, n);
  // With a stride that is a multiple of 1 KiB, a column falls into a few sets of the cache.
  const long long stride = columns + (columns % 128 ? 0 : kPadding);
  w.t = {take((m + 1) * stride),
         by_row(),
         by_row(),
         by_row(),
         by_row(),
         nullptr,
         integers(rows),
         integers(columns),
         integers(rows),
         reinterpret_cast<Control*>(take(kPadding)),
         stride,
         m,
         n};
  w.s = {by_row(),    by_row(),    by_row(),    by_column(), by_column(),      by_column(),
         by_column(), by_column(), by_column(), by_column(), integers(columns)};
  w.units = by_variable();
  w.origins = by_variable();
  w.lower = by_variable();
  w.upper = by_variable();
  w.y = by_row();
  w.has_lower = by_row();
  w.has_upper = by_row();
  w.x = by_column();
  w.weights = by_column();
  w.jitter = by_column();
  w.pending = take(2 * kMaxColumns);
  w.short_rows = reinterpret_cast<ShortRow*>(take(rows * (sizeof(ShortRow) / sizeof(double))));
  w.order = reinterpret_cast<Order*>(take(kPadding));
  w.places = integers(rows + columns);
  w.lengths = by_column();
  w.own_lengths = by_column();
  return w;
}

template <class L>
GPULP_FUNCTION void open_workspace(const Workspace& w) {
  L::each(w.t.n, [&](int j) {
    const unsigned hash = (j + 1u) * 2654435761u;
    w.jitter[j] = 1 + (hash ^ hash >> 15) * 2246822519u * 0x1p-32;
  });
  L::once([&] {
    *w.t.control = Control{};
    // So that pricing never picks the objective row.
    w.s.row_lower[w.t.m] = -infinity();
    w.s.row_upper[w.t.m] = infinity();
  });
}

}  // namespace gpulp
