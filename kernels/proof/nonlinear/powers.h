// Products, quotients and whole powers of single intervals, on a CPU.
#pragma once

#include "proof/rounding_cpu.h"

#include "proof/interval.h"

namespace gpulp {
namespace {

using Range = Interval<double>;

const Range kLine{-__builtin_inf(), __builtin_inf()}, kNothing{__builtin_inf(), -__builtin_inf()};
const Range kNonNegative{0, __builtin_inf()};

inline Range operator*(Range a, Range b) {
  if (a.hi < 0) a = -a, b = -b;
  if (a.lo > 0 && a.hi < infinity()) {
    return {-mul_up(b.lo < 0 ? a.hi : a.lo, -b.lo), mul_up(b.hi < 0 ? a.lo : a.hi, b.hi)};
  }
  return {product_down(a, b), product_up(a, b)};
}

// The x within `known` for which x b lies in `product` for some b of `factor` other than zero.
inline Range quotient(Range product, Range factor, Range known = kLine) {
  const auto part = [&](Range a, Range b) {
    return b.hi > 0 ? Range{-quotient_up(-a.lo, b), quotient_up(a.hi, b)} & known : kNothing;
  };
  return part(product, factor) | part(-product, -factor);
}

// The same where b may be zero too.
inline Range other_factor(Range product, Range factor, Range known) {
  return product.holds_zero() && factor.holds_zero() ? known : quotient(product, factor, known);
}

// Of x >= 0.
inline double power_up(double x, int exponent, double sign = 1) {
  double result = sign;
  for (; exponent; exponent /= 2, x = sign * mul_up(sign * x, x)) {
    if (exponent % 2) result = mul_ends_up(result, x);
  }
  return sign * result;
}

inline double power_down(double x, int exponent) { return power_up(x, exponent, -1); }

inline Range power(Range x, int exponent) {
  const auto of_positive = [&](Range part) {
    return part.empty() ? kNothing
                        : Range{power_down(part.lo, exponent), power_up(part.hi, exponent)};
  };
  const Range right = of_positive(x & kNonNegative), left = of_positive(-x & kNonNegative);
  return right | (exponent % 2 ? -left : left);
}

// The roots of a range of numbers >= 0. The library's guess is moved until its power shows it
// right.
inline Range root(Range y, int exponent) {
  const auto guess = [&](double v) {
    return exponent == 2 ? __builtin_sqrt(v) : __builtin_pow(v, 1.0 / exponent);
  };
  Range x{guess(y.lo), guess(y.hi)};
  for (double step = 0x1p-52; power_up(x.lo, exponent) > y.lo; step *= 4)
    x.lo *= larger(1 - step, 0.0);
  for (double step = 0x1p-52; power_down(x.hi, exponent) < y.hi; step *= 4) x.hi *= 1 + step;
  return x;
}

// The x within `known` whose power lies in y.
inline Range power_preimage(Range y, int exponent, Range known) {
  const auto roots = [&](Range part) { return part.empty() ? kNothing : root(part, exponent); };
  const Range right = roots(y & kNonNegative),
              left = exponent % 2 ? roots(-y & kNonNegative) : right;
  return (right & known) | (-left & known);
}

}  // namespace
}  // namespace gpulp
