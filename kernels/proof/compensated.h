// Upper bounds on sums of products, in twice the working precision.
#pragma once

#include "proof/interval.h"

namespace gpulp {

// Adds a * b to head + tail, so that head + tail stays an upper bound on the sum.
//
// For any doubles p and s,  head + a b = s + (head + p - s) + (a b - p),  and both brackets are
// rounded up into the tail. With p near a b and s near head + p they are tiny and mostly exact.
// An infinite operand or an overflow leaves inf or NaN, which `total_up` reads as +inf.
template <class T>
GPULP_INLINE void accumulate_up(T a, T b, T& head, T& tail) {
  const auto zero = (a == 0.0) | (b == 0.0);
  a = zero ? T{} : a;
  b = zero ? T{} : b;
  const T p = mul_up(a, b), s = add_up(head, p);
  const auto head_leads = absolute(head) > absolute(p);
  const T sum_error = add_up(add_up(head_leads ? head : p, -s), head_leads ? p : head);
  tail = add_up(tail, add_up(sum_error, fma_up(a, b, -p)));
  head = s;
}

GPULP_INLINE double total_up(double head, double tail) {
  return absolute(head) < infinity() && absolute(tail) < infinity() ? add_up(head, tail)
                                                                    : infinity();
}

}  // namespace gpulp
