// How a wave takes an LP with few columns, and how a lane's answer reads in that LP's terms.
#pragma once

#include "search/lockstep/wave.h"
#include "search/proposal.h"

namespace gpulp {
namespace {

// What a lane has come to, for the LP itself.
struct LaneEnd {
  double status = kLaneLost;
  int pivots = 0;
  int violated = -1;  // the variable that cannot be repaired
  bool rising = false;
  bool needs_pins = false;     // a column with an open side is basic
  bool is_degenerate = false;  // a reduced cost is zero
  bool is_uneven = false;
  double objective = 0, cost_unit = 1;
  double size = 0, missed = 0;  // of the vertex, and its largest violation
};

// Lists the rows among the active constraints of a lane, with their places there. Returns how many.
template <class Wave>
GPULP_INLINE int list_active_rows(const Wave& wave, int lane, int* rows, int* places) {
  int size = 0;
  GPULP_ROLLED
  for (int k = 0; k < wave.n; ++k) {
    const int row = static_cast<int>(Lanes::get(wave.active[k], lane)) - wave.n;
    rows[size] = row;
    places[size] = k;
    size += row >= 0;
  }
  return size;
}

// Lists up to `most` + 1 columns that are on no bound. `marks` is scratch space.
template <class Wave>
GPULP_INLINE int list_free_columns(const Wave& wave, int lane, int* columns, int most, int* marks) {
  const int n = wave.n;
  GPULP_ROLLED
  for (int j = 0; j < n; ++j) marks[j] = true;
  GPULP_ROLLED
  for (int k = 0; k < n; ++k)
    marks[smaller(static_cast<int>(Lanes::get(wave.active[k], lane)), n)] = false;
  int size = 0;
  GPULP_ROLLED
  for (int j = 0; j < n && size <= most; ++j) {
    columns[size] = j;
    size += marks[j];
  }
  return size;
}

// With kShared, all lanes have the same polytope.
template <bool kShared>
class PrimalView {
 public:
  // Lanes are refilled once they have waited for this many steps on average. To take results out
  // and new LPs in costs several steps of the whole wave, so on a CPU only a straggler is worth it.
  static constexpr int kStepsPerRefill = kLanes > 1 ? 8 : 5;
  Wave<kShared> wave;

  // `own` is memory that no other lane reads.
  GPULP_METHOD PrimalView(Arena& arena, Arena& own, const Batch& b, int room) : n_(b.n) {
    wave.carve(arena, b.m, n_, room);
    marks_ = own.integers(room + 1);
  }

  GPULP_METHOD void begin(const LaneProgram* programs, Flags fresh) { wave.begin(programs, fresh); }

  // Before lanes are read.
  GPULP_MEMBER void conclude() {
    wave.find_multipliers();
    objectives_ = wave.objective();
    needs_pins_ = is_degenerate_ = Flags{};
    GPULP_ROLLED
    for (int j = 0; j < n_; ++j) {
      const Doubles lower = Doubles{} + wave.p.lower[j], upper = Doubles{} + wave.p.upper[j];
      const Doubles inside = smaller(wave.x[j] - lower, upper - wave.x[j]) * wave.p.scales[j];
      needs_pins_ |= (inside > kWavePrimal * wave.size) & (upper - lower == infinity());
      is_degenerate_ |= wave.slacks[j] * wave.units[j] < kWaveDual * wave.cost_unit;
    }
  }

  // Fills in the rows and their multipliers.
  GPULP_METHOD LaneEnd read(int lane, const Polytope&, Proposal& p) const {
    const auto own = [lane](const auto& all) { return Lanes::get(all, lane); };
    const double status = own(wave.status);
    const int violated = status == kLaneInfeasible ? static_cast<int>(own(wave.violated)) : -1;
    p.size = list_active_rows(wave, lane, p.rows, p.row_places);
    GPULP_ROLLED
    for (int l = 0; l < p.size; ++l) p.y[l] = own(wave.multipliers[p.row_places[l]]);
    p.rows[p.size] = violated - n_;
    p.y[p.size] = own(wave.sign);
    return {status,
            static_cast<int>(own(wave.pivots)),
            violated,
            own(wave.sign) > 0,
            own(needs_pins_) != 0,
            own(is_degenerate_) != 0,
            wave.p.lane_of(wave.p.smallest, lane) * kEvenRange < 1,
            own(objectives_),
            own(wave.cost_unit),
            own(wave.size),
            own(wave.missed)};
  }

  // Fills in the rest. Returns false if the search has lost its way.
  GPULP_MEMBER bool read_columns(int lane, Proposal& p) const {
    if (list_free_columns(wave, lane, p.columns, p.size, marks_) != p.size) return false;
    GPULP_ROLLED
    for (int l = 0; l < p.size; ++l) {
      p.column_scales[l] = wave.p.lane_of(wave.p.scales[p.columns[l]], lane);
      p.row_units[l] = Lanes::get(wave.units[p.row_places[l]], lane);
    }
    return true;
  }

  GPULP_METHOD double entry(int lane, const Proposal& p, int j, int l) const {
    return Lanes::get(wave.edges[p.row_places[l] * n_ + p.columns[j]], lane);
  }

  GPULP_METHOD double x(int lane, int j) const { return Lanes::get(wave.x[j], lane); }
  GPULP_METHOD double unit(int lane, int j) const { return wave.p.lane_of(wave.p.units[j], lane); }

 private:
  const int n_;
  int* marks_;
  Doubles objectives_;
  Flags needs_pins_, is_degenerate_;
};

}  // namespace
}  // namespace gpulp
