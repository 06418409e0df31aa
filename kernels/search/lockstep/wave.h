// As many LPs as a vector has lanes, each with a dual simplex of its own. It proves nothing.
//
// A vertex is given by n active constraints, which are rows or bounds. The search keeps the inverse
// of their matrix, and no tableau, so a pivot changes n by n numbers however many rows there are.
// The rows of a tall LP are priced a block at a time.
#pragma once

#include "search/lockstep/polytopes.h"

namespace gpulp {
namespace {

// In the size of the vertex, and of the costs.
constexpr double kWavePrimal = 0x1p-40, kWavePerturbation = 0x1p-46, kWaveDual = 0x1p-38;
constexpr double kWavePivot = 0x1p-26;
// Where open sides stand at first, in the size of the other sides, and how far they then move out.
constexpr double kWaveArtificial = 0x1p10, kWaveGrowth = 0x1p60;
// Rows that are priced between two pivots, and rows of recent pivots that join them.
constexpr int kPricingBlock = 128, kRecentRows = 64;

// What a lane's search has come to.
constexpr double kLaneRunning = 0, kLaneOptimal = 1, kLaneInfeasible = 2, kLaneCutOff = 3;
constexpr double kLaneUnbounded = 4;

template <class Cell>
class Wave {
 public:
  using Vec = Doubles;
  using Polytopes = WavePolytopes<Cell>;

  Polytopes p;
  int n;
  Vec* edges;  // n for each active constraint: how x follows it
  Vec *x, *costs;
  // By active constraint.
  Vec* active;
  Vec* positions;
  Vec* others;      // its other side
  Vec* directions;  // in which it may move: 1, -1, or 0 for both
  Vec* slacks;      // its reduced cost in that direction, perturbed
  Vec* units;
  Vec* pivot_row;    // how the violated constraint follows it
  Vec* multipliers;  // after `solve`: for the costs, or of a ray
  // By lane.
  Vec status, pivots;
  Vec violated, sign;  // the last violated constraint, and 1 if it had to rise
  Vec size, missed;    // of the vertex, and its largest violation
  Vec cost_unit;

  void carve(Arena& arena, int m, int columns) {
    const auto vectors = [&](int count) {
      return reinterpret_cast<Vec*>(arena.doubles(count * kLanes));
    };
    n = columns;
    p.carve(arena, m, n);
    edges = vectors(n * n);
    numbers_ = arena.doubles(n + m);
    for (int v = 0; numbers_ && v < n + m; ++v) numbers_[v] = v;
    Vec** const arrays[] = {&x,          &costs,   &active, &positions, &others,
                            &directions, &slacks,  &units,  &pivot_row, &multipliers,
                            &row_,       &ratios_, &rates_, &factors_};
    for (Vec** array : arrays) *array = vectors(n);
  }

  void begin_task() { recent_count_ = 0; }

  void solve(const LaneProgram* programs, Cancellation& cancellation) {
    p.load(programs);
    start(programs);
    iterate(Lanes::collect([&](int lane) { return programs[lane].cutoff; }), cancellation);
    const auto has_ray = status == kLaneInfeasible;
    multiply_edges(costs, multipliers);
    for (int k = 0; any(has_ray) && k < n; ++k)
      multipliers[k] = has_ray ? -sign * pivot_row[k] : multipliers[k];
  }

  Vec objective() const {
    Vec sum{};
    for (int j = 0; j < n; ++j) sum = Lanes::multiply_add(costs[j], x[j], sum);
    return sum;
  }

 private:
  GPULP_INLINE Vec splat(double value) { return Lanes::splat(value); }
  GPULP_INLINE Vec splat(Vec value) { return value; }

  void iterate(Vec cutoffs, Cancellation& cancellation) {
    const int limit = 4 * (n + p.m) + 32;
    const bool has_cutoff = any(cutoffs < infinity());
    for (int stage = 0, steps = 0; stage < 4; ++stage) {
      for (; price() && cancellation.allows(kLanes * n * (n + kPricingBlock)); ++steps) {
        if (steps > limit) return;
        pivot();
        if (has_cutoff)
          status = (status == kLaneRunning) & (objective() > cutoffs) ? splat(kLaneCutOff) : status;
      }
      if (!has_artificial_ || !move_artificial_sides()) return;
    }
  }

