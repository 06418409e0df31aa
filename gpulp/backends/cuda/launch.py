"""The launch of kernels/cuda/batch.cu."""

import numpy as np

from gpulp import _native
from gpulp.backends.cuda.device import Device, upload
from gpulp.backends.cuda.source import RESERVED_BYTES, WARP
from gpulp.backends.job import Job
from gpulp.backends.machine import format_bytes
from gpulp.backends.plan import OBJECTIVES_PER_TASK
from gpulp.backends.structs import BATCH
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


def run_on_device(job: Job, device: Device) -> list[int]:
    """Fill the outputs, and return the totals, which are all that comes back to the host."""
    extra = {name: upload(device, array) for name, array in job.host_arrays().items()}
    extra["totals"] = device.zeros((2,), np.int64)
    description = job.describe(device.pointer, extra)
    size = 8 * _native.task_doubles("portable", description)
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
    batch = np.frombuffer(description, BATCH).reshape(())
    kernel = "solve_tasks" if job.columns is None else "tighten_tasks"
    device.launch("batch", kernel, blocks, threads, shared, batch, memory, np.int64(doubles))
    if job.columns is not None:
        device.launch("batch", "close_boxes", blocks, WARP, RESERVED_BYTES, batch)
    return device.read(extra["totals"]).tolist()
