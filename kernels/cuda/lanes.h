// A warp, or a whole block, as a group of lanes. cpu/lanes.h describes the operations.
//
// Every thread of a group takes the same path through the kernels. Memory is written only inside
// `sweep`, `each` and `once`, which have a barrier on both sides. Blocks are whole warps.
// Loops of unknown length are not unrolled: there are hundreds, and NVRTC would take minutes.
#pragma once

#include "proof/rounding_cuda.h"

// Blocks have at most 256 threads, so that none of them has to spill a register.
#define GPULP_KERNEL extern "C" __global__ void __launch_bounds__(256, 1)

namespace gpulp {

constexpr int kWarp = 32;
constexpr unsigned kWholeWarp = 0xffffffffu;

// Every launch supplies this many doubles of shared memory, where the warps meet and a task keeps
// its Workspace.
constexpr int kReservedDoubles = 8 * kWarp;
extern __shared__ double shared_memory[];

template <bool kWholeBlock, int kRows>
struct Group {
  using Vec = double;
  static constexpr int kRowsAtOnce = kRows;

  GPULP_INLINE int rank() { return kWholeBlock ? threadIdx.x : threadIdx.x % kWarp; }
  GPULP_INLINE int size() { return kWholeBlock ? blockDim.x : kWarp; }

  GPULP_INLINE void barrier() {
    if constexpr (kWholeBlock) {
      __syncthreads();
    } else {
      __syncwarp();
    }
  }

  // Neighbouring threads hold neighbouring elements, so that accesses coalesce.
  struct At {
    int element, count;

    GPULP_METHOD double load(const double* p) const { return element < count ? p[element] : 0.0; }
    GPULP_METHOD double load_unpadded(const double* p) const { return load(p); }
    GPULP_METHOD void prefetch(const double*) const {}
    GPULP_METHOD double index() const { return element; }

    GPULP_METHOD void store(double* p, double value) const {
      if (element < count) p[element] = value;
    }

    GPULP_METHOD void store_unpadded(double* p, double value) const { store(p, value); }

    GPULP_METHOD int append(int* list, int length, bool chosen) const {
      const unsigned votes = __ballot_sync(kWholeWarp, chosen);
      int before = __popc(votes & ((1u << threadIdx.x % kWarp) - 1)), total = __popc(votes);
      if (size() > kWarp) {
        meet(total, 0);
        total = 0;
#pragma unroll 1
        for (int warp = 0; warp < size() / kWarp; ++warp) {
          if (warp == rank() / kWarp) before += total;
          total += static_cast<int>(shared_memory[warp]);
        }
      }
      if (chosen) list[length + before] = element;
      return length + total;
    }
  };

  template <class Body>
  GPULP_INLINE void sweep(int count, Body body) {
    barrier();
#pragma unroll 1
    for (int first = 0; first < count; first += size()) body(At{first + rank(), count});
    barrier();  // after a sweep
  }

  template <class Body>
  GPULP_INLINE void each(int count, Body body) {
    barrier();
#pragma unroll 1
    for (int i = rank(); i < count; i += size()) body(i);
    barrier();
  }

  template <class Body>
  GPULP_INLINE void once(Body body) {
    barrier();
    if (rank() == 0) body();
    barrier();  // after a single thread
  }

  GPULP_INLINE void tally(long long* counter, int amount) {
    if (rank() == 0) atomicAdd(reinterpret_cast<unsigned long long*>(counter), 0ULL + amount);
  }

  GPULP_INLINE double splat(double x) { return x; }

  // Every thread gets the same result from each of these, even where some hold NaN.
  GPULP_CALLED double max(double v) {
    return reduce(v, [](double a, double b) { return fmax(a, b); });
  }

  GPULP_CALLED double min(double v) {
    return reduce(v, [](double a, double b) { return fmin(a, b); });
  }

  GPULP_CALLED double sum_up(double v) {
    return reduce(v, [](double a, double b) { return add_up(a, b); });
  }

  // The even lanes sum one and the odd lanes the other.
  GPULP_INLINE void sum_both_up(double a, double b, double& sum_a, double& sum_b) {
    const bool odd = threadIdx.x % 2;
    double v = add_up(odd ? b : a, __shfl_xor_sync(kWholeWarp, odd ? a : b, 1));
    for (int bit = 2; bit < kWarp; bit *= 2) v = add_up(v, __shfl_xor_sync(kWholeWarp, v, bit));
    const double other = __shfl_xor_sync(kWholeWarp, v, 1);
    sum_a = odd ? other : v;
    sum_b = odd ? v : other;
    if (size() == kWarp) return;
    meet(sum_a, sum_b);
    sum_a = over_warps(shared_memory, [](double x, double y) { return add_up(x, y); });
    sum_b = over_warps(shared_memory + kWarp, [](double x, double y) { return add_up(x, y); });
  }

 private:
  // Publishes two values of each warp to the block.
  GPULP_INLINE void meet(double first, double second) {
    __syncthreads();
    if (threadIdx.x % kWarp == 0) {
      shared_memory[threadIdx.x / kWarp] = first;
      shared_memory[kWarp + threadIdx.x / kWarp] = second;
    }
    __syncthreads();  // after the warps have written
  }

  template <class Combine>
  GPULP_INLINE double over_warps(const double* values, Combine combine) {
    double v = values[0];
#pragma unroll 1
    for (int warp = 1; warp < size() / kWarp; ++warp) v = combine(v, values[warp]);
    return v;
  }

  template <class Combine>
  GPULP_INLINE double reduce(double v, Combine combine) {
    for (int bit = 1; bit < kWarp; bit *= 2) v = combine(v, __shfl_xor_sync(kWholeWarp, v, bit));
    if (size() == kWarp) return v;
    meet(v, 0);
    return over_warps(shared_memory, combine);
  }
};

using Warp = Group<false, 2>;
using Block = Group<true, 8>;

}  // namespace gpulp
