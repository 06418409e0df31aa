// A run of LPs in a wave. A lane that has finished has its bound proven, and takes the next LP.
//
// An LP's number is that of its item. In a tightening, each polytope has two for each column.
#pragma once

#include "search/lockstep/lane_proof.h"
#include "search/tasks.h"

namespace gpulp {
namespace {

// `Rest` owns the proofs' memory, and takes over an LP that a lane has not settled. On a CPU it is
// a tableau, and on a GPU it leaves a mark for another kernel.
template <class View, class Rest, bool kTightens>
class WaveTasks {
 public:
  // `own` is memory that no other lane reads, and `room` at least the number of columns.
  GPULP_METHOD WaveTasks(Rest& rest, Arena& arena, Arena& own, const Batch& b, int room)
      : rest_(rest),
        b_(b),
        view_(arena, own, b, room),
        x_(own.doubles(room)),
        multiples_(own.doubles(room + 2)) {}

  // The LPs from `next` to last - 1, of which there must be one.
  GPULP_MEMBER void run(long long next, long long last) {
    constexpr int kRefill = View::kStepsPerRefill * Lanes::kAbreast, kNever = 1 << 30;
    Place places[kLanes];
    LaneProgram programs[kLanes];
    programs[0] = program_of(place_of(next));
    for (int lane = 1; lane < kLanes; ++lane) programs[lane] = programs[0];
    rest_.polytope().template unload<Lanes>();
    view_.wave.begin_task();
    if (kTightens && kLanes > 1) view_.wave.p.forget();
    lead_ = kPatience;
    loaded_ = -1;
    Flags busy{};
    GPULP_ROLLED
    for (;;) {
      // Once most LPs have gone to the tableau, the others go there at once.
      for (; Rest::kThorough && lead_ <= 0 && next < last; ++next) finish(place_of(next), -1);
      const Flags fresh = !busy & (Lanes::ranks(!busy) < static_cast<double>(last - next));
      const Doubles ranks = Lanes::ranks(fresh);
      for (int lane = 0; lane < kLanes; ++lane) {
        if (!Lanes::get(fresh, lane)) continue;
        places[lane] = place_of(next + static_cast<int>(Lanes::get(ranks, lane)));
        programs[lane] = program_of(places[lane]);
      }
      next += Lanes::count(fresh);
      busy |= fresh;
      if (!Lanes::count(busy) || !rest_.team.may_continue(0)) return;
      if (any(fresh)) view_.begin(programs, fresh);
      if (!kTightens && b_.a_lo.stride) prefetch_items(next);
      view_.wave.iterate(rest_.team, next < last ? kRefill : kNever);

      const Flags done = busy & (view_.wave.status != kLaneRunning);
      if (any(done)) view_.conclude();
      GPULP_ROLLED
      for (int lane = 0; lane < kLanes; ++lane) {
        if (Lanes::get(done, lane)) lead_ += finish(places[lane], lane) ? 1 : -1;
      }
      busy &= !done;
    }
  }

 private:
  using Proof = LaneProof<View, Rest::kThorough>;
  static constexpr int kPatience = 8;

  // It is no member, since a GPU keeps a struct that points into itself out of its registers.
  GPULP_METHOD Proof proof_of(int lane) const {
    return {view_, lane,       rest_.polytope(),       rest_.proposal(),
            x_,    multiples_, b_.probed_lo != nullptr};
  }

  // Of an LP in its batch.
  struct Place {
    long long item;
    int column;
    bool upper;
  };

  GPULP_METHOD Place place_of(long long lp) const {
    if (!kTightens) return {lp};
    const long long item = lp / (2 * b_.column_count);
    return {item, b_.columns[lp / 2 - item * b_.column_count], lp % 2 != 0};
  }

  // The matrices of the next wave arrive while this one pivots.
  GPULP_METHOD void prefetch_items(long long first) const {
    Lanes::prefetch(b_.a_lo.data + first * b_.a_lo.stride,
                    smaller(kLanes * b_.a_lo.stride, 1024LL));
  }

