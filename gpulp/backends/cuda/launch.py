"""The launch of kernels/cuda/batch.cu."""

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.cuda.device import Device, upload
from gpulp.backends.cuda.source import RESERVED_BYTES, WARP
from gpulp.backends.job import OBJECTIVES_PER_TASK, Job
from gpulp.backends.machine import format_bytes
from gpulp.errors import DeviceError

# Blocks that keep one multiprocessor busy.
_BLOCKS_PER_PROCESSOR = 16
# A tableau gets another warp for this many entries.
_ENTRIES_PER_WARP = 2048
_MAX_WARPS = 8
# Of the free memory: for a chunk's arrays, and as much again for workspaces.
MEMORY_SHARE = 0.4


def objectives_per_task(device: Device, count: int) -> int:
    """Fewer than on a CPU, where it takes that to fill the device."""
    return min(OBJECTIVES_PER_TASK, 1 + count // (device.processors * _BLOCKS_PER_PROCESSOR))


def run_on_device(job: Job, device: Device) -> NDArray[np.int64]:
    """Fill the outputs, and return the totals, which are all that comes back to the host."""
    size = job.workspace_bytes
    blocks = min(job.tasks, device.processors * _BLOCKS_PER_PROCESSOR)
    threads = WARP * min(_MAX_WARPS, 1 + job.m * job.n // _ENTRIES_PER_WARP)
    if RESERVED_BYTES + size <= device.shared_limit:
        shared, doubles = RESERVED_BYTES + size, 0
    else:
        shared, doubles = RESERVED_BYTES, size // 8
        blocks = min(blocks, int(MEMORY_SHARE * device.free_memory()) // size)
        if not blocks:
            raise DeviceError(f"one tableau needs {format_bytes(size)}, more than the GPU has free")
    memory = device.empty((blocks * doubles,), np.float64)
    extra = {name: upload(device, array) for name, array in job.selection().items()}
    extra["totals"] = device.zeros((2,), np.int64)
    batch = job.describe(device.pointer, extra)
    kernel = "solve_tasks" if job.columns is None else "tighten_tasks"
    device.launch("batch", kernel, blocks, threads, shared, batch, memory, np.int64(doubles))
    if job.columns is not None:
        device.launch("batch", "close_boxes", blocks, WARP, RESERVED_BYTES, batch)
    return device.read(extra["totals"])
