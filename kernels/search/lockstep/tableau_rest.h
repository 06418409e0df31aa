// On a CPU, the tableau takes over an LP that a wave has not settled.
#pragma once

#include "search/small/inner_point.h"
#include "search/tasks.h"

namespace gpulp {

template <class L, class Team>
class TableauRest {
 public:
  static constexpr bool kThorough = true;
  Team& team;

  explicit TableauRest(TableauEngine<L, Team>& engine) : team(engine.team), engine_(engine) {}

  Polytope& polytope() const { return engine_.polytope(); }
  InnerPolytope& inner() const { return engine_.inner(); }
  Proposal& proposal() const { return engine_.w.proposal; }
  void forget_polytope() { is_followed_ = false; }

  void take_over(const Batch& b, long long k, ItemBound& proven, int pivots) {
    follow_polytope();
    solve_item<L>(engine_, b, k, proven, pivots);
  }

  Outcome minimise(LowerBound& proven, const Outcome& before) {
    if (polytope().is_empty()) return before;
    follow_polytope();
    Outcome out = engine_.minimise(proven, {infinity()}, [] {});
    out.pivots += before.pivots;
    return out;
  }

 private:
  void follow_polytope() {
    if (!is_followed_) engine_.follow_polytope(false);
    is_followed_ = true;
  }

  TableauEngine<L, Team>& engine_;
  bool is_followed_ = false;  // whether the tableau knows of the loaded polytope
};

}  // namespace gpulp