  // How a linear form follows each active constraint.
  GPULP_METHOD void multiply_edges(const Vec* form, Vec* __restrict rates) const {
    const int n = this->n;
    in_blocks(n, [&](auto block, int first) __attribute__((always_inline)) {
      Vec sums[block.value] = {};
      const Vec* own = edges + first * n;
      for (int j = 0; j < n; ++j) {
        for (int r = 0; r < block.value; ++r)
          sums[r] = Lanes::multiply_add(form[j], own[r * n + j], sums[r]);
      }
      for (int r = 0; r < block.value; ++r) rates[first + r] = sums[r];
    });
  }

  // Each column stands on the side that its cost asks for.
  void start(const LaneProgram* programs) {
    Vec largest{};
    for (int j = 0; j < n; ++j) {
      costs[j] = Lanes::collect([&](int lane) { return centre_of(programs[lane].c, j); });
      largest = larger(largest, absolute(costs[j]) * p.units[j]);
    }
    cost_unit = largest > 0.0 ? largest : splat(1);
    Flags artificial{};
    size = Vec{};
    for (int j = 0; j < n; ++j) {
      const Vec lower = splat(p.lower[j]), upper = splat(p.upper[j]),
                home = clamped(Vec{}, lower, upper);
      const Vec reach = splat(kWaveArtificial * p.size * p.units[j]);
      const auto is_near = smaller(home - lower, upper - home) <= reach;
      const Vec idle = !is_near ? Vec{} : home - lower <= upper - home ? splat(1) : splat(-1);
      const Vec direction = costs[j] > 0.0 ? splat(1) : costs[j] < 0.0 ? splat(-1) : idle;
      const Vec side = direction > 0.0 ? lower : direction < 0.0 ? upper : home;
      x[j] = positions[j] = clamped(side, home - reach, home + reach);
      artificial |= x[j] != side;
      others[j] = direction > 0.0 ? upper : lower;
      directions[j] = direction;
      slacks[j] = absolute(costs[j]) + kWavePerturbation * jitter_of(j) * cost_unit * p.scales[j];
      active[j] = splat(j);
      units[j] = splat(p.units[j]);
      size = larger(size, absolute(x[j]) * p.scales[j]);
      for (int k = 0; k < n; ++k) edges[j * n + k] = Vec{};
      edges[j * n + j] = splat(1);
    }
    has_artificial_ = any(artificial);
    status = pivots = violated = missed = clean_ = grown_ = Vec{};
    next_block_ = serial_ = 0;
    if (!Polytopes::kShared) recent_count_ = 0;
  }

  struct Worst {
    Vec violation, index;

    GPULP_METHOD void offer(Vec own, double own_index) {
      index = own > violation ? splat(own_index) : index;
      violation = larger(own, violation);
    }
  };

  template <bool kLowerSides, class Constraint>
  GPULP_METHOD void price_rows(int count, Constraint constraint, Worst& worst) const {
    in_blocks(count, [&](auto block, int first) __attribute__((always_inline)) {
      constexpr int kRows = block.value;
      const Cell* rows[kRows];
      Vec sums[kRows];
      for (int r = 0; r < kRows; ++r) {
        rows[r] = p.row(constraint(first + r));
        sums[r] = splat(rows[r][0]) * x[0];
      }
      for (int j = 1; j < n; ++j) {
        for (int r = 0; r < kRows; ++r)
          sums[r] = Lanes::multiply_add(splat(rows[r][j]), x[j], sums[r]);
      }
      for (int r = 0; r < kRows; ++r) {
        const int v = constraint(first + r);
        const Vec above = sums[r] - p.upper[v];
        worst.offer((kLowerSides ? larger(p.lower[v] - sums[r], above) : above) * p.scales[v],
                    numbers_[v]);
      }
    });
  }

  // Finds a violated constraint for some lanes. Returns false once none is running.
  bool price() {
    const int blocks = p.m > 2 * kPricingBlock ? (p.m + kPricingBlock - 1) / kPricingBlock : 1;
    for (bool moved = true; any(status == kLaneRunning); moved = false) {
      Worst worst{};
      for (int j = 0; moved && j < n; ++j) {
        worst.offer(larger(p.lower[j] - x[j], x[j] - p.upper[j]) * p.scales[j], numbers_[j]);
      }
      if (moved && blocks > 1) {
        price_rows<true>(
            smaller(recent_count_, kRecentRows), [&](int k) { return recent_[k]; }, worst);
      }
      const int first = n + next_block_ * kPricingBlock;
      const int count = blocks > 1 ? smaller(kPricingBlock, n + p.m - first) : p.m;
      const auto in_block = [first](int k) { return first + k; };
      if (p.lower_sides)
        price_rows<true>(count, in_block, worst);
      else
        price_rows<false>(count, in_block, worst);
      next_block_ = next_block_ + 1 < blocks ? next_block_ + 1 : 0;

      const auto running = status == kLaneRunning;
      moving_ = running & (worst.violation > kWavePrimal * size);
      violated = moving_ ? worst.index : violated;
      missed = moving_ ? Vec{} : running ? larger(missed, worst.violation) : missed;
      clean_ = moving_ ? Vec{} : clean_ + 1.0;
      status = running & (clean_ >= static_cast<double>(blocks)) ? splat(kLaneOptimal) : status;
      if (any(moving_)) return true;
    }
    return false;
  }

