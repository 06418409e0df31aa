// The choice of a best candidate across lanes.
#pragma once

#include "proof/interval.h"

namespace gpulp {

// The first index with the largest positive score: the same answer for any number of lanes.
template <class L>
struct ArgMax {
  using Vec = typename L::Vec;
  Vec scores{};
  Vec indices{};

  GPULP_METHOD void offer(Vec score, Vec index) {
    indices = score > scores ? index : indices;
    scores = larger(score, scores);
  }

  // Every lane gets the result, which is -1 if no score was positive.
  GPULP_METHOD int winner(double& score) const {
    score = L::max(scores);
    if (!(score > 0)) return -1;
    return static_cast<int>(L::min(scores == score ? indices : L::splat(infinity())));
  }
};

}  // namespace gpulp
