// Compiled once for each instruction set, with GPULP_PATH as its name.
#include "cpu/path.h"

#include "cpu/lanes.h"

#include "cpu/accurate_product.h"
#include "cpu/propagation.h"
#include "products.h"
#include "refresh.h"
#include "simplex.h"

namespace gpulp {
namespace {

// The calling thread leads, and the crew helps with the rows.
struct Team {
  Crew& crew;

  template <class Body>
  void lead(Body body) {
    body();
  }

  template <class Body>
  void share(int count, long long cost, Body body) {
    const Crew::Job job = [](const void* context, int first, int last) {
      (*static_cast<const Body*>(context))(first, last);
    };
    crew.share(count, cost, job, &body);
  }
};

void reset(const Tableau& t, const Problem& p, const Residual& r, int first, int last) {
  if (first == 0) reset_columns<Lanes>(t, p);
  for (int row = first; row < last; ++row) reset_row<Lanes>(t, p, row, r);
}

void pivot(Crew& crew, const Tableau& t, const Problem& p, int row, int column, double drop) {
  Team team{crew};
  begin_pivot<Lanes>(t, p, row, column, drop);
  finish_pivot<Lanes, false>(team, t);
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
  finish_pivot<Lanes>(team, t);
  finish_step<Lanes>(t, s);
}

void run_steps(Crew& crew, const Tableau& t, const Problem& p, const Search& s,
               const Settings& settings, int limit) {
  Team team{crew};
  run<Lanes>(team, t, p, s, settings, limit);
}

}  // namespace

#define GPULP_QUOTE(name) #name
#define GPULP_NAME(name) GPULP_QUOTE(name)

const Path GPULP_PATH = {
    GPULP_NAME(GPULP_PATH),
    reset,
    pivot,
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
    propagate,
};

}  // namespace gpulp
