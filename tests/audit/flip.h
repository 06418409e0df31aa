// Goes in front of the kernels when flip_roundings.py builds them. x86-64 and GCC only.
#pragma once

#include <xmmintrin.h>

#include <cstdlib>

static const int flipped_site =
    std::getenv("GPULP_FLIP") ? std::atoi(std::getenv("GPULP_FLIP")) : -1;

template <class Operation, class... Operands>
static __attribute__((noipa)) auto out_of_line(Operation operation, Operands&&... operands) {
  return operation(operands...);
}

struct Downward {
  unsigned saved = _mm_getcsr();
  Downward() { _MM_SET_ROUNDING_MODE(_MM_ROUND_DOWN); }
  ~Downward() { _mm_setcsr(saved); }
};

template <class Operation, class... Operands>
static inline auto flippable(int site, Operation operation, Operands&&... operands) {
  if (site != flipped_site) return operation(operands...);
  [[maybe_unused]] static const int reached = setenv("GPULP_REACHED", "1", 1);
  const Downward mode;
  return out_of_line(operation, operands...);
}
