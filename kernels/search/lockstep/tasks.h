// A task of a batch in waves. Each lane's basis goes to the proofs, and the tableau takes over an
// LP that they do not settle.
#pragma once

#include "search/lockstep/views.h"
#include "search/small/inner_point.h"
#include "search/tasks.h"

namespace gpulp {
namespace {

template <class View, class Team>
class WaveTasks {
 public:
  WaveTasks(TableauEngine<Lanes, Team>& tableau, Arena& arena, const Batch& b)
      : tableau_(tableau), b_(b), n_(b.n), view_(arena, b) {
    x_ = arena.doubles(n_);
    multiples_ = arena.doubles(smaller(b.m, n_) + 2);
    for (double*& costs : unit_costs_) costs = arena.doubles(b.columns ? n_ : 0);
  }

  void solve(long long task) {
    const long long first = task * b_.group, last = smaller(first + b_.group, b_.count);
    polytope().template unload<Lanes>();
    view_.wave.begin_task();
    // Once most LPs of a task have gone to the tableau, the others go there at once.
    int lead = kPatience;
    for (long long k = first; k < last && tableau_.team.may_continue(0); k += kLanes) {
      LaneProgram programs[kLanes];
      for (int lane = 0; lane < kLanes; ++lane) {
        const long long item = smaller(k + lane, last - 1);
        programs[lane] = program_of(b_, item, costs_of(b_, item), cutoff_of(b_, item));
      }
      const bool is_searched = lead > 0;
      if (is_searched) view_.search(programs, tableau_.team.cancellation);
      for (int lane = 0; lane < kLanes && k + lane < last; ++lane) {
        is_followed_ &= has_item(polytope(), b_, k + lane);
        if (!load_item<Lanes>(b_, k + lane, polytope()) || !check_objective<Lanes>(b_, k + lane))
          return;
        lead += finish(k + lane, is_searched ? lane : -1) ? 1 : -1;
      }
    }
  }

  // One polytope, with a side of a column in each lane.
  void tighten(long long task) {
    const int parts = larger((b_.column_count + b_.column_group - 1) / b_.column_group, 1);
    const long long k = task / parts;
    const int offset = static_cast<int>(task % parts) * b_.column_group;
    const int sides = 2 * smaller(b_.column_group, b_.column_count - offset);
    const int* columns = b_.columns + offset;
    polytope().template unload<Lanes>();
    if (!load_item<Lanes>(b_, k, polytope())) return;
    open_box<Lanes>(b_, k, polytope(), columns, sides / 2);
    view_.wave.begin_task();
    view_.wave.p.forget();
    is_followed_ = false;
    for (int first = 0; first < sides && !polytope().is_empty(); first += kLanes) {
      LaneProgram programs[kLanes];
      for (int lane = 0; lane < kLanes; ++lane) {
        const int side = smaller(first + lane, sides - 1);
        double* costs = unit_costs_[lane];
        for (int j = 0; j < n_; ++j)
          costs[j] = columns[side / 2] != j ? 0.0 : side % 2 ? -1.0 : 1.0;
        programs[lane] = program_of(b_, k, {costs, costs}, infinity());
      }
      view_.search(programs, tableau_.team.cancellation);
      for (int side = first; side < smaller(first + kLanes, sides); ++side) {
        SideBound<Lanes> proven(polytope(), columns[side / 2], side % 2);
        Outcome out = prove(proven, side - first, infinity());
        Lanes::tally(b_.pivots + k, out.pivots);
        if (!is_settled(out, proven, infinity())) {
          follow_polytope();
          out = tableau_.minimise(proven, {infinity()}, [] {});
          Lanes::tally(b_.pivots + k, out.pivots);
        }
        record_side<Lanes>(b_, k, proven, out, columns[side / 2], side % 2);
      }
    }
  }

 private:
  static constexpr int kPatience = 8;

  struct Entry {
    const View& view;
    const Proposal& proposal;
    int lane;

    GPULP_METHOD double operator()(int j, int l) const { return view.entry(lane, proposal, j, l); }
  };

  Polytope& polytope() const { return tableau_.polytope(); }
  Proposal& proposal() const { return tableau_.w.proposal; }

  void follow_polytope() {
    if (!is_followed_) tableau_.follow_polytope(false);
    is_followed_ = true;
  }

  GPULP_METHOD bool is_enough(const LowerBound& proven, double cutoff) const {
    return proven.value() > cutoff || proven.value() == infinity() ||
           (end_.status == kLaneOptimal &&
            is_close(end_.objective, proven.value(), end_.cost_unit));
  }

