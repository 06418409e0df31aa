// Compiled once for each instruction set, with GPULP_PATH as its name.
#include "cpu/path.h"

#include "cpu/lanes.h"

#include "batch/tasks.h"
#include "cpu/accurate_product.h"
#include "cpu/resident.h"
#include "deferred.h"
#include "products.h"
#include "propagation.h"
#include "refresh.h"
#include "simplex.h"
#include "start.h"

namespace gpulp {
namespace {

// The calling thread leads, and the crew helps with the rows.
struct Team {
  using Lanes = gpulp::Lanes;
  Crew& crew;

  template <class Body>
  void share(int count, long long cost, Body body) {
    const Crew::Job job = [](const void* context, int first, int last) {
      (*static_cast<const Body*>(context))(first, last);
    };
    crew.share(count, cost, job, &body);
  }
};

// One thread, on a task of its own.
struct Solo {
  using Lanes = gpulp::Lanes;
  Watch& watch;

  template <class Body>
  GPULP_METHOD void share(int count, long long, Body body) {
    body(0, count);
  }

  GPULP_METHOD bool may_go_on(long long work) { return watch.allows(work); }
};

void reset(const Tableau& t, const Problem& p, const Residual& r, int first, int last) {
  if (first == 0) reset_columns<Lanes>(t, p);
  for (int row = first; row < last; ++row) reset_row<Lanes>(t, p, row, r);
}

void pivot(Crew& crew, const Tableau& t, const Problem& p, int row, int column, double drop) {
  Team team{crew};
  begin_pivot<Lanes>(t, p, row, column, drop);
  finish_pivot<Upkeep::kIntervals>(team, t);
}

void flush_if_due(Crew& crew, const Tableau& t) {
  if (!t.control->due) return;
  Team{crew}.share(t.m + 1, t.n, [&](int first, int last) { flush_rows<Lanes>(t, first, last); });
}

int start(Crew& crew, const Tableau& t, const Problem& p, const Search& s, const Start& how,
          const int* lines, int count) {
  Team team{crew};
  begin_run<Lanes>(t);
  for (int k = 0; k < count; ++k) {
    if (t.deferred.depth) {
      deferred_start_step<Lanes>(t, p, s, how, lines[k]);
      flush_if_due(crew, t);
    } else {
      begin_start_step<Lanes>(t, p, s, how, lines[k]);
      finish_pivot(team, t);
    }
  }
  end_deferring<Lanes>(t, s);
  flush_if_due(crew, t);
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

void step(Crew& crew, const Tableau& t, const Problem& p, const Search& s, const Settings& settings,
          int row, int column) {
  Team team{crew};
  begin_step<Lanes>(t, p, s, settings, row, column);
  finish_pivot(team, t);
  finish_step<Lanes>(t, s);
}

void run_steps(Crew& crew, const Tableau& t, const Problem& p, const Search& s,
               const Settings& settings, int limit) {
  Team team{crew};
  if (!t.deferred.depth) return run<Lanes>(team, t, p, s, settings, limit);
  begin_run<Lanes>(t);
  for (int step = 0; step < limit && t.control->status == kRunning; ++step) {
    next_deferred_step<Lanes>(t, p, s, settings);
    flush_if_due(crew, t);
  }
  end_deferring<Lanes>(t, s);
  flush_if_due(crew, t);
}

long long workspace_doubles(int m, int n) { return carve_workspace(nullptr, m, n).doubles; }

void run_tasks(const Batch& b, long long first, long long last, double* memory, Watch& watch) {
  Solo solo{watch};
  Workspace w = carve_workspace(memory, b.m, b.n);
  open_workspace<Lanes>(w);
  for (long long task = first; task < last && watch.allows(b.m * b.n + 1); ++task) {
    if (b.columns) {
      tighten_task<Lanes>(solo, b, w, task);
    } else {
      solve_task<Lanes>(solo, b, w, task);
    }
  }
}

void close_boxes(const Batch& b) {
  for (long long k = 0; k < b.count; ++k) close_box<Lanes>(b, k);
}

void resolve(const Resident& r, double cutoff, Watch& watch) {
  Solo solo{watch};
  minimise_resident<Lanes>(solo, r, cutoff);
}

void install(const Resident& r, double* wanted, Watch& watch) {
  Solo solo{watch};
  install_basis<Lanes>(solo, r, wanted);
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
    workspace_doubles,
    run_tasks,
    close_boxes,
    resolve,
    probe_resident<Lanes>,
    install,
    read_basis,
    read_row<Lanes>,
    propagate_integers<Lanes>,
};

}  // namespace gpulp
