// Intervals on top of a platform's directed operations, for one double or for a vector of them.
//
// The headers that a GPU compiles include no standard header, because NVRTC has none. They expect
// rounding_cpu.h or rounding_cuda.h to be included first.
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
GPULP_INLINE T mul_ends_up(T a, T b) {
  return ((a == 0.0) | (b == 0.0)) ? T{} : mul_up(a, b);
}

template <class T>
GPULP_INLINE T mul_ends_down(T a, T b) {
  return -mul_ends_up(-a, b);
}

// An infinite end means no bound. A result holds the exact one for all numbers of the operands.
template <class T>
struct Interval {
  T lo, hi;

  Interval() = default;
  GPULP_METHOD Interval(T point) : lo(point), hi(point) {}
  GPULP_METHOD Interval(T least, T most) : lo(least), hi(most) {}

  GPULP_METHOD Interval operator-() const { return {-hi, -lo}; }
  GPULP_METHOD Interval operator+(Interval b) const {
    return {add_down(lo, b.lo), add_up(hi, b.hi)};
  }
  GPULP_METHOD Interval operator-(Interval b) const { return *this + -b; }
  GPULP_METHOD Interval operator&(Interval b) const {
    return {larger(lo, b.lo), smaller(hi, b.hi)};
  }
  GPULP_METHOD T width() const { return add_up(hi, -lo); }
  GPULP_METHOD T magnitude() const { return larger(-lo, hi); }

  // The rest is for one double.
  GPULP_METHOD bool empty() const { return !(lo <= hi); }
  GPULP_METHOD bool holds_zero() const { return lo <= 0 && hi >= 0; }
  GPULP_METHOD bool bounded() const { return width() < infinity(); }

  // A finite double inside.
  GPULP_METHOD T centre() const { return clamped(bounded() ? lo + (hi - lo) / 2 : 0.0, lo, hi); }

  // The hull.
  GPULP_METHOD Interval operator|(Interval b) const {
    return empty() ? b : b.empty() ? *this : Interval{smaller(lo, b.lo), larger(hi, b.hi)};
  }
};

template <class T>
GPULP_INLINE T product_up(Interval<T> a, Interval<T> b) {
  return larger(larger(mul_ends_up(a.lo, b.lo), mul_ends_up(a.lo, b.hi)),
                larger(mul_ends_up(a.hi, b.lo), mul_ends_up(a.hi, b.hi)));
}

template <class T>
GPULP_INLINE T product_down(Interval<T> a, Interval<T> b) {
  return -product_up(-a, b);
}

// An upper bound on x / b, over the positive numbers of b, of which there are some.
template <class T>
GPULP_INLINE T quotient_up(T x, Interval<T> b) {
  return ((x > 0.0) & (b.lo <= 0.0)) ? T{} + infinity() : div_up(x, x > 0.0 ? b.lo : b.hi);
}

// The whole line where b holds zero.
template <class T>
GPULP_INLINE Interval<T> divided(Interval<T> a, Interval<T> b) {
  const auto positive = b.lo > 0.0;
  const auto regular = positive | (b.hi < 0.0);
  const Interval<T> size{positive ? b.lo : -b.hi, positive ? b.hi : -b.lo};
  const T far = T{} + infinity();
  return {regular ? -quotient_up(positive ? -a.lo : a.hi, size) : -far,
          regular ? quotient_up(positive ? a.hi : -a.lo, size) : far};
}

// The elements of a sweep, from two arrays of ends that need no padding.
template <class At>
GPULP_INLINE auto load_interval(At at, const double* lo, const double* hi) {
  return Interval<decltype(at.load(lo))>{at.load_unpadded(lo), at.load_unpadded(hi)};
}

}  // namespace gpulp
