// An LP in each lane, each with a dual simplex of its own. It proves nothing.
//
// A vertex is given by n active constraints, which are rows or bounds. The search keeps the inverse
// of their matrix, and no tableau, so a pivot changes n by n numbers however many rows there are.
// The rows of a tall LP are priced a block at a time. But for that, a lane's path does not depend
// on its neighbours, and what leads to its multipliers rounds upward on both platforms.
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
constexpr double kLaneUnbounded = 4, kLaneLost = 5;

template <bool kShared>
class Wave {
 public:
  using Vec = Doubles;
  using Array = Lanes::Array;
  using Polytopes = WavePolytopes<kShared>;

  Polytopes p;
  int n;
  Array edges;  // n for each active constraint: how x follows it
  Array x, costs;
  // By active constraint.
  Array active;
  Array positions;
  Array others;      // its other side
  Array directions;  // in which it may move: 1, -1, or 0 for both
  Array slacks;      // its reduced cost in that direction, perturbed
  Array units;
  Array pivot_row;    // how the violated constraint follows it
  Array multipliers;  // after `find_multipliers`: for the costs, or of a ray
  // By lane.
  Vec status{}, pivots{};
  Vec violated{}, sign{};  // the last violated constraint, and 1 if it had to rise
  Vec size{}, missed{};    // of the vertex, and its largest violation
  Vec cost_unit{};

  // `room` is at least the number of columns. A constant saves a GPU many registers.
  GPULP_MEMBER void carve(Arena& arena, int m, int columns, int room) {
    const auto vector = [&] { return Cells<false>::carve(arena, room); };
    n = columns;
    x = vector();
    costs = vector();
    active = vector();
    positions = vector();
    others = vector();
    directions = vector();
    slacks = vector();
    units = vector();
    pivot_row = vector();
    row_ = vector();
    ratios_ = vector();
    rates_ = vector();
    multipliers = factors_ = vector();
    p.carve(arena, m, n, room);
    edges = Cells<false>::carve(arena, n * n);
    if constexpr (kLanes > 1) {
      numbers_ = arena.doubles(n + m);
      recent_ = arena.integers(kRecentRows);
      for (int v = 0; numbers_ && v < n + m; ++v) numbers_[v] = v;
    }
  }

  GPULP_METHOD void begin_task() {
    recent_count_ = next_block_ = 0;
    status = splat(kLaneLost);
    violated = Vec{};
    has_artificial_ = false;
  }

  // The fresh lanes start on their programs. The others must have the same as before.
  GPULP_MEMBER void begin(const LaneProgram* programs, Flags fresh) {
    p.load(programs);
    cutoffs_ = Lanes::collect([&](int lane) { return programs[lane].cutoff; });
    if (kLanes == 1 || Lanes::all(fresh)) {
      start<true>(programs, fresh);
    } else {
      start<false>(programs, fresh);
    }
  }

  // Until no lane runs, or the lanes that wait have lost `patience` steps between them.
  template <class Team>
  GPULP_MEMBER void iterate(Team& team, int patience) {
    const double limit = 4 * (n + p.m) + 32;
    int lost = 0;
    GPULP_ROLLED
    for (;;) {
      if (price()) {
        pivot();
        const bool has_cutoff = any(cutoffs_ < infinity());
        if (has_cutoff)
          status =
              (status == kLaneRunning) & (objective() > cutoffs_) ? splat(kLaneCutOff) : status;
        status = (status == kLaneRunning) & (pivots > limit) ? splat(kLaneLost) : status;
      }
      if (!team.may_continue(kLanes * n * (n + kPricingBlock))) status = splat(kLaneLost);
      const int waiting = Lanes::count(status != kLaneRunning);
      lost += waiting;
      if (waiting < Lanes::kAbreast && lost < patience) continue;
      const Flags moved = has_artificial_ ? move_artificial_sides() : Flags{};
      if (!Lanes::count(moved) || (lost >= patience && Lanes::count(status != kLaneRunning)))
        return;
    }
  }

