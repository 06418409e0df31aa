// The tasks of a batch. Each depends on its own inputs alone, so any number of teams gives the same
// bits. An Engine searches one LP at a time: see TableauEngine and SparseEngine.
#pragma once

#include "proof/batch_claims.h"
#include "search/arg_max.h"
#include "search/goal.h"

namespace gpulp {

// A vertex this near a bound, in the column's unit, attains it.
constexpr double kAttained = 0x1p-43;

// Batch::method.
enum Method : int { kTableau, kLockstep, kDualLockstep, kSparse };

// The marks in Batch::unsettled.
constexpr int kLowerUnsettled = 1, kUpperUnsettled = 2;

template <class L>
GPULP_INLINE void mark_unsettled(const Batch& b, long long place, int mark) {
  L::tally(b.unsettled + place, mark);
  L::tally(b.totals + kUnsettled, 1);
}

// The approximate optimum of LP k, or without an x NaN.
template <class L>
GPULP_INLINE void write_solution(const Batch& b, long long k, const double* x, const double* y) {
  const double unknown = infinity() - infinity();
  double* own_x = b.x + k * b.n;
  double* own_y = b.duals + first_row(b, k);
  L::each(b.n, [&](int j) { own_x[j] = x ? x[j] : unknown; });
  L::each(rows_of(b, k), [&](int i) { own_y[i] = x ? y[i] : unknown; });
}

GPULP_INLINE bool are_close(double lower, double upper) {
  return lower == upper || upper - lower < kCloseBounds * larger(absolute(upper), 1.0);
}

// Whether a slower search could find a much better upper bound.
template <class L>
GPULP_INLINE bool is_worth_more(const UpperBound& above, const LowerBound& below) {
  if (are_close(below.value(), above.value())) return false;
  return above.value() == infinity() || !is_uncertain<L>(below.polytope(), below.costs());
}

// LP k, on the polytope that the engine follows. `proven` may hold an earlier search's bound.
template <class L, class Engine>
GPULP_FUNCTION void solve_item(Engine& engine, const Batch& b, long long k, ItemBound& proven,
                               int pivots) {
  const Polytope& polytope = engine.polytope();
  const Goal goal{cutoff_of(b, k), nullptr, b.precise != 0};
  Outcome out{0, true, false};
  if (!polytope.is_empty()) {
    out = engine.minimise(proven, goal, [&] {
      write_solution<L>(b, k, engine.x(), engine.y());
      if constexpr (Engine::kHasTableau) {
        if (b.basis) L::each(b.m, [&](int i) { b.basis[k * b.m + i] = engine.w.t.basic[i]; });
      }
    });
  }
  if (polytope.is_empty() || !out.converged) write_solution<L>(b, k, nullptr, nullptr);
  proven.record<L>();
  if (!is_settled(out, proven, goal.cutoff)) mark_unsettled<L>(b, k, kLowerUnsettled);
  if constexpr (Engine::kTwoSided)
    if (b.upper) {
      ItemUpperBound<L> above(b, k, polytope, engine.inner());
      if (!polytope.is_empty() && (out.converged || out.unbounded)) {
        engine.bound_from_above(above, out);
        if (is_worth_more<L>(above, proven)) mark_unsettled<L>(b, k, kUpperUnsettled);
      }
      above.record();
    }
  L::once([&] {
    b.pivots[k] = pivots + out.pivots;
    b.converged[k] = out.converged;
  });
}

// Whether some of `count` places have a mark, which they lose.
template <class L, class Place>
GPULP_INLINE bool take_marks(const Batch& b, int count, Place place) {
  bool marked = false;
  GPULP_ROLLED
  for (int k = 0; k < count; ++k) marked |= b.unsettled[place(k)] != 0;
  L::each(marked ? count : 0, [&](int k) { b.unsettled[place(k)] = 0; });
  return marked;
}

template <class L, class Engine>
GPULP_FUNCTION void solve_task(Engine& engine, const Batch& b, long long task) {
  const long long first = task * b.group;
  const long long last = smaller(first + b.group, b.count);
  Polytope& polytope = engine.polytope();
  polytope.unload<L>();
  engine.begin_task();
  for (long long k = first; k < last && engine.team.may_continue(0); ++k) {
    if (b.retries && !take_marks<L>(b, 1, [&](int) { return k; })) continue;
    const bool known = has_item(polytope, b, k);
    if (!load_item<L>(b, k, polytope) || !check_objective<L>(b, k)) return;
    if (!known) engine.follow_polytope(k + 1 < last && has_item(polytope, b, k + 1));
    ItemBound proven(b, k, polytope);
    solve_item<L>(engine, b, k, proven, b.retries ? static_cast<int>(b.pivots[k]) : 0);
  }
}

template <class L>
GPULP_INLINE void record_side(const Batch& b, long long k, const SideBound<L>& proven,
                              const Outcome& out, int column, bool upper) {
  proven.record(b, k);
  if (is_settled(out, proven, infinity())) return;
  mark_unsettled<L>(b, k * b.n + column, upper ? kUpperUnsettled : kLowerUnsettled);
}

// Bounds some columns of polytope k from both sides, always going for the side that the last
// vertex came nearest to. `pending` has for each side how near that is, or 0. Side 2 c is the lower
// one of columns[c], and 2 c + 1 the upper one.
template <class L, class Engine>
GPULP_INLINE void tighten_item(Engine& engine, const Batch& b, long long k, const int* columns,
                               int count, double* pending) {
  Polytope& polytope = engine.polytope();
  const Goal goal{infinity(), b.merits};
  L::each(2 * count, [&](int side) {
    open_side(b, k, polytope, columns[side / 2], side % 2);
    pending[side] = 1;
  });
  const auto see_vertex = [&] {
    const double* x = engine.x();
    L::each(2 * count, [&](int side) {
      const int j = columns[side / 2];
      const double distance = side % 2 ? b.upper[k * b.n + j] - x[j] : x[j] - b.lower[k * b.n + j];
      const bool is_open = (pending[side] > 0) & (distance > kAttained * engine.unit(j));
      pending[side] = is_open ? larger(engine.unit(j) / distance, 1e-300) : 0.0;
    });
  };
  while (!polytope.is_empty() && engine.team.may_continue(0)) {
    ArgMax<L> nearest;
    L::sweep(2 * count,
             [&](typename L::At at) { nearest.offer(at.load_unpadded(pending), at.index()); });
    double nearness;
    const int side = nearest.winner(nearness);
    if (side < 0) return;
    SideBound<L> proven(polytope, columns[side / 2], side % 2);
    const Outcome out = engine.minimise(proven, goal, see_vertex);
    record_side<L>(b, k, proven, out, columns[side / 2], side % 2);
    L::once([&] { pending[side] = 0; });
    L::tally(b.pivots + k, out.pivots);
  }
}

// What a task of a tightening has: a group of items, and in each a run of Batch::columns.
struct Columns {
  long long first_item;
  int offset, count;
};

GPULP_INLINE Columns columns_of(const Batch& b, long long task) {
  const int parts = larger((b.column_count + b.column_group - 1) / b.column_group, 1);
  const int offset = static_cast<int>(task % parts) * b.column_group;
  return {task / parts * b.group, offset, smaller(b.column_group, b.column_count - offset)};
}

// The columns that no task has are left to `close_box`.
template <class L, class Engine>
GPULP_FUNCTION void tighten_task(Engine& engine, const Batch& b, long long task, double* pending) {
  const Columns own = columns_of(b, task);
  const int* columns = b.columns + own.offset;
  engine.begin_task();
  for (long long k = own.first_item; k < smaller(own.first_item + b.group, b.count); ++k) {
    const auto place = [&](int c) { return k * b.n + columns[c]; };
    if (b.retries && !take_marks<L>(b, own.count, place)) continue;
    engine.polytope().template unload<L>();
    if (!load_item<L>(b, k, engine.polytope())) return;
    engine.follow_polytope(true);
    tighten_item<L>(engine, b, k, columns, own.count, pending);
  }
}

}  // namespace gpulp
