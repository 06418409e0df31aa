// What the search keeps beside the tableau. Nothing that is proven depends on it.
#pragma once

#include "proof/types.h"

namespace gpulp {

enum Status : int { kRunning, kOptimal, kInfeasible };

// The approximate state of a dual simplex.
struct Search {
  double* values;  // by row: the basic variable and its bounds
  double* row_lower;
  double* row_upper;
  double* positions;  // by column: the nonbasic variable, its bounds and its reduced cost
  double* column_lower;
  double* column_upper;
  double* costs;
  double* ratios;   // by column: the dual step at which the reduced cost reaches zero
  double* reaches;  // by column: the same, with the dual tolerance allowed
  double* moves;    // by column: the change of position in the present step
  int* flipped;     // the columns that the present step sends to their other bound
};

// See gpulp.backends.protocol.Settings.
struct Settings {
  double primal_tolerance;
  double dual_tolerance;
  double pivot_tolerance;
  double drop_tolerance;
  int flip_bounds;
};

// See gpulp.backends.protocol.Start.
struct Start {
  const double* merits;
  double least;
  double share;
  double drop;
  int by_row;
};

}  // namespace gpulp
