// Compiled once for each instruction set, with GPULP_PATH as its name.
#include "cpu/path.h"

#include "cpu/lanes.h"

#include "proof/accurate_product.h"
#include "proof/propagation.h"
#include "proof/refresh.h"
#include "search/deferred_steps.h"
#include "search/dual_simplex.h"
#include "search/lockstep/dual_view.h"
#include "search/lockstep/tableau_rest.h"
#include "search/lockstep/tasks.h"
#include "search/products.h"
#include "search/small/resident.h"
#include "search/sparse/engine.h"
#include "search/start.h"

namespace gpulp {
namespace {

// The calling thread leads, and the pool helps with the rows.
struct Team {
  using Lanes = gpulp::Lanes;
  ThreadPool& pool;

  template <class Body>
  void share(int count, long long cost, Body body) {
    const ThreadPool::Job job = [](const void* context, int first, int last) {
      (*static_cast<const Body*>(context))(first, last);
    };
    pool.share(count, cost, job, &body);
  }
};

// One thread, on a task of its own.
struct SingleThread {
  using Lanes = gpulp::Lanes;
  Cancellation& cancellation;

  // See Rounds.
  static constexpr bool kThorough = true, kWalks = true;

  template <class Body>
  GPULP_METHOD void share(int count, long long, Body body) {
    body(0, count);
  }

