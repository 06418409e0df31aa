// Aligned memory for the kernels.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

#include "proof/types.h"

namespace gpulp {

class Memory {
 public:
  Memory() = default;

  // The pages of a large zeroed block cost nothing until they are used.
  Memory(long long doubles, bool zeroed) : size_(doubles) {
    const std::size_t bytes = (doubles + kPadding) * sizeof(double);
    block_.reset(static_cast<double*>(zeroed ? std::calloc(bytes, 1) : std::malloc(bytes)));
    if (!block_) throw std::bad_alloc();
  }

  long long size() const { return block_ ? size_ : -1; }

  double* data() const {
    return block_.get() +
           -reinterpret_cast<std::uintptr_t>(block_.get()) / sizeof(double) % kPadding;
  }

 private:
  struct Free {
    void operator()(double* block) const { std::free(block); }
  };

  std::unique_ptr<double, Free> block_;
  long long size_ = 0;
};

}  // namespace gpulp