  GPULP_MEMBER void find_multipliers() {
    const auto has_ray = status == kLaneInfeasible;
    multiply_edges(costs, multipliers);
    GPULP_ROLLED
    for (int k = 0; any(has_ray) && k < n; ++k)
      multipliers[k] = has_ray ? -sign * pivot_row[k] : multipliers[k];
  }

  GPULP_METHOD Vec objective() const {
    Vec sum{};
    GPULP_ROLLED
    for (int j = 0; j < n; ++j) sum = Lanes::multiply_add(costs[j], x[j], sum);
    return sum;
  }

 private:
  template <class T>
  GPULP_INLINE Vec splat(T value) {
    if constexpr (sizeof(T) == sizeof(Vec)) {
      return value;
    } else {
      return Lanes::splat(value);
    }
  }

  // On a CPU, a load is cheaper than a conversion.
  GPULP_METHOD double number(int v) const { return kLanes > 1 ? numbers_[v] : v; }
  GPULP_METHOD bool is_tall() const { return kLanes > 1 && p.m > 2 * kPricingBlock; }

  // For each lane, its own number of the cells at its own place.
  GPULP_INLINE Vec gather(typename Polytopes::Array cells, const int* places) {
    return Lanes::collect([&](int lane) { return Polytopes::lane_of(cells[places[lane]], lane); });
  }

  // How a linear form follows each active constraint.
  GPULP_METHOD void multiply_edges(Array form, Array rates) const {
    const int n = this->n;
    const Array all = edges;
    in_blocks(n, [&](auto block, int first) __attribute__((always_inline)) {
      constexpr int kRows = decltype(block)::value;
      Vec sums[kRows] = {};
      const Array own = all + first * n;
      GPULP_ROLLED
      for (int j = 0; j < n; ++j) {
        for (int r = 0; r < kRows; ++r)
          sums[r] = Lanes::multiply_add(form[j], own[r * n + j], sums[r]);
      }
      for (int r = 0; r < kRows; ++r) rates[first + r] = sums[r];
    });
  }

  // Each column stands on the side that its cost asks for.
  template <bool kAll>
  GPULP_METHOD void start(const LaneProgram* programs, Flags fresh) {
    const auto set = [&](Vec& own, Vec value) { own = kAll ? value : fresh ? value : own; };
    const int n = this->n;
    Vec largest{}, vertex{};
    GPULP_ROLLED
    for (int j = 0; j < n; ++j) {
      const Vec cost = costs[j] = Lanes::collect([&](int lane) { return programs[lane].cost(j); });
      largest = larger(largest, absolute(cost) * p.units[j]);
    }
    cost_unit = largest > 0.0 ? largest : splat(1.0);
    Flags artificial{};
    GPULP_ROLLED
    for (int j = 0; j < n; ++j) {
      const Vec lower = splat(p.lower[j]), upper = splat(p.upper[j]), cost = costs[j];
      const Vec home = clamped(Vec{}, lower, upper);
      const Vec reach = splat(mul_up(kWaveArtificial * p.size, p.units[j]));
      const auto is_near = smaller(home - lower, upper - home) <= reach;
      const Vec nearer = home - lower <= upper - home ? splat(1.0) : splat(-1.0);
      const Vec direction = cost > 0.0   ? splat(1.0)
                            : cost < 0.0 ? splat(-1.0)
                            : is_near    ? nearer
                                         : Vec{};
      const Vec side = direction > 0.0 ? lower : direction < 0.0 ? upper : home;
      const Vec position = clamped(side, add_up(home, -reach), add_up(home, reach));
      artificial |= position != side;
      vertex = larger(vertex, absolute(position) * p.scales[j]);
      set(x[j], position);
      set(positions[j], position);
      set(others[j], direction > 0.0 ? upper : lower);
      set(directions[j], direction);
      set(slacks[j], absolute(cost) + kWavePerturbation * jitter_of(j) * cost_unit * p.scales[j]);
      set(active[j], splat(number(j)));
      set(units[j], splat(p.units[j]));
      const Array own = edges + j * n;
      GPULP_ROLLED
      for (int k = 0; k < n; ++k) own[k] = kAll ? Vec{} : Lanes::without(own[k], fresh);
      set(own[j], splat(1.0));
    }
    has_artificial_ = (!kAll && has_artificial_) || any(artificial);
    set(size, vertex);
    set(jitter_, splat(1.0));
    set(status, splat(kLaneRunning));
    set(pivots, Vec{});
    set(violated, Vec{});
    set(missed, Vec{});
    set(clean_, Vec{});
    set(grown_, Vec{});
    if (!kShared) recent_count_ = next_block_ = 0, clean_ = Vec{};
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
    const int n = this->n;
    in_blocks(count, [&](auto block, int first) __attribute__((always_inline)) {
      constexpr int kRows = decltype(block)::value;
      typename Polytopes::Array rows[kRows];
      Vec sums[kRows];
      for (int r = 0; r < kRows; ++r) {
        rows[r] = p.row(constraint(first + r));
        sums[r] = splat(rows[r][0]) * x[0];
      }
      GPULP_ROLLED
      for (int j = 1; j < n; ++j) {
        for (int r = 0; r < kRows; ++r)
          sums[r] = Lanes::multiply_add(splat(rows[r][j]), x[j], sums[r]);
      }
      for (int r = 0; r < kRows; ++r) {
        const int v = constraint(first + r);
        const Vec above = sums[r] - p.upper[v];
        worst.offer((kLowerSides ? larger(p.lower[v] - sums[r], above) : above) * p.scales[v],
                    number(v));
      }
    });
  }