  GPULP_METHOD bool may_continue(long long work) { return cancellation.allows(work); }
};

void reset(const Tableau& t, const Problem& p, const Residual& r, int first, int last) {
  if (first == 0) reset_columns<Lanes>(t, p);
  for (int row = first; row < last; ++row) reset_row<Lanes>(t, p, row, r);
}

void pivot(ThreadPool& pool, const Tableau& t, const Problem& p, int row, int column, double drop) {
  Team team{pool};
  begin_pivot<Lanes>(t, p, row, column, drop);
  finish_pivot<Upkeep::kIntervals>(team, t);
}

void flush_if_due(ThreadPool& pool, const Tableau& t) {
  if (!t.control->due) return;
  Team{pool}.share(t.m + 1, t.n, [&](int first, int last) { flush_rows<Lanes>(t, first, last); });
}

int start(ThreadPool& pool, const Tableau& t, const Problem& p, const Search& s, const Start& how,
          const int* lines, int count) {
  Team team{pool};
  begin_run<Lanes>(t);
  for (int k = 0; k < count; ++k) {
    if (t.deferred.depth) {
      deferred_start_step<Lanes>(t, p, s, how, lines[k]);
      flush_if_due(pool, t);
    } else {
      begin_start_step<Lanes>(t, p, s, how, lines[k]);
      finish_pivot(team, t);
    }
  }
  end_deferring<Lanes>(t, s);
  flush_if_due(pool, t);
  return t.control->pivots;
}

void measure(const Tableau& t) {
  for (int row = 0; row < t.m; ++row) measure_row<Lanes>(t, row);
}

void multiply(const Tableau& t, const double* vector, double* product) {
  for (int i = 0; i < t.m; ++i) product[i] = approximate_row_product<Lanes>(t, i, vector);
}

void combine(const Tableau& t, const double* weights, double* sum) {
  approximate_combination<Lanes>(t, weights, 0, t.n, sum);
}

void step(ThreadPool& pool, const Tableau& t, const Problem& p, const Search& s,
          const Settings& settings, int row, int column) {
  Team team{pool};
  begin_step<Lanes>(t, p, s, settings, row, column);
  finish_pivot(team, t);
  finish_step<Lanes>(t, s);
}

void run_steps(ThreadPool& pool, const Tableau& t, const Problem& p, const Search& s,
               const Settings& settings, int limit) {
  Team team{pool};
  if (!t.deferred.depth) return run<Lanes>(team, t, p, s, settings, limit);
  begin_run<Lanes>(t);
  for (int step = 0; step < limit && t.control->status == kRunning; ++step) {
    next_deferred_step<Lanes>(t, p, s, settings);
    flush_if_due(pool, t);
  }
  end_deferring<Lanes>(t, s);
  flush_if_due(pool, t);
}

template <class Run>
void take_tasks(const Batch& b, TaskQueue& queue, Cancellation& cancellation, Run run) {
  for (;;) {
    const long long first = __atomic_fetch_add(&queue.next, queue.piece, __ATOMIC_RELAXED);
    for (long long task = first; task < first + queue.piece; ++task) {
      if (task >= b.tasks || !cancellation.allows(b.m * 1LL * b.n + 1)) return;
      run(task);
    }
  }
}

template <class Engine>
void run_engine(Engine& engine, const Batch& b, TaskQueue& queue, Arena& arena) {
  double* pending = arena.doubles(2 * b.column_group);
  if (!arena.memory) return;
  take_tasks(b, queue, engine.team.cancellation, [&](long long task) {
    if (b.columns) {
      tighten_task<Lanes>(engine, b, task, pending);
    } else {
      solve_task<Lanes>(engine, b, task);
    }
  });
}

template <class View, bool kTightens = false>
void run_waves(TableauEngine<Lanes, SingleThread>& tableau, const Batch& b, TaskQueue& queue,
               Arena& arena) {
  TableauRest rest(tableau);
  WaveTasks<View, decltype(rest), kTightens> waves(rest, arena, arena, b, b.n);
  if (!arena.memory) return;
  take_tasks(b, queue, tableau.team.cancellation, [&](long long task) {
    if (!kTightens) return waves.run(task * b.group, smaller((task + 1) * b.group, b.count));
    const Columns own = columns_of(b, task);
    const long long first = 2 * (own.first_item * b.column_count + own.offset);
    if (own.count > 0) waves.run(first, first + 2 * own.count);
  });
}

long long run_tasks(const Batch& b, TaskQueue& queue, double* memory, Cancellation& cancellation) {
  SingleThread team{cancellation};
  Arena arena{memory};
  if (b.method == kSparse) {
    SparseEngine<SingleThread> engine(team, arena, matrix_of(b, 0));
    run_engine(engine, b, queue, arena);
    return arena.used;
  }
  Workspace w;
  carve_workspace(w, arena, arena, b.m, b.n, b.upper && !b.columns);
  if (memory) open_workspace<Lanes>(w);
  TableauEngine<Lanes, SingleThread> engine{team, w};
  if (b.method == kTableau) {
    run_engine(engine, b, queue, arena);
  } else if (b.method == kDualLockstep) {
    run_waves<DualView>(engine, b, queue, arena);
  } else if (b.columns) {
    run_waves<PrimalView<true>, true>(engine, b, queue, arena);
  } else if (shares_polytope(b)) {
    run_waves<PrimalView<true>>(engine, b, queue, arena);
  } else {
    run_waves<PrimalView<false>>(engine, b, queue, arena);
  }
  return arena.used;
}

void close_boxes(const Batch& b) {
  for (long long k = 0; k < b.count; ++k) close_box<Lanes>(b, k);
}

ResidentSizes resident_sizes(int m, int n) {
  Workspace w;
  Resident r{};
  r.lp.m = m;
  r.lp.n = n;
  return carve_resident(w, r);
}

void extend(const Resident& r, const Resident& taller, Cancellation& cancellation) {
  SingleThread team{cancellation};
  extend_resident<Lanes>(team, r, taller);
}

void resolve(const Resident& r, double cutoff, Cancellation& cancellation) {
  SingleThread team{cancellation};
  minimise_resident<Lanes>(team, r, cutoff);
}

void install(const Resident& r, double* wanted, Cancellation& cancellation) {
  SingleThread team{cancellation};
  install_basis<Lanes>(team, r, wanted);
}

}  // namespace

#define GPULP_QUOTE(name) #name
#define GPULP_NAME(name) GPULP_QUOTE(name)

const Path GPULP_PATH = {
    GPULP_NAME(GPULP_PATH),
    reset,
    pivot,
    start,
    measure,
    refresh_row<Lanes>,
    multiply,
    combine,
    price<Lanes>,
    ratio_test<Lanes>,
    step,
    run_steps,
    add_product_up<Lanes>,
    add_transposed_product_up<Lanes>,
    propagate<Lanes>,
    run_tasks,
    close_boxes,
    resident_sizes,
    extend,
    resolve,
    install,
    read_basis,
    read_row<Lanes>,
    check_multipliers<Lanes>,
    propagate_integers<Lanes>,
};

}  // namespace gpulp
