// Many small LPs. A block takes one task at a time, from loading its polytope to its proven bounds.
// For the smallest LPs the block is a single warp.
#include "cuda/lanes.h"

#include "search/small/inner_point.h"
#include "search/tasks.h"

using namespace gpulp;

// The block makes the choices together, and each of its warps takes some of the rows.
struct Warps {
  using Lanes = Warp;

  template <class Body>
  GPULP_METHOD void share(int count, long long, Body body) {
    const int warps = blockDim.x / kWarp, piece = (count + warps - 1) / warps;
    const int first = threadIdx.x / kWarp * piece;
    Block::barrier();
    body(first, smaller(first + piece, count));
    Block::barrier();
  }

  GPULP_METHOD bool may_continue(long long) { return true; }
};

using Engine = TableauEngine<Block, Warps>;

// With `doubles` for each block, `memory` holds the workspaces. With 0 they are in shared memory.
template <class Task>
GPULP_INLINE void run_tasks(const Batch& b, double* memory, long long doubles, Task task) {
  double* own = doubles ? memory + blockIdx.x * doubles : shared_memory + kReservedDoubles;
  // Its pointers would take more registers than all else.
  static_assert(sizeof(Workspace) <= (kReservedDoubles - 2 * kWarp) * sizeof(double));
  Workspace& w = *reinterpret_cast<Workspace*>(shared_memory + 2 * kWarp);
  Block::once([&] {
    Arena arena{own + padded_length(2 * b.column_group)};
    carve_workspace(w, arena, arena, b.m, b.n, b.upper && !b.columns);
  });
  Warps team;
  Engine engine{team, w};
  open_workspace<Block>(w);
  for (long long k = blockIdx.x; k < b.tasks; k += gridDim.x) task(engine, k, own);
}

GPULP_KERNEL solve_tasks(Batch b, double* memory, long long doubles) {
  run_tasks(b, memory, doubles,
            [&](Engine& engine, long long k, double*) { solve_task<Block>(engine, b, k); });
}

GPULP_KERNEL tighten_tasks(Batch b, double* memory, long long doubles) {
  run_tasks(b, memory, doubles, [&](Engine& engine, long long k, double* pending) {
    tighten_task<Block>(engine, b, k, pending);
  });
}

GPULP_KERNEL close_boxes(Batch b) {
  if (b.totals[kBadInput]) return;
  for (long long k = blockIdx.x; k < b.count; k += gridDim.x) close_box<Block>(b, k);
}
