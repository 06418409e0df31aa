// The polytopes of a wave, laid out with the LP as the fastest axis.
#pragma once

#include "proof/batch_claims.h"
#include "search/goal.h"

namespace gpulp {
namespace {

GPULP_INLINE bool any(Flags flags) { return Lanes::any(flags); }

// To within a few percent, from the bits of the exponent.
GPULP_INLINE Doubles inverse_root(Doubles x) {
  typedef unsigned long long Words __attribute__((vector_size(sizeof(Doubles))));
  return (Doubles)(0x5fe6ec0000000000ULL - ((Words)x >> 1));
}

GPULP_INLINE double inverse_root(double x) { return inverse_root(Doubles{x})[0]; }

template <int kValue>
struct Constant {
  static constexpr int value = kValue;
};

// Calls body(Constant, first) on blocks of up to 4, so that their sums can stay in registers.
template <class Body>
GPULP_INLINE void in_blocks(int count, Body body) {
  int first = 0;
  for (; first + 4 <= count; first += 4) body(Constant<4>{}, first);
  if (count - first == 3) body(Constant<3>{}, first);
  if (count - first == 2) body(Constant<2>{}, first);
  if (count - first == 1) body(Constant<1>{}, first);
}

// One LP as a wave takes it. Entry (i, j) of its matrix is at i * row_step + j * column_step.
struct LaneProgram {
  Ends a, c;
  Sides sides;
  int m;
  long long row_step, column_step;
  double cutoff;
};

// A Cell is a double if all lanes share one, and otherwise a vector.
// Constraint v < n bounds column v, and n + i is row i.
template <class Cell>
struct WavePolytopes {
  static constexpr bool kShared = sizeof(Cell) == sizeof(double);
  static constexpr int kWidth = sizeof(Cell) / sizeof(double);

  int m, n;
  Cell* entries;  // n for each constraint
  Cell *lower, *upper;
  Cell* scales;      // by constraint: makes a violation comparable
  Cell* units;       // by column
  Cell size;         // of the nearer sides
  Cell smallest;     // entry, against the largest of its row
  bool lower_sides;  // whether any row has one
  Ends sources[kWidth];

  void carve(Arena& arena, int most, int columns) {
    const auto cells = [&](long long count) {
      return reinterpret_cast<Cell*>(arena.doubles(count * kWidth));
    };
    m = -1;
    n = columns;
    entries = cells(static_cast<long long>(n + most) * n);
    lower = cells(n + most);
    upper = cells(n + most);
    scales = cells(n + most);
    units = cells(n);
    column_sizes_ = cells(n);
    zeros_ = cells(n);
    for (int j = 0; entries && j < n; ++j) row(j)[j] = Cell{} + 1.0;
  }

  void forget() { m = -1; }

  Cell* row(int v) const { return entries + static_cast<long long>(v) * n; }

  static GPULP_METHOD double lane_of(const Cell& cell, int lane) {
    if constexpr (kShared)
      return cell;
    else
      return cell[lane];
  }

  template <class Value>
  GPULP_INLINE Cell cell_of(Value value) {
    if constexpr (kShared)
      return value(0);
    else
      return Lanes::collect(value);
  }

  // Shorter polytopes get rows without sides. Those that are shared are loaded once.
  void load(const LaneProgram* a) {
    Sides sides[kWidth];
    int most = 0, fewest = a[0].m;
    bool same = true;
    for (int lane = 0; lane < kWidth; ++lane) {
      sides[lane] = a[lane].sides;
      most = larger(most, a[lane].m);
      fewest = smaller(fewest, a[lane].m);
      same = same && m == a[lane].m && is_same_matrix(sources[lane], a[lane].a);
      sources[lane] = a[lane].a;
    }
    if (same && kShared) return;
    same &= !is_padded_;
    is_padded_ = fewest < most;
    m = most;
    if (!same) load_entries(a);
    for (int j = 0; j < n; ++j) {
      lower[j] = cell_of([&](int lane) { return sides[lane].columns.lo[j]; });
      upper[j] = cell_of([&](int lane) { return sides[lane].columns.hi[j]; });
    }
    for (int i = 0; i < fewest; ++i) {
      lower[n + i] = cell_of([&](int lane) { return sides[lane].rows.lo[i]; });
      upper[n + i] = cell_of([&](int lane) { return sides[lane].rows.hi[i]; });
    }
    static const double kNoSides[2] = {-infinity(), infinity()};
    for (int i = fewest; i < m; ++i) {
      lower[n + i] =
          cell_of([&](int lane) { return *(i < a[lane].m ? sides[lane].rows.lo + i : kNoSides); });
      upper[n + i] = cell_of(
          [&](int lane) { return *(i < a[lane].m ? sides[lane].rows.hi + i : kNoSides + 1); });
    }
    choose_scales();
  }

