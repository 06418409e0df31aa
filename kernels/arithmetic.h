// Arithmetic on top of a platform's directed operations, for one double or for a vector of them.
//
// The headers in this folder include no standard header, because NVRTC has none. They expect
// cpu/lanes.h or cuda/lanes.h to be included first.
#pragma once

namespace gpulp {

template <class T>
GPULP_INLINE T larger(T a, T b) {
  return a > b ? a : b;
}

template <class T>
GPULP_INLINE T smaller(T a, T b) {
  return a < b ? a : b;
}

template <class T>
GPULP_INLINE T clamped(T x, T lo, T hi) {
  return smaller(larger(x, lo), hi);
}

// Products of interval ends, where an infinite end stands for large finite numbers: 0 * inf is 0.
template <class T>
GPULP_INLINE T times_up(T a, T b) {
  return ((a == 0.0) | (b == 0.0)) ? T{} : mul_up(a, b);
}

template <class T>
GPULP_INLINE T times_down(T a, T b) {
  return -times_up(-a, b);
}

// An upper bound on [a_lo, a_hi] * [b_lo, b_hi].
template <class T>
GPULP_INLINE T product_up(T a_lo, T a_hi, T b_lo, T b_hi) {
  return larger(larger(times_up(a_lo, b_lo), times_up(a_lo, b_hi)),
                larger(times_up(a_hi, b_lo), times_up(a_hi, b_hi)));
}

template <class T>
GPULP_INLINE T product_down(T a_lo, T a_hi, T b_lo, T b_hi) {
  return -product_up(-a_hi, -a_lo, b_lo, b_hi);
}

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
