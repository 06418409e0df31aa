// The elementary functions with proven enclosures: Taylor series in interval arithmetic, with their
// remainders. The C library promises no error bound.
#pragma once

#include <cmath>

#include "proof/nonlinear/powers.h"

namespace gpulp {
namespace {

// The doubles on either side.
const Range kLogTwo{0x1.62e42fefa39efp-1, 0x1.62e42fefa39f0p-1};
const Range kHalfPi{0x1.921fb54442d18p0, 0x1.921fb54442d19p0};

inline Range exp_at(double x) {
  if (x < -750) return {0, 0x1p-1074};
  if (x > 710) return {0x1.fffffffffffffp1023, infinity()};
  const int k = static_cast<int>(x * 1.4427 + (x < 0 ? -0.5 : 0.5));
  const Range r = Range(x) - kLogTwo * k;
  // In Horner's form the rest of the series is e^t for some t between 0 and r, and |r| < 0.4.
  Range sum{0.5, 2};
  for (int term = 15; term > 0; --term) sum = quotient(r * sum, term) + 1;
  return sum * std::ldexp(1.0, k / 2) * std::ldexp(1.0, k - k / 2);
}

// Of a finite x > 0, as log m = 2 (u + u^3 / 3 + ...) with u = (m - 1) / (m + 1).
inline Range log_at(double x) {
  int k;
  double m = std::frexp(x, &k);
  if (m < 0.7) m *= 2, --k;
  const Range u = quotient(Range(m) - 1, Range(m) + 1), square = power(u, 2);
  // The rest is 1 / 25 + u^2 / 27 + ..., with u^2 < 0.04.
  Range sum{0, 0.05};
  for (int term = 23; term > 0; term -= 2) sum = square * sum + quotient(1, term);
  return u * sum * 2 + kLogTwo * k;
}

inline Range exp_of(Range x) { return Range{exp_at(x.lo).lo, exp_at(x.hi).hi} & kNonNegative; }

// Over the positive part.
inline Range log_of(Range x) {
  if (!(x.hi > 0)) return kNothing;
  return {x.lo > 0 ? log_at(x.lo).lo : -infinity(),
          x.hi < infinity() ? log_at(x.hi).hi : infinity()};
}

// x^y is defined where x > 0, where x = 0 and y >= 0, and where x < 0 and y is whole.
// Whether the last may be so anywhere in these ranges.
inline bool may_have_negative_base(Range x, Range y) { return x.lo < 0 && std::ceil(y.lo) <= y.hi; }

// Over the points where it is defined.
inline Range real_power(Range x, Range y) {
  Range found = x.hi > 0 ? exp_of(y * log_of(x)) : kNothing;
  if (x.holds_zero() && y.hi > 0) found = found | 0;
  if (x.holds_zero() && y.holds_zero()) found = found | 1;
  if (!may_have_negative_base(x, y)) return found;
  const double size = exp_of(y * log_of(-x)).hi;
  return found | Range{-size, size};
}

// sin(x + quarters pi / 2), for |x| < 1e9.
inline Range sine_at(double x, int quarters) {
  const int k = static_cast<int>(x / kHalfPi.lo + (x < 0 ? -0.5 : 0.5));
  const Range r = Range(x) - kHalfPi * k, square = power(r, 2);
  const bool cosine = (k + quarters) & 1;
  // The terms alternate and shrink, since |r| < 0.8, so the rest lies between 0 and its first.
  Range sum{0, 1};
  for (int term = 21 - cosine; term > 1; term -= 2)
    sum = Range(1) - quotient(square * sum, term * (term - 1));
  if (!cosine) sum = r * sum;
  return (k + quarters) & 2 ? -sum : sum;
}

inline Range sine_of(Range x, int quarters) {
  const Range unit{-1, 1};
  if (!(x.magnitude() < 1e9 && x.width() < 7)) return unit;
  Range found = sine_at(x.lo, quarters) | sine_at(x.hi, quarters);
  // Between the ends, its extremes lie at whole multiples of pi / 2.
  const Range turns = quotient(x, kHalfPi);
  for (int k = static_cast<int>(std::ceil(turns.lo)); k <= turns.hi; ++k) {
    if ((k + quarters) & 1) found = found | Range((k + quarters) & 2 ? -1 : 1);
  }
  return found & unit;
}

// Of an x >= 0.
inline Range atan_at(double x) {
  if (x == infinity()) return kHalfPi;
  Range t = x > 1 ? quotient(1, x) : Range(x);
  // Each step halves the angle, which leaves t < 0.1.
  for (int step = 0; step < 3; ++step) t = quotient(t, root(power(t, 2) + 1, 2) + 1);
  // The terms alternate and shrink, so the rest lies between 0 and its first.
  Range sum{0, 0.06};
  for (int term = 17; term > 0; term -= 2) sum = quotient(1, term) - power(t, 2) * sum;
  return x > 1 ? kHalfPi - t * sum * 8 : t * sum * 8;
}

// Of an x >= 0. It is log(x + sqrt(x^2 + 1)), and lies between x - x^3 / 6 and x.
inline Range asinh_at(double x) {
  if (x == infinity()) return {0, x};
  if (x > 1) return log_at(x) + log_of(root(power(quotient(1, x), 2) + 1, 2) + 1);
  const Range series{(Range(x) - quotient(power(Range(x), 3), 6)).lo, x};
  return series & log_of(root(power(Range(x), 2) + 1, 2) + x);
}

// For an odd function that rises.
inline Range odd_of(Range x, Range (*at)(double)) {
  return {x.lo < 0 ? -at(-x.lo).hi : at(x.lo).lo, x.hi < 0 ? -at(-x.hi).lo : at(x.hi).hi};
}

// The inverses of those two, for an x >= 0. Past a right angle, any tangent will do.
inline Range tan_at(double x) {
  return x < 1.57 ? quotient(sine_at(x, 0), sine_at(x, 1)) : Range{0, infinity()};
}

inline Range sinh_at(double x) { return (exp_at(x) - exp_at(-x)) * 0.5; }

}  // namespace
}  // namespace gpulp
