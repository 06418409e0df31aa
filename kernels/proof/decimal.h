// The double nearest to a decimal, and on which side of it the decimal lies. It uses integers
// alone.
#pragma once

#include <cmath>
#include <string_view>

namespace gpulp {

// digits * 10^exponent.
struct Literal {
  unsigned long long digits = 0;
  int exponent = 0;
  int length = 0;  // of the digits, from the first that is not zero. Past 19 `digits` is void
  bool negative = false;
};

inline bool is_digit(char c) { return '0' <= c && c <= '9'; }

// Whether all of the text is a short literal, with an exponent of at most two digits.
inline bool read_literal(std::string_view text, Literal& out) {
  const char *p = text.data(), *end = p + text.size();
  if (text.empty() || text.size() > 60) return false;
  out = {};
  out.negative = *p == '-';
  p += *p == '-' || *p == '+';
  bool has_digit = false, has_point = false;
  for (; p < end && (is_digit(*p) || (*p == '.' && !has_point)); ++p) {
    if (*p == '.') {
      has_point = true;
      continue;
    }
    has_digit = true;
    out.length += out.length > 0 || *p != '0';
    out.digits = 10 * out.digits + (*p - '0');
    out.exponent -= has_point;
  }
  if (p == end || !has_digit) return has_digit;
  if ((*p != 'e' && *p != 'E') || ++p == end) return false;
  const int sign = *p == '-' ? -1 : 1;
  p += *p == '-' || *p == '+';
  if (p == end || end - p > 3) return false;
  int power = 0;
  for (; p < end && is_digit(*p); ++p) power = 10 * power + (*p - '0');
  out.exponent += sign * power;
  return p == end && power < 100;
}

// `side` is the sign of the literal less `nearest`. Returns false if 128 bits do not suffice.
inline bool round_literal(const Literal& x, double& nearest, int& side) {
  using Wide = unsigned __int128;
  if (x.length > 19 || x.exponent < -27 || x.exponent > 27) return false;
  nearest = side = 0;
  if (!x.digits) return true;
  unsigned long long five = 1;
  for (int k = std::abs(x.exponent); k > 0; --k) five *= 5;
  // The magnitude is (whole + a fraction that is positive if `inexact`) * 2^power.
  const int shift = x.exponent < 0 ? 64 + __builtin_clzll(x.digits) : 0;
  const Wide scaled = Wide(x.digits) << shift;
  const Wide whole = x.exponent < 0 ? scaled / five : scaled * five;
  const bool inexact = x.exponent < 0 && whole * five != scaled;
  const auto high = static_cast<unsigned long long>(whole >> 64);
  const int bits = high ? 128 - __builtin_clzll(high)
                        : 64 - __builtin_clzll(static_cast<unsigned long long>(whole));
  // A quotient has over 64 bits, so its fraction lies below those that are cut off.
  const int cut = bits > 53 ? bits - 53 : 0;
  const auto kept = static_cast<unsigned long long>(whole >> cut);
  const Wide rest = whole - (Wide(kept) << cut), half = Wide(1) << cut >> 1;
  const bool up = cut && (rest > half || (rest == half && (inexact || kept % 2)));
  const double size = std::ldexp(static_cast<double>(kept + up), cut + x.exponent - shift);
  nearest = x.negative ? -size : size;
  side = (up ? -1 : rest || inexact) * (x.negative ? -1 : 1);
  return true;
}

}  // namespace gpulp
