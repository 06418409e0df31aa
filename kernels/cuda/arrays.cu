// The small kernels around the others.
#include "cuda/lanes.h"

#include "proof/batch_claims.h"

using namespace gpulp;

// A user's array. `kind` is NumPy's letter for its numbers, or 'B' for bfloat16.
struct Strided {
  const char* data;
  long long lengths[3], strides[3];
  int kind, bytes;
};

template <class T>
GPULP_INLINE T load_as(const char* place) {
  return *reinterpret_cast<const T*>(place);
}

// A cast would flush subnormals, since CuPy compiles with -ftz=true.
GPULP_INLINE double from_single(unsigned bits) {
  double value;
  asm("cvt.f64.f32 %0, %1;" : "=d"(value) : "f"(__uint_as_float(bits)));
  return value;
}

GPULP_INLINE double from_half(unsigned short bits) {
  double value;
  asm("cvt.f64.f16 %0, %1;" : "=d"(value) : "h"(bits));
  return value;
}

// The exact value, or NaN for an integer beyond 2^53.
GPULP_INLINE double widened(const char* place, int kind, int bytes) {
  using Word = unsigned long long;
  const Word bits = bytes == 8   ? load_as<Word>(place)
                    : bytes == 4 ? load_as<unsigned>(place)
                    : bytes == 2 ? load_as<unsigned short>(place)
                                 : load_as<unsigned char>(place);
  if (kind == 'b') return bits != 0;
  if (kind == 'B') return from_single(bits << 16);
  if (kind == 'f')
    return bytes == 8   ? __longlong_as_double(bits)
           : bytes == 4 ? from_single(bits)
                        : from_half(bits);
  const Word sign = kind == 'i' ? bits & 1ULL << (8 * bytes - 1) : 0;
  const Word size = sign ? 2 * sign - bits : bits;
  return size > 1ULL << 53 ? __longlong_as_double(-1) : sign ? -1.0 * size : 1.0 * size;
}

GPULP_KERNEL widen(Strided in, double* out) {
  const long long count = in.lengths[0] * in.lengths[1] * in.lengths[2];
  const long long first = 1LL * blockIdx.x * blockDim.x + threadIdx.x;
  for (long long k = first; k < count; k += 1LL * gridDim.x * blockDim.x) {
    const long long line = k / in.lengths[2];
    const long long offset = line / in.lengths[1] * in.strides[0] +
                             line % in.lengths[1] * in.strides[1] +
                             k % in.lengths[2] * in.strides[2];
    out[k] = widened(in.data + offset, in.kind, in.bytes);
  }
}

GPULP_KERNEL close_boxes(Batch b) {
  if (b.totals[kBadInput]) return;
  for (long long k = blockIdx.x; k < b.count; k += gridDim.x) close_box<Block>(b, k);
}

// For the self-test: each directed operation on `count` triples.
GPULP_KERNEL probe_rounding(const double* in, int count, double* out) {
  Block::each(count, [&](int k) {
    const double a = in[k], b = in[count + k], c = in[2 * count + k];
    out[k] = add_up(a, b);
    out[count + k] = add_down(a, b);
    out[2 * count + k] = mul_up(a, b);
    out[3 * count + k] = div_up(a, b);
    out[4 * count + k] = fma_up(a, b, c);
    out[5 * count + k] = fma_down(a, b, c);
  });
}
