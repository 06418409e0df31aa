// Grids, blocks and warps. Each CUDA thread is a fibre that runs until it has to wait for others.
// Blocks start in a shuffled order, and the next thread to run is drawn at random.

// The checked longjmp refuses to change stacks.
#undef _FORTIFY_SOURCE
#define _XOPEN_SOURCE 700
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cfenv>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

#include "state.h"

State state;

namespace {

struct Fibre {
  jmp_buf resume;
  char* stack;
};

struct Meeting {
  int arrived;
  const void* site;
  double brought[kWarp], shown[kWarp];
};

Fibre fibres[kMaxThreads];
Meeting block_meeting, warp_meetings[kMaxThreads / kWarp];
std::vector<int> ready;
int unfinished;
std::minstd_rand dice;
jmp_buf host;
void (*kernel)(void**);
void** values;
char message[200];

[[noreturn]] void run_another() {
  if (ready.empty()) {
    if (unfinished) fail("a divergent barrier: some threads wait for others that never come");
    _longjmp(host, 1);
  }
  std::swap(ready[dice() % ready.size()], ready.back());
  state.thread = ready.back();
  state.stack = fibres[state.thread].stack;
  ready.pop_back();
  _longjmp(fibres[state.thread].resume, 1);
}

__attribute__((noinline)) void pause() {
  if (!_setjmp(fibres[state.thread].resume)) run_another();
}

void fibre_main() {
  if (!_setjmp(fibres[state.thread].resume)) _longjmp(host, 1);
  for (;; pause()) {
    kernel(values);
    --unfinished;
  }
}

void create_fibre(int thread) {
  if (!fibres[thread].stack) fibres[thread].stack = static_cast<char*>(std::malloc(kStackBytes));
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = fibres[thread].stack;
  context.uc_stack.ss_size = kStackBytes;
  makecontext(&context, fibre_main, 0);
  state.thread = thread;
  if (!_setjmp(host)) setcontext(&context);
}

// Returns when `size` threads from `first` on have come to the same place.
void meet(Meeting& meeting, int first, int size, const void* site, std::uint32_t* barrier) {
  if (meeting.arrived++ && meeting.site != site) {
    fail("a divergent barrier: threads wait in different places");
  }
  meeting.site = site;
  if (meeting.arrived == size) {
    meeting.arrived = 0;
    std::copy_n(meeting.brought, kWarp, meeting.shown);
    if (barrier) *barrier = ++state.now;
    for (int k = 0; k < size; ++k) ready.push_back(first + k);
  }
  pause();
}

// A shuffle or a vote orders no memory.
const double* meet_warp(unsigned mask, double value, const void* site, bool orders_memory) {
  const int warp = state.thread / kWarp;
  if (mask != ~0u || (warp + 1) * kWarp > state.threads) fail("a warp is not whole");
  Meeting& meeting = warp_meetings[warp];
  meeting.brought[state.thread % kWarp] = value;
  meet(meeting, warp * kWarp, kWarp, site, orders_memory ? state.warp_barrier + warp : nullptr);
  return meeting.shown;
}

__attribute__((noinline)) void run_block(int block, std::size_t shared_bytes) {
  state.block = block;
  state.block_start = ++state.now;
  reset_shared_memory(shared_bytes);
  ready.resize(unfinished = state.threads);
  std::iota(ready.begin(), ready.end(), 0);
  if (!_setjmp(host)) run_another();
}

}  // namespace

void fail(const char* complaint) {
  std::snprintf(message, sizeof message, "block %d, thread %d: %s", state.block, state.thread,
                complaint);
  _longjmp(host, 1);
}

extern "C" {

// `offsets` says where each argument starts in `arguments`. Returns what went wrong, or "".
const char* harness_launch(void (*call)(void**), int blocks, int threads, std::size_t shared_bytes,
                           const char* arguments, const int* offsets, int count, unsigned seed) {
  static int created = 0;
  if (message[0]) {  // the fibres were left in the middle of a kernel
    created = message[0] = 0;
    block_meeting = {};
    std::fill(std::begin(warp_meetings), std::end(warp_meetings), Meeting{});
  }
  while (created < threads) create_fibre(created++);
  values = reinterpret_cast<void**>(state.arguments + kArgumentBytes) - count;
  std::memcpy(state.arguments, arguments, offsets[count]);
  for (int k = 0; k < count; ++k) values[k] = state.arguments + offsets[k];
  kernel = call;
  dice.seed(seed);
  state.threads = threads;
  state.blocks = blocks;
  state.launch_start = ++state.now;
  std::vector<int> order(blocks);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), dice);

  // A GPU knows nothing of the caller's rounding mode.
  std::fenv_t saved;
  std::fegetenv(&saved);
  std::fesetenv(FE_DFL_ENV);
  state.in_kernel = true;
  for (int k = 0; k < blocks && !message[0]; ++k) run_block(order[k], shared_bytes);
  state.in_kernel = false;
  std::fesetenv(&saved);
  return message;
}

unsigned harness_thread() { return state.thread; }
unsigned harness_block() { return state.block; }
unsigned harness_threads() { return state.threads; }
unsigned harness_blocks() { return state.blocks; }

void __syncthreads() {
  meet(block_meeting, 0, state.threads, __builtin_return_address(0), &state.block_barrier);
}

void __syncwarp() { meet_warp(~0u, 0, __builtin_return_address(0), true); }

double __shfl_xor_sync(unsigned mask, double value, int bits) {
  const double* shown = meet_warp(mask, value, __builtin_return_address(0), false);
  return shown[(state.thread ^ bits) % kWarp];
}

unsigned __ballot_sync(unsigned mask, int predicate) {
  const double* shown = meet_warp(mask, predicate != 0, __builtin_return_address(0), false);
  unsigned votes = 0;
  for (int lane = 0; lane < kWarp; ++lane) votes |= unsigned(shown[lane] != 0) << lane;
  return votes;
}
}