  GPULP_METHOD LaneProgram program_of(Place place) const {
    const long long k = place.item;
    const Matrix a = matrix_of(b_, k);
    if (!kTightens)
      return {{a.lo, a.hi}, costs_of(b_, k), sides_of(b_, k), a.m, a.n, 1, cutoff_of(b_, k)};
    return {{a.lo, a.hi}, {},           sides_of(b_, k),         a.m, a.n, 1,
            infinity(),   place.column, place.upper ? -1.0 : 1.0};
  }

  // A lane of -1 is none. Returns whether the wave has settled the LP.
  GPULP_METHOD bool finish(Place place, int lane) {
    const long long k = place.item;
    Polytope& polytope = rest_.polytope();
    if (loaded_ != k && !has_item(polytope, b_, k)) {
      rest_.forget_polytope();
      is_bad_ = is_bad_ || !load_item<Lanes>(b_, k, polytope);
    }
    loaded_ = k;
    is_bad_ = is_bad_ || (!kTightens && !check_objective<Lanes>(b_, k));
    if (is_bad_) return true;
    if constexpr (kTightens) {
      return finish_side(k, place.column, place.upper, lane);
    } else {
      return finish_item(k, lane);
    }
  }

  GPULP_METHOD bool finish_side(long long k, int column, bool upper, int lane) {
    open_side(b_, k, rest_.polytope(), column, upper);
    SideBound<Lanes> proven(rest_.polytope(), column, upper);
    Outcome out = lane < 0 ? Outcome{} : proof_of(lane).from_below(proven, infinity());
    const bool settled = is_settled(out, proven, infinity());
    if (!settled) out = rest_.minimise(proven, out);
    Lanes::tally(b_.pivots + k, out.pivots);
    record_side<Lanes>(b_, k, proven, out, column, upper);
    return settled;
  }

  GPULP_METHOD bool finish_item(long long k, int lane) {
    ItemBound proven(b_, k, rest_.polytope());
    const double cutoff = cutoff_of(b_, k);
    Proof proof = proof_of(lane);
    const Outcome out = lane < 0 ? Outcome{} : proof.from_below(proven, cutoff);
    if (lane < 0 || !is_settled(out, proven, cutoff) || !has_upper_bound(k, proof, proven, out)) {
      rest_.take_over(b_, k, proven, out.pivots);
      return false;
    }
    proven.record<Lanes>();
    b_.pivots[k] = out.pivots;
    b_.converged[k] = out.converged;
    if (out.close) {
      write_optimum(k);
    } else {
      write_solution<Lanes>(b_, k, nullptr, nullptr);
    }
    return true;
  }

  // True if none is wanted, too.
  GPULP_METHOD bool has_upper_bound(long long k, Proof& proof, const LowerBound& below,
                                    const Outcome& out) {
    if constexpr (Rest::kThorough) {
      if (!b_.upper) return true;
      ItemUpperBound<Lanes> above(b_, k, rest_.polytope(), rest_.inner());
      if (out.close) proof.from_above(above, rest_.inner().sides());
      above.record();
      return !out.unbounded && !(out.close && is_worth_more<Lanes>(above, below));
    }
    return true;
  }

  GPULP_METHOD void write_optimum(long long k) const {
    const Proposal& p = rest_.proposal();
    const Ends sides = rest_.polytope().given().rows;
    const int m = rest_.polytope().a().m;
    double *x = b_.x + k * b_.n, *y = b_.duals + first_row(b_, k);
    Lanes::each(b_.n, [&](int j) { x[j] = x_[j]; });
    Lanes::each(m, [&](int i) { y[i] = 0; });
    Lanes::each(p.size, [&](int l) {
      const int i = p.rows[l];
      if (i < m)
        y[i] = absolute(p.y[l] > 0 ? sides.lo[i] : sides.hi[i]) < infinity() ? p.y[l] : 0.0;
    });
  }

  Rest& rest_;
  const Batch& b_;
  View view_;
  double *const x_, *const multiples_;
  int lead_;          // of the LPs that the wave has settled over the others
  long long loaded_;  // the item whose polytope the proofs have
  bool is_bad_ = false;
};

}  // namespace
}  // namespace gpulp
