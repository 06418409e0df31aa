// What the scheduler and the memory checks share.
#pragma once

#include <cstddef>
#include <cstdint>

constexpr int kWarp = 32, kMaxThreads = 1024;
constexpr std::size_t kStackBytes = 1 << 17, kMaxSharedBytes = 1 << 18, kArgumentBytes = 4096;

// A clock ticks at every launch, block and barrier. These say when the latest of each was.
struct State {
  bool in_kernel;
  int thread, block, threads, blocks;
  std::uint32_t now = 1, launch_start, block_start, block_barrier;
  std::uint32_t warp_barrier[kMaxThreads / kWarp];
  char* stack;
  alignas(16) char arguments[kArgumentBytes];
};

extern State state;

// Ends the launch.
[[noreturn]] void fail(const char* complaint);

void reset_shared_memory(std::size_t bytes);
