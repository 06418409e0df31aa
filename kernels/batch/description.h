// A batch of LPs as the kernels see it. gpulp/backends/structs.py mirrors these structs.
#pragma once

#include "types.h"

namespace gpulp {

// Item k of an argument starts at data + k * stride, so a stride of 0 shares it.
struct Operand {
  const double* data;
  long long stride;
};

// What Batch::totals counts.
enum Total : int {
  kBadInput,   // items with a NaN or a misplaced infinity
  kUnsettled,  // the sum of Batch::unsettled
};

// Either `count` LPs to solve, or, if `columns` is not null, as many polytopes to tighten.
// All arrays are dense and unpadded.
struct Batch {
  Operand c_lo, c_hi, a_lo, a_hi;
  Operand row_lower, row_upper, col_lower, col_upper, cutoff;
  const int* columns;
  const double* merits;  // by variable, or null: what Gauss-Jordan on the equations makes basic
  const double* chosen;  // by column: whether `columns` lists it

  double* lower;  // a bound for each LP, or n for each polytope
  double* upper;  // n for each polytope
  double* x;
  double* duals;
  double* probed_lo;  // n for each LP, or null
  double* probed_hi;
  bool* converged;
  // Counters, which start at zero.
  long long* pivots;
  long long* unsettled;  // by item: its LPs whose answer is worth a second try
  long long* totals;

  long long count;
  long long tasks;
  int m, n;
  int column_count;
  // A task is this many LPs on one polytope, or columns of one polytope. They share a tableau.
  int group;
  int precise;  // whether the search goes for the last digits
};

}  // namespace gpulp
