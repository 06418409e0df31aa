// The data that the kernels work on. Plain structs of pointers, so that they pass unchanged to
// every CPU path and to a GPU. The caller owns all memory.
#pragma once

namespace gpulp {

// Vectors and tableau rows are padded with zeros to a multiple of this many entries.
constexpr int kPadding = 8;

// An m by n matrix whose true entries lie in [lo, hi]. Dense and row-major if `starts` is null,
// otherwise in compressed rows without duplicates. Not padded.
struct Matrix {
  const double* mid;
  const double* lo;
  const double* hi;
  const long long* starts;
  const int* indices;
  int m, n;
};

// What the tableau's rows are statements about. Variable j < n is column j, and n + i is the
// activity of row i. Not padded.
struct Problem {
  Matrix a;
  const double* cost;
  const double* cost_lo;
  const double* cost_hi;
  const double* domain_lo;  // by variable; holds every feasible point
  const double* domain_hi;
};

// By variable. [lo, hi] holds every feasible (x, s). Only sides that are infinite in `given` move.
struct Box {
  double* lo;
  double* hi;
  const double* given_lo;
  const double* given_hi;
};

// How a pivot accounts for its rounding errors.
enum Errors : int {
  kBounded,    // every nonbasic variable has a finite domain
  kUnbounded,  // some have not, so 0 * inf must be kept from becoming NaN
  kUntracked,  // the pivot row's interval is the whole line, and so will be every updated row's
};

// What a pivot keeps up to date beside the entries.
enum class Upkeep {
  kAll,
  kIntervals,  // `measure_row` must then precede pricing
  kNorms,      // the rows then claim nothing
};

enum Status : int { kRunning, kOptimal, kInfeasible };

// What one phase of a pivot leaves for the next.
struct Control {
  int row;      // the pivot row
  int touched;  // length of Tableau::touched
  int errors;   // an Errors
  int upward;   // whether the rows are taken from the last to the first
  int flipped;  // length of Search::flipped
  int status;   // a Status
  int pivots;   // made by the present run
  int pending;  // pivots whose elimination is deferred
  int due;      // whether they are to be flushed now
};

// Room for pivots whose elimination waits: see deferred.h. None waits between two calls.
struct Deferred {
  double* rows;     // `depth` pivot rows, at the tableau's stride
  double* factors;  // `depth` for each row of the tableau
  int depth;        // 0 if no pivot is to wait
  int least_rows;   // a pivot that changes fewer rows is not worth a wait
  int looks;        // how often pricing may catch up a row for one step
};

// Rows 0 to m - 1 belong to the basic variables, and row m to the objective. For every feasible z,
//   z[basic[i]] - sum_j entries[i][j] * z[nonbasic[j]]  lies in  [rhs_lo[i], rhs_hi[i]].
// The entries are always finite.
struct Tableau {
  double* entries;
  double* rhs_lo;  // by row
  double* rhs_hi;
  double* norms;       // by row: the sum of its squared entries
  double* factors;     // by row: the pivot column
  double* magnitudes;  // by column: the largest |z| in its variable's domain
  int* basic;
  int* nonbasic;
  int* touched;  // the rows that the present pivot changes
  Control* control;
  long long stride;
  int m, n;
  Deferred deferred;
};

// Room for one row's residual against the original rows, by column of A.
struct Residual {
  double* lo;
  double* hi;
};

// The approximate state of a dual simplex. Nothing that is proven depends on it.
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