  // The ratio test with bound flipping. Returns the entering constraint, or -1, and its ratio.
  GPULP_METHOD Vec ratio_test(Vec violation, Vec scale, Vec& step) {
    Vec least = splat(infinity()), chosen = splat(-1), repair{};
    const auto offer = [&](int k, Vec ratio) {
      const auto better = ratio < least;
      chosen = better ? splat(numbers_[k]) : chosen;
      repair = better ? factors_[k] : repair;
      least = smaller(ratio, least);
    };
    for (int k = 0; k < n; ++k) {
      const Vec rate =
          directions[k] == 0.0 ? absolute(pivot_row[k]) : pivot_row[k] * sign * directions[k];
      const Vec room =
          directions[k] == 0.0 ? splat(infinity()) : absolute(others[k] - positions[k]);
      const auto eligible = (rate * units[k] * scale > kWavePivot) & (room > 0.0);
      rates_[k] = directions[k] == 0.0 ? Vec{} : rate;
      factors_[k] = rate * room;
      offer(k, ratios_[k] = eligible ? slacks[k] / rate : splat(infinity()));
    }
    const Vec tolerance = kWavePrimal * size / scale;
    for (Flags flipping = moving_;;) {
      flipping &= (chosen >= 0.0) & (violation - repair > tolerance);
      if (!any(flipping)) break;
      violation -= flipping ? repair : Vec{};
      const Vec passed = flipping ? chosen : splat(-1);
      least = splat(infinity());
      chosen = splat(-1);
      for (int k = 0; k < n; ++k)
        offer(k, ratios_[k] = passed == splat(numbers_[k]) ? splat(kPassed) : ratios_[k]);
    }
    step = least;
    return chosen;
  }

  void pivot() {
    int places[kLanes];
    const double* rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      places[lane] = static_cast<int>(violated[lane]);
      rows[lane] =
          reinterpret_cast<const double*>(p.row(places[lane])) + (Polytopes::kShared ? 0 : lane);
    }
    const auto of_violated = [&](const Cell* cells) {
      return Lanes::collect(
          [&](int lane) { return Polytopes::lane_of(cells[places[lane]], lane); });
    };
    const Vec lower = of_violated(p.lower), upper = of_violated(p.upper),
              scale = of_violated(p.scales);
    Vec activity{};
    for (int j = 0; j < n; ++j) {
      row_[j] = Lanes::collect([&](int lane) { return rows[lane][j * Polytopes::kWidth]; });
      activity = Lanes::multiply_add(row_[j], x[j], activity);
    }
    multiply_edges(row_, pivot_row);
    if (p.m > 2 * kPricingBlock) remember(places);

    const auto rising = lower - activity > activity - upper;
    sign = rising ? splat(1) : splat(-1);
    Vec step;
    Vec entering = ratio_test(larger(lower - activity, activity - upper), scale, step);
    status = moving_ & (entering < 0.0) ? splat(kLaneInfeasible) : status;
    const Flags moving = moving_ & (entering >= 0.0);
    entering = moving ? entering : splat(-1);
    step = moving ? step : Vec{};
    pivots += moving ? splat(1) : Vec{};

    for (int lane = 0; lane < kLanes; ++lane)
      places[lane] = larger(static_cast<int>(entering[lane]), 0);
    const Vec pivot =
        moving ? Lanes::collect([&](int lane) { return pivot_row[places[lane]][lane]; }) : splat(1);
    const Vec inverse = moving ? 1.0 / pivot : Vec{};
    for (int j = 0; j < n; ++j) {
      row_[j] =
          Lanes::collect([&](int lane) { return edges[places[lane] * n + j][lane]; }) * inverse;
    }
    const Vec own_slack = step + kWavePerturbation * jitter_of(++serial_ & 63) * cost_unit * scale;
    const Vec own_unit = 1.0 / scale;
    for (int k = 0; k < n; ++k) {
      const auto enters = entering == splat(numbers_[k]);
      const auto flips = moving & (ratios_[k] != ratios_[k]);
      const Vec position = positions[k], other = others[k];
      positions[k] = enters ? (rising ? lower : upper) : flips ? other : position;
      others[k] = enters ? (rising ? upper : lower) : flips ? position : other;
      directions[k] = enters ? sign : flips ? -directions[k] : directions[k];
      slacks[k] = enters ? own_slack : absolute(slacks[k] - step * rates_[k]);
      active[k] = enters ? violated : active[k];
      units[k] = enters ? own_unit : units[k];
      factors_[k] = enters ? splat(1) : -pivot_row[k];
      rates_[k] = (Vec)~enters;
    }
    update_vertex<true>();
  }