  // For where multipliers in doubles fail. Returns whether the bound is then as good as it gets.
  bool prove_by_basis(LowerBound& proven, int lane, double cutoff) {
    Proposal& p = proposal();
    // Multiples prove no reduced costs, which probing needs.
    if (const double factor = end_.is_degenerate && end_.violated < 0 && !b_.probed_lo
                                  ? common_denominator(p.y, p.size)
                                  : 0) {
      for (int l = 0; l < p.size; ++l) multiples_[l] = whole_above(factor * p.y[l] - 0.5);
      proven.by_multiples<Lanes>({p.rows, multiples_, p.size}, factor);
      if (is_enough(proven, cutoff)) return true;
    }
    if (!view_.read_columns(lane, p)) return false;
    const DualBasis basis = p.dual(n_, end_.violated, end_.rising);
    const SmallInverse<Entry, false> inverse{{view_, p, lane}, p.size};
    proven.by_basis<Lanes>(basis, inverse, false, 0);
    if (is_enough(proven, cutoff)) return true;
    if (is_uncertain<Lanes>(polytope(), proven.costs())) {
      return end_.status == kLaneOptimal && proven.value() > -infinity() &&
             !has_wide_side(polytope(), [&](int j) { return view_.unit(lane, j); });
    }
    const double tolerable =
        end_.violated >= 0 ? 0.0 : allowed_gap(end_.objective, end_.cost_unit) / (2 * n_);
    proven.by_basis<Lanes>(basis, inverse, true, tolerable);
    return is_enough(proven, cutoff);
  }

  // The proofs in the order of their cost, until one is enough. Sets `x_` to an optimum.
  GPULP_METHOD Outcome prove(LowerBound& proven, int lane, double cutoff) {
    Proposal& p = proposal();
    end_ = view_.read(lane, polytope(), p);
    Outcome out{end_.pivots, polytope().is_empty()};
    out.unbounded = end_.status == kLaneUnbounded && !out.converged;
    if (out.converged || out.unbounded || end_.status == kLaneRunning) return out;

    const Weights y{p.rows, p.y, p.size + (end_.violated >= n_)};
    if (end_.violated >= 0) proven.by_farkas_ray<Lanes>(y);
    if (end_.violated < 0 && !end_.needs_pins) proven.by_multipliers<Lanes>(y);
    const bool enough = is_enough(proven, cutoff) || prove_by_basis(proven, lane, cutoff);
    out.converged = polytope().is_empty();
    if (!enough || out.converged || end_.status != kLaneOptimal) return out;

    const Ends given = polytope().given().columns;
    for (int j = 0; j < n_; ++j) x_[j] = clamped(view_.x(lane, j), given.lo[j], given.hi[j]);
    const double missed = larger(end_.missed, 0x1p-52 * end_.size);
    out.close = out.converged =
        missed * end_.cost_unit < allowed_gap(end_.objective, end_.cost_unit) &&
        end_.missed < kLoosestPrimal && !(end_.is_uneven && misses_a_row<Lanes>(polytope(), x_));
    return out;
  }

  bool prove_above(long long k, int lane, const LowerBound& below, const Outcome& out) {
    ItemUpperBound<Lanes> above(b_, k, polytope(), tableau_.inner());
    Proposal& p = proposal();
    if (out.close && view_.read_columns(lane, p)) {
      offer_point<Lanes>(
          above, polytope(), tableau_.inner().sides(), p, Entry{view_, p, lane}, x_,
          [&](int j) { return view_.unit(lane, j); }, kWavePrimal * end_.size, false);
    }
    above.record();
    return !out.unbounded && !(out.close && is_worth_more<Lanes>(above, below));
  }

  // A lane of -1 is none. Returns whether the wave has settled the LP.
  GPULP_METHOD bool finish(long long k, int lane) {
    ItemBound proven(b_, k, polytope());
    const double cutoff = cutoff_of(b_, k);
    const Outcome out = lane < 0 ? Outcome{} : prove(proven, lane, cutoff);
    if (lane < 0 || !is_settled(out, proven, cutoff) ||
        (b_.upper && !prove_above(k, lane, proven, out))) {
      take_over(k, proven, out.pivots);
      return false;
    }
    proven.record<Lanes>();
    b_.pivots[k] = out.pivots;
    b_.converged[k] = out.converged;
    if (!out.close) {
      write_solution<Lanes>(b_, k, nullptr, nullptr);
      return true;
    }
    const Proposal& p = proposal();
    const Ends sides = polytope().given().rows;
    const int m = polytope().a().m;
    double *x = b_.x + k * n_, *y = b_.duals + first_row(b_, k);
    for (int j = 0; j < n_; ++j) x[j] = x_[j];
    __builtin_memset(y, 0, sizeof(double) * m);
    for (int l = 0; l < p.size; ++l) {
      const int i = p.rows[l];
      if (i < m)
        y[i] = absolute(p.y[l] > 0 ? sides.lo[i] : sides.hi[i]) < infinity() ? p.y[l] : 0.0;
    }
    return true;
  }

  void take_over(long long k, ItemBound& proven, int pivots) {
    follow_polytope();
    solve_item<Lanes>(tableau_, b_, k, proven, pivots);
  }

  TableauEngine<Lanes, Team>& tableau_;
  const Batch& b_;
  const int n_;
  View view_;
  LaneEnd end_;  // of the lane that was read last
  double *x_, *multiples_;
  double* unit_costs_[kLanes];
  bool is_followed_ = false;  // whether the tableau knows of the loaded polytope
};

}  // namespace
}  // namespace gpulp
