// Device memory that starts poisoned, and knows who touched each word last and when.
#include <cstdlib>
#include <cstring>
#include <map>
#include <vector>

#include "state.h"

namespace gpulp {
alignas(16) double shared_memory[kMaxSharedBytes / sizeof(double)];
}

namespace {

// Between allocations, so that an index that is a little off meets none.
constexpr std::size_t kGap = 4096;

struct Touch {
  std::uint32_t time;  // 0 is never
  int thread;
};

struct Cell {
  Touch write, read, other_read;  // the last two reads by different threads
};

struct Region {
  char* start;
  std::size_t bytes;
  int cell_bits;
  std::vector<Cell> cells;

  bool holds(const char* p, std::size_t size) const {
    return p >= start && p + size <= start + bytes;
  }
};

std::map<const char*, Region> regions;
Region shared{reinterpret_cast<char*>(gpulp::shared_memory), 0, 2, {}};
Region* recent[2] = {&shared, &shared};

Region* region_of(const char* p, std::size_t size) {
  for (Region* region : recent) {
    if (region->holds(p, size)) return region;
  }
  if (shared.holds(p, size)) return &shared;
  auto after = regions.upper_bound(p);
  if (after == regions.begin() || !(--after)->second.holds(p, size)) return nullptr;
  recent[1] = recent[0];
  return recent[0] = &after->second;
}

// Whether CUDA guarantees that the touch comes before what this thread does now.
bool ordered(const Touch& touch) {
  if (touch.time < state.launch_start) return true;
  if (touch.time < state.block_start) return false;
  const int warp = state.thread / kWarp;
  return touch.thread == state.thread || touch.time < state.block_barrier ||
         (touch.thread / kWarp == warp && touch.time < state.warp_barrier[warp]);
}

void access(const void* address, std::size_t size, bool writes) {
  const char* p = static_cast<const char*>(address);
  if (!state.in_kernel || (p >= state.stack && p < state.stack + kStackBytes)) return;
  if (p >= state.arguments && p < state.arguments + kArgumentBytes) return;
  Region* region = region_of(p, size);
  if (!region) fail(writes ? "a store is out of bounds" : "a load is out of bounds");
  if (size <= 8 && reinterpret_cast<std::uintptr_t>(p) % size) fail("an access is misaligned");
  const Touch now{state.now, state.thread};
  const std::size_t offset = p - region->start;
  for (auto k = offset >> region->cell_bits; k <= (offset + size - 1) >> region->cell_bits; ++k) {
    Cell& cell = region->cells[k];
    if (!ordered(cell.write)) fail("a race: no barrier follows another thread's store");
    if (writes) {
      if (!ordered(cell.read) || !ordered(cell.other_read)) {
        fail("a race: no barrier follows another thread's load");
      }
      cell.write = now;
    } else {
      if (!cell.write.time) fail("a load reads memory that nothing has written");
      if (cell.read.thread != now.thread) cell.other_read = cell.read;
      cell.read = now;
    }
  }
}

}  // namespace

void reset_shared_memory(std::size_t bytes) {
  shared.bytes = bytes;
  shared.cells.assign(bytes / 4 + 1, {});
  std::memset(shared.start, 0xff, bytes);
}

extern "C" {

char* harness_allocate(std::size_t bytes, int item_bytes) {
  char* start = static_cast<char*>(std::malloc(bytes + 2 * kGap)) + kGap;
  std::memset(start, 0xff, bytes);
  const int cell_bits = item_bytes < 4 ? 0 : 2;
  regions[start] = {start, bytes, cell_bits, std::vector<Cell>((bytes >> cell_bits) + 1)};
  return start;
}

void harness_free(char* start) {
  recent[0] = recent[1] = &shared;
  regions.erase(start);
  std::free(start - kGap);
}

void harness_written(char* p, std::size_t bytes) {
  Region& region = *region_of(p, bytes);
  const std::size_t first = (p - region.start) >> region.cell_bits;
  for (std::size_t k = 0; k < bytes >> region.cell_bits; ++k) {
    region.cells[first + k].write = {state.now, 0};
  }
}

unsigned long long atomicAdd(unsigned long long* counter, unsigned long long amount) {
  access(counter, sizeof *counter, false);
  return (*counter += amount) - amount;
}

#define HOOKS(size)                                                     \
  void __tsan_read##size(void* p) { access(p, size, false); }           \
  void __tsan_write##size(void* p) { access(p, size, true); }           \
  void __tsan_unaligned_read##size(void* p) { access(p, size, false); } \
  void __tsan_unaligned_write##size(void* p) { access(p, size, true); }

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

void __tsan_read_range(void* p, std::size_t size) { access(p, size, false); }
void __tsan_write_range(void* p, std::size_t size) { access(p, size, true); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}

// Clang sends its copies of structs through these.
void* __tsan_memset(void* p, int value, std::size_t size) {
  access(p, size, true);
  return std::memset(p, value, size);
}

void* __tsan_memcpy(void* to, const void* from, std::size_t size) {
  access(from, size, false);
  access(to, size, true);
  return std::memmove(to, from, size);
}

void* __tsan_memmove(void* to, const void* from, std::size_t size) {
  return __tsan_memcpy(to, from, size);
}
}