  // Finds a violated constraint for some lanes. Returns false once none is running.
  GPULP_MEMBER bool price() {
    const int blocks = is_tall() ? (p.m + kPricingBlock - 1) / kPricingBlock : 1;
    GPULP_ROLLED
    for (bool moved = true; any(status == kLaneRunning); moved = false) {
      Worst worst{};
      GPULP_ROLLED
      for (int j = 0; moved && j < n; ++j) {
        worst.offer(larger(p.lower[j] - x[j], x[j] - p.upper[j]) * p.scales[j], number(j));
      }
      if (moved && is_tall()) {
        price_rows<true>(
            smaller(recent_count_, kRecentRows), [&](int k) { return recent_[k]; }, worst);
      }
      const int first = n + (is_tall() ? next_block_ * kPricingBlock : 0);
      const int count = is_tall() ? smaller(kPricingBlock, n + p.m - first) : p.m;
      const auto in_block = [first](int k) { return first + k; };
      if (kLanes == 1 || p.lower_sides) {
        price_rows<true>(count, in_block, worst);
      } else {
        price_rows<false>(count, in_block, worst);
      }
      next_block_ = next_block_ + 1 < blocks ? next_block_ + 1 : 0;

      const auto running = status == kLaneRunning;
      moving_ = running & (worst.violation > kWavePrimal * size);
      violated = moving_ ? worst.index : violated;
      missed = moving_ ? Vec{} : running ? larger(missed, worst.violation) : missed;
      clean_ = moving_ ? Vec{} : clean_ + 1.0;
      status = running & (clean_ >= static_cast<double>(blocks)) ? splat(kLaneOptimal) : status;
      if (any(moving_)) return true;
      if (!is_tall()) break;
    }
    return false;
  }

  // The ratio test with bound flipping. Returns the entering constraint, or -1, and its ratio. That
  // of a flipped constraint becomes NaN.
  GPULP_METHOD Vec ratio_test(Vec violation, Vec unit, Vec& step) {
    const int n = this->n;
    Vec least = splat(infinity()), chosen = splat(-1.0), repair{};
    const auto offer = [&](int k, Vec ratio, Vec own_repair) {
      const auto better = ratio < least;
      chosen = better ? splat(number(k)) : chosen;
      repair = better ? own_repair : repair;
      least = smaller(ratio, least);
    };
    const Vec toward = sign;
    GPULP_ROLLED
    for (int k = 0; k < n; ++k) {
      const Vec direction = directions[k], entry = pivot_row[k];
      const auto is_free = direction == 0.0;
      const Vec rate = is_free ? absolute(entry) : entry * toward * direction;
      const Vec room = is_free ? splat(infinity()) : absolute(others[k] - positions[k]);
      const auto eligible = (rate * units[k] > kWavePivot * unit) & (room > 0.0);
      const Vec ratio = eligible ? slacks[k] / rate : splat(infinity());
      rates_[k] = Lanes::without(rate, is_free);
      offer(k, ratios_[k] = ratio, factors_[k] = rate * room);
    }
    const Vec tolerance = kWavePrimal * size * unit;
    GPULP_ROLLED
    for (Flags flipping = moving_;;) {
      flipping &= (chosen >= 0.0) & (violation - repair > tolerance);
      if (!any(flipping)) break;
      violation -= flipping ? repair : Vec{};
      const Vec passed = flipping ? chosen : splat(-1.0);
      least = splat(infinity());
      chosen = splat(-1.0);
      GPULP_ROLLED
      for (int k = 0; k < n; ++k) {
        offer(k, ratios_[k] = Lanes::spoiled(ratios_[k], passed == splat(number(k))), factors_[k]);
      }
    }
    step = least;
    return chosen;
  }