 private:
  // Copies count too: a list or a stack often has the same matrix for each LP.
  GPULP_METHOD bool is_same_matrix(Ends old, Ends own) const {
    const auto is_copy = [&](const double* first, const double* second) {
      return m > 0 && first[0] == second[0] &&
             !__builtin_memcmp(first, second, sizeof(double) * m * n);
    };
    return old.lo == own.lo ||
           (is_copy(old.lo, own.lo) && (own.lo == own.hi || is_copy(old.hi, own.hi)));
  }

  // Also measures the columns, once each row has a largest entry of 1.
  void load_entries(const LaneProgram* a) {
    const bool uncertain = a[0].a.lo != a[0].a.hi;
    const long long step = a[0].column_step;
    const double* zeros = reinterpret_cast<const double*>(zeros_);
    Cell* __restrict sizes = column_sizes_;
    Cell least = Cell{} + 1.0;
    for (int j = 0; j < n; ++j) sizes[j] = Cell{};
    for (int i = 0; i < m; ++i) {
      const double *lo[kWidth], *hi[kWidth];
      for (int lane = 0; lane < kWidth; ++lane) {
        lo[lane] = i < a[lane].m ? a[lane].a.lo + i * a[lane].row_step : zeros;
        hi[lane] = i < a[lane].m ? a[lane].a.hi + i * a[lane].row_step : zeros;
      }
      Cell* __restrict own = row(n + i);
      Cell largest = Cell{} + 1e-300, slightest = Cell{} + infinity();
      for (int j = 0; j < n; ++j) {
        Cell entry = cell_of([&](int lane) { return lo[lane][j * step]; });
        if (uncertain)
          entry = 0.5 * entry + 0.5 * cell_of([&](int lane) { return hi[lane][j * step]; });
        own[j] = entry;
        largest = larger(largest, absolute(entry));
        slightest = smaller(slightest, entry != 0.0 ? absolute(entry) : Cell{} + infinity());
      }
      const Cell scale = 1.0 / largest;
      for (int j = 0; j < n; ++j) sizes[j] = larger(sizes[j], absolute(own[j]) * scale);
      least = smaller(least, slightest * scale);
    }
    smallest = least;
  }

  // A column's unit evens out the matrix, or is its width if that is less.
  void choose_scales() {
    Cell largest{}, highest = Cell{} - infinity();
    const auto see_sides = [&](int v) {
      const Cell nearer = smaller(absolute(lower[v]), absolute(upper[v])) * scales[v];
      largest = larger(nearer < 0x1p40 ? nearer : Cell{}, largest);
    };
    for (int j = 0; j < n; ++j) {
      const Cell even = column_sizes_[j] > 0.0 ? 1.0 / column_sizes_[j] : Cell{} + 1.0;
      units[j] = smaller(upper[j] - lower[j], even);
      scales[j] = units[j] > 0.0 ? 1.0 / units[j] : Cell{};
      see_sides(j);
    }
    in_blocks(m, [&](auto block, int first) {
      Cell squares[block.value] = {};
      const Cell* own = row(n + first);
      for (int j = 0; j < n; ++j) {
        for (int r = 0; r < block.value; ++r) {
          const Cell entry = own[r * n + j] * units[j];
          squares[r] = fma_up(entry, entry, squares[r]);
        }
      }
      for (int r = 0; r < block.value; ++r) {
        scales[n + first + r] = squares[r] > 0.0 ? inverse_root(squares[r]) : Cell{} + 1.0;
        see_sides(n + first + r);
        highest = larger(highest, lower[n + first + r]);
      }
    });
    size = larger(largest, Cell{} + 1.0);
    lower_sides = any(Doubles{} + highest != -infinity());
  }

  Cell *column_sizes_, *zeros_;
  bool is_padded_ = false;
};

}  // namespace
}  // namespace gpulp
