// The kernels as compiled for one instruction set. The calling thread must round upward.
#pragma once

#include "cpu/cancellation.h"
#include "cpu/thread_pool.h"
#include "search/small/resident_state.h"
#include "search/state.h"

namespace gpulp {

// Hands out the tasks of a batch to all threads, a piece at a time.
struct TaskQueue {
  long long piece;
  long long next = 0;
};

struct Path {
  const char* name;

  void (*reset)(const Tableau&, const Problem&, const Residual&, int first, int last);
  // Outdates the norms, until `measure`.
  void (*pivot)(ThreadPool&, const Tableau&, const Problem&, int row, int column, double drop);
  int (*start)(ThreadPool&, const Tableau&, const Problem&, const Search&, const Start&,
               const int* lines, int count);
  void (*measure)(const Tableau&);
  void (*refresh)(const Tableau&, const Problem&, int row, const Residual&);
  void (*multiply)(const Tableau&, const double* vector, double* product);
  void (*combine)(const Tableau&, const double* weights, double* sum);

  int (*price)(const Tableau&, const Search&, const Settings&);
  int (*ratio_test)(const Tableau&, const Search&, const Settings&, int row);
  void (*step)(ThreadPool&, const Tableau&, const Problem&, const Search&, const Settings&, int row,
               int column);
  void (*run)(ThreadPool&, const Tableau&, const Problem&, const Search&, const Settings&,
              int limit);

  void (*add_product_up)(const Matrix&, const double* lo, const double* hi, double* sum);
  void (*add_transposed_product_up)(const Matrix&, const double* lo, const double* hi, double* sum,
                                    double* tails);
  void (*propagate)(const Matrix&, const Box&, int passes);

  // Returns the doubles that it needs, and with null memory does no more. Otherwise it must be
  // zeroed.
  long long (*run_tasks)(const Batch&, TaskQueue&, double* memory, Cancellation&);
  void (*close_boxes)(const Batch&);

  ResidentSizes (*resident_sizes)(int m, int n);
  void (*extend_resident)(const Resident&, const Resident& taller, Cancellation&);
  void (*minimise_resident)(const Resident&, double cutoff, Cancellation&);
  void (*install_basis)(const Resident&, double* wanted, Cancellation&);
  void (*read_basis)(const Resident&, int* basic);
  void (*read_row)(const Resident&, int row, double* y);

  double (*check_multipliers)(const DenseProgram&, double* memory, double* y, bool farkas,
                              double limit, double* lo, double* hi);
  bool (*propagate_integers)(const Matrix&, const Box&, const bool* integer, int passes);
};

extern const Path portable, avx2, avx512;

// The paths that this processor can run, fastest first, and then a null.
const Path* const* supported_paths();

static inline bool shares_polytope(const Batch& b) {
  return !(b.first_rows || b.a_lo.stride || b.row_lower.stride || b.row_upper.stride ||
           b.col_lower.stride || b.col_upper.stride);
}

}  // namespace gpulp
