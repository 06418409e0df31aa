// What the kernels use of CUDA, in terms of the harness. It goes in front of their source.
//
// That is compiled with -fsanitize=thread, but not linked with the sanitiser: memory.cpp supplies
// the hooks, and so sees every load and store.
#pragma once

#include <math.h>

#include <cstdio>
#include <utility>

#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline __attribute__((always_inline))
#define __noinline__ __forceinline__
#define __launch_bounds__(threads, blocks)

// A barrier is known by its address, so the compiler must not make two of one.
#ifdef __clang__
#define HARNESS_MEETING __attribute__((noduplicate))
#else
#define HARNESS_MEETING
#endif

struct Dimension {
  unsigned x;
};

extern "C" {
Dimension harness_thread(), harness_block(), harness_threads(), harness_blocks();
HARNESS_MEETING void __syncthreads();
HARNESS_MEETING void __syncwarp();
HARNESS_MEETING double __shfl_xor_sync(unsigned mask, double value, int bits);
HARNESS_MEETING unsigned __ballot_sync(unsigned mask, int predicate);
unsigned long long atomicAdd(unsigned long long* counter, unsigned long long amount);
double __dadd_ru(double, double), __dadd_rd(double, double);
double __dmul_ru(double, double), __dmul_rd(double, double);
double __ddiv_ru(double, double), __ddiv_rd(double, double);
double __fma_ru(double, double, double), __fma_rd(double, double, double);
double __longlong_as_double(long long);
long long __double_as_longlong(double);
}

#define threadIdx harness_thread()
#define blockIdx harness_block()
#define blockDim harness_threads()
#define gridDim harness_blocks()
#define __popc __builtin_popcount
#define __umul64hi(a, b) \
  static_cast<unsigned long long>(static_cast<unsigned __int128>(a) * (b) >> 64)

template <class... Parameters, std::size_t... k>
void harness_call(void (*kernel)(Parameters...), void** values, std::index_sequence<k...>) {
  kernel(*static_cast<Parameters*>(values[k])...);
}

template <class... Parameters>
void harness_call(void (*kernel)(Parameters...), void** values) {
  harness_call(kernel, values, std::index_sequence_for<Parameters...>());
}

template <class T>
const char* harness_type() {
  return __PRETTY_FUNCTION__;
}

// A line for each parameter: its size, and a text that names its type.
template <class... Parameters>
void harness_describe(void (*)(Parameters...), char* text) {
  ((text += std::snprintf(text, 256, "%zu %s\n", sizeof(Parameters), harness_type<Parameters>())),
   ...);
}

#define HARNESS_EXPORT(kernel)                                                   \
  extern "C" void call_##kernel(void** values) { harness_call(kernel, values); } \
  extern "C" void describe_##kernel(char* text) { harness_describe(kernel, text); }