  GPULP_MEMBER void pivot() {
    const int n = this->n;
    int places[kLanes];
    typename Polytopes::Array rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      places[lane] = static_cast<int>(Lanes::get(violated, lane));
      rows[lane] = p.row(places[lane]);
    }
    const Vec lower = gather(p.lower, places), upper = gather(p.upper, places),
              scale = gather(p.scales, places);
    const Vec own_unit = div_up(splat(1.0), scale);
    const Array row = row_;
    Vec activity{};
    GPULP_ROLLED
    for (int j = 0; j < n; ++j) {
      const Vec entry = row[j] =
          Lanes::collect([&](int lane) { return Polytopes::lane_of(rows[lane][j], lane); });
      activity = Lanes::multiply_add(entry, x[j], activity);
    }
    multiply_edges(row, pivot_row);
    if (is_tall()) remember(places);

    const auto rising = lower - activity > activity - upper;
    const Vec toward = sign = rising ? splat(1.0) : splat(-1.0);
    Vec step;
    Vec entering = ratio_test(larger(lower - activity, activity - upper), own_unit, step);
    status = moving_ & (entering < 0.0) ? splat(kLaneInfeasible) : status;
    const Flags moving = moving_ & (entering >= 0.0);
    if (!any(moving)) return;
    entering = moving ? entering : splat(-1.0);
    step = moving ? step : Vec{};
    pivots += moving ? splat(1.0) : Vec{};
    jitter_ += moving ? (jitter_ < 1.38 ? splat(0.618034) : splat(-0.381966)) : Vec{};

