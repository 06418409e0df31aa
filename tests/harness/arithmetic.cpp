// CUDA's directed operations, each by a change of the rounding mode.
#include <cfenv>
#include <cmath>
#include <cstring>

namespace {

template <class Operation>
double rounded(int mode, volatile double a, volatile double b, volatile double c,
               Operation operation) {
  std::fesetround(mode);
  const volatile double result = operation(a, b, c);
  std::fesetround(FE_TONEAREST);
  return result;
}

const auto add = [](double a, double b, double) { return a + b; };
const auto multiply = [](double a, double b, double) { return a * b; };
const auto divide = [](double a, double b, double) { return a / b; };
const auto fuse = [](double a, double b, double c) { return std::fma(a, b, c); };

}  // namespace

extern "C" {

double __dadd_ru(double a, double b) { return rounded(FE_UPWARD, a, b, 0, add); }
double __dadd_rd(double a, double b) { return rounded(FE_DOWNWARD, a, b, 0, add); }
double __dmul_ru(double a, double b) { return rounded(FE_UPWARD, a, b, 0, multiply); }
double __dmul_rd(double a, double b) { return rounded(FE_DOWNWARD, a, b, 0, multiply); }
double __ddiv_ru(double a, double b) { return rounded(FE_UPWARD, a, b, 0, divide); }
double __ddiv_rd(double a, double b) { return rounded(FE_DOWNWARD, a, b, 0, divide); }
double __fma_ru(double a, double b, double c) { return rounded(FE_UPWARD, a, b, c, fuse); }
double __fma_rd(double a, double b, double c) { return rounded(FE_DOWNWARD, a, b, c, fuse); }

double __longlong_as_double(long long bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

long long __double_as_longlong(double value) {
  long long bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}
}