  // Computes x afresh, which keeps no trace of a side that was far out. With kPivot the edges first
  // get `factors_` times `row_`, on top of what the mask in `rates_` leaves of them.
  template <bool kPivot>
  GPULP_METHOD void update_vertex() {
    Vec largest{};
    in_blocks(n, [&](auto block, int first) __attribute__((always_inline)) {
      Vec sums[block.value] = {}, row[block.value];
      for (int r = 0; r < block.value; ++r) row[r] = row_[first + r];
      Vec* own = edges + first;
      for (int k = 0; k < n; ++k, own += n) {
        const Vec factor = factors_[k], position = positions[k];
        const Flags kept = (Flags)rates_[k];
        for (int r = 0; r < block.value; ++r) {
          Vec edge = own[r];
          if (kPivot)
            own[r] = edge = Lanes::multiply_add(factor, row[r], (Vec)((Flags)edge & kept));
          sums[r] = Lanes::multiply_add(position, edge, sums[r]);
        }
      }
      for (int r = 0; r < block.value; ++r) {
        x[first + r] = sums[r];
        largest = larger(largest, absolute(sums[r]) * p.scales[first + r]);
      }
    });
    size = largest;
  }

  void remember(const int* places) {
    for (int lane = 0; lane < kLanes; ++lane) {
      bool known = !moving_[lane];
      for (int k = 0; k < smaller(recent_count_, kRecentRows); ++k)
        known |= recent_[k] == places[lane];
      if (!known) recent_[recent_count_++ % kRecentRows] = places[lane];
    }
  }

  // In the lanes that have ended on an artificial side: one without a cost goes home, and the
  // others move out. If they have done so before, the LP counts as unbounded. Returns whether any
  // runs on.
  bool move_artificial_sides() {
    const auto optimal = status == kLaneOptimal;
    Flags moved{}, pulled{};
    for (int k = 0; k < n; ++k) {
      const Vec v = active[k];
      const auto of_column = [&](const Cell* cells) {
        return Lanes::collect(
            [&](int lane) { return Polytopes::lane_of(cells[static_cast<int>(v[lane])], lane); });
      };
      if (!any(optimal & (v < static_cast<double>(n)))) continue;
      const Vec lower = of_column(p.lower), upper = of_column(p.upper), position = positions[k];
      const auto artificial =
          optimal & (directions[k] != 0.0) & (position != lower) & (position != upper);
      const auto costly = slacks[k] * units[k] > kWaveDual * cost_unit;
      const Vec home = clamped(Vec{}, lower, upper);
      const Vec farther = clamped(home + kWaveGrowth * (position - home), lower, upper);
      positions[k] = !artificial ? position : !costly ? home : grown_ > 0.0 ? position : farther;
      directions[k] = artificial & ~costly ? Vec{} : directions[k];
      moved |= artificial;
      pulled |= artificial & costly;
    }
    status = pulled & (grown_ > 0.0) ? splat(kLaneUnbounded) : moved ? splat(kLaneRunning) : status;
    grown_ = pulled ? splat(1) : grown_;
    missed = moved ? Vec{} : missed;
    clean_ = Vec{};
    if (!any(status == kLaneRunning)) return false;
    update_vertex<false>();
    return true;
  }

  // The ratio of a constraint that is flipped.
  static constexpr double kPassed = __builtin_nan("");

  Vec *row_, *ratios_, *rates_, *factors_;
  double* numbers_;  // 0, 1, 2, ...: a load is cheaper than a conversion
  Flags moving_;     // the lanes that have a violated constraint
  Vec clean_;        // blocks of rows in which a lane has found none
  Vec grown_;        // whether its artificial sides have moved out
  bool has_artificial_;
  int next_block_, serial_;
  int recent_[kRecentRows], recent_count_;
};

}  // namespace
}  // namespace gpulp