    Array leaving[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      places[lane] = larger(static_cast<int>(Lanes::get(entering, lane)), 0);
      leaving[lane] = edges + places[lane] * n;
    }
    const Vec pivot =
        Lanes::collect([&](int lane) { return Lanes::get(pivot_row[places[lane]], lane); });
    const Vec inverse = moving ? div_up(splat(1.0), pivot) : Vec{};
    GPULP_ROLLED
    for (int j = 0; j < n; ++j) {
      row[j] = mul_up(Lanes::collect([&](int lane) { return Lanes::get(leaving[lane][j], lane); }),
                      inverse);
    }
    const Vec own_slack = step + kWavePerturbation * jitter_ * cost_unit * scale;
    const Vec own = violated;
    const Vec own_side = rising ? lower : upper, own_other = rising ? upper : lower;
    GPULP_ROLLED
    for (int k = 0; k < n; ++k) {
      const auto enters = entering == splat(number(k));
      const auto flips = moving & (ratios_[k] != ratios_[k]);
      const Vec position = positions[k], other = others[k], direction = directions[k];
      positions[k] = enters ? own_side : flips ? other : position;
      others[k] = enters ? own_other : flips ? position : other;
      directions[k] = enters ? toward : flips ? -direction : direction;
      slacks[k] = enters ? own_slack : absolute(slacks[k] - step * rates_[k]);
      active[k] = enters ? own : active[k];
      units[k] = enters ? own_unit : units[k];
      factors_[k] = enters ? splat(1.0) : -pivot_row[k];
      rates_[k] = Lanes::spoiled(Vec{}, enters);
    }
    update_vertex<true>();
  }

  // Computes x afresh, which keeps no trace of a side that was far out. With kPivot the edges first
  // get `factors_` times `row_`, and the one that `rates_` marks nothing else.
  template <bool kPivot>
  GPULP_METHOD void update_vertex() {
    const int n = this->n;
    const Array factors = factors_, sides = positions, marks = rates_;
    Vec largest{};
    in_blocks(n, [&](auto block, int first) __attribute__((always_inline)) {
      constexpr int kRows = decltype(block)::value;
      Vec sums[kRows] = {}, row[kRows];
      for (int r = 0; kPivot && r < kRows; ++r) row[r] = row_[first + r];
      Array own = edges + first;
      GPULP_ROLLED
      for (int k = 0; k < n; ++k, own = own + n) {
        const Vec factor = kPivot ? factors[k] : Vec{}, position = sides[k];
        const Flags enters = kPivot ? Lanes::is_spoiled(marks[k]) : Flags{};
        for (int r = 0; r < kRows; ++r) {
          Vec edge = own[r];
          if (kPivot)
            own[r] = edge = Lanes::multiply_add(factor, row[r], Lanes::without(edge, enters));
          sums[r] = Lanes::multiply_add(position, edge, sums[r]);
        }
      }
      for (int r = 0; r < kRows; ++r) {
        x[first + r] = sums[r];
        largest = larger(largest, absolute(sums[r]) * p.scales[first + r]);
      }
    });
    size = largest;
  }

  GPULP_MEMBER void remember(const int* places) {
    for (int lane = 0; lane < kLanes; ++lane) {
      bool known = !Lanes::get(moving_, lane);
      for (int k = 0; k < smaller(recent_count_, kRecentRows); ++k)
        known |= recent_[k] == places[lane];
      if (!known) recent_[recent_count_++ % kRecentRows] = places[lane];
    }
  }

  // In the lanes that have ended on an artificial side: one without a cost goes home, and the
  // others move out. If they have done so before, the LP counts as unbounded. Returns those that
  // run on. No side becomes artificial again, so each lane does so only a few times.
  GPULP_MEMBER Flags move_artificial_sides() {
    const auto optimal = status == kLaneOptimal;
    Flags moved{}, pulled{};
    GPULP_ROLLED
    for (int k = 0; any(optimal) && k < n; ++k) {
      if (!any(optimal & (active[k] < static_cast<double>(n)))) continue;
      int places[kLanes];
      for (int lane = 0; lane < kLanes; ++lane)
        places[lane] = static_cast<int>(Lanes::get(active[k], lane));
      const Vec lower = gather(p.lower, places), upper = gather(p.upper, places),
                position = positions[k];
      const auto artificial =
          optimal & (directions[k] != 0.0) & (position != lower) & (position != upper);
      const auto costly = slacks[k] * units[k] > kWaveDual * cost_unit;
      const Vec home = clamped(Vec{}, lower, upper);
      const Vec farther = clamped(home + kWaveGrowth * (position - home), lower, upper);
      positions[k] = !artificial ? position : !costly ? home : grown_ > 0.0 ? position : farther;
      directions[k] = artificial & !costly ? Vec{} : directions[k];
      moved |= artificial;
      pulled |= artificial & costly;
    }
    const auto unbounded = pulled & (grown_ > 0.0);
    moved &= !unbounded;
    status = unbounded ? splat(kLaneUnbounded) : moved ? splat(kLaneRunning) : status;
    grown_ = pulled ? splat(1.0) : grown_;
    missed = moved ? Vec{} : missed;
    clean_ = moved ? Vec{} : clean_;
    if (any(moved)) update_vertex<false>();
    return moved;
  }

  Array row_, ratios_, rates_, factors_;
  double* numbers_;  // 0, 1, 2, ...
  Flags moving_;     // the lanes that have a violated constraint
  Vec cutoffs_{};
  Vec jitter_{};  // between 1 and 2
  Vec clean_{};   // blocks of rows in which a lane has found none
  Vec grown_{};   // whether its artificial sides have moved out
  bool has_artificial_;
  int next_block_;
  int *recent_, recent_count_;
};

}  // namespace
}  // namespace gpulp
