"""Which kernels run a batch, and their launches."""

from typing import Any

import numpy as np

from gpulp import _native
from gpulp.backends.cuda.device import Device, DeviceArray, Launch
from gpulp.backends.cuda.source import ARRAYS, MAX_THREADS, RESERVED_BYTES, WARP, Module
from gpulp.backends.job import Job
from gpulp.backends.machine import format_bytes
from gpulp.backends.plan import OBJECTIVES_PER_TASK
from gpulp.backends.structs import BATCH, STRIDED
from gpulp.backends.workspace import padded
from gpulp.errors import DeviceError

# Blocks that keep one multiprocessor busy.
_BLOCKS_PER_PROCESSOR = 16
# A tableau gets another warp for this many entries.
_ENTRIES_PER_WARP = 2048
_MAX_WARPS = 8
# A thread takes an LP of up to this size. It has a copy of the matrix, and prices all its rows.
_LANE_COLUMNS, _LANE_ROWS = 24, 2**14
# A warp's threads share this many LPs at most. Only at the end of such a run do they idle.
_LONGEST_RUN = 32 * WARP
# Of the free memory: for the arrays of the chunks under way, and as much again for workspaces.
MEMORY_SHARE = 0.4


def objectives_per_task(device: Device, count: int) -> int:
    """Fewer than on a CPU, where it takes that to fill the device."""
    return min(OBJECTIVES_PER_TASK, 1 + count // (device.processors * _BLOCKS_PER_PROCESSOR))


def passes_for(job: Job, open_columns: bool) -> list[Module]:
    """The modules that run in turn, each on the LPs that the one before has not settled."""
    tightens = job.columns is not None
    two_sided = not tightens and "upper" in job.outputs
    light = Module("batch", tightens=tightens, walks=tightens or job.plan.group > 1)
    thorough = light._replace(walks=True, thorough=True, two_sided=two_sided)
    if job.precise or two_sided or job.start is not None:
        return [thorough]
    if 0 < job.n <= _LANE_COLUMNS and job.m <= _LANE_ROWS:
        return [Module("lockstep", room=padded(job.n), tightens=tightens), thorough]
    return [thorough] if open_columns else [light, thorough]


def queue_pass(job: Job, module: Module, device: Device) -> DeviceArray:
    """Returns the totals. All that it allocates is freed in the order of the device's stream."""
    extra = {name: device.send(array) for name, array in job.host_arrays().items()}
    extra["totals"] = device.zeros((2,), np.int64)
    description = job.describe(device.pointer, extra)
    batch = np.frombuffer(description, BATCH).reshape(())
    if module.file == "lockstep":
        _queue_lanes(job, batch, module, device)
    else:
        _queue_blocks(job, batch, module, device)
    if job.columns is not None:
        blocks = min(job.count, device.processors * _BLOCKS_PER_PROCESSOR)
        device.launch(Launch(ARRAYS, "close_boxes", blocks, WARP, RESERVED_BYTES, (batch,)))
    return extra["totals"]


def _fitting_blocks(device: Device, size: int) -> int:
    if not (blocks := int(MEMORY_SHARE / 2 * device.free_memory()) // size):
        raise DeviceError(f"one tableau needs {format_bytes(size)}, more than the GPU can spare")
    return min(blocks, device.processors * _BLOCKS_PER_PROCESSOR)


def _queue_lanes(job: Job, batch: Any, module: Module, device: Device) -> None:
    lps = job.count * (1 if job.columns is None else 2 * len(job.columns))
    # As Wave::carve in kernels/search/lockstep/wave.h.
    doubles = WARP * (15 * module.room + (job.n + job.m) * (job.n + 3) + job.n**2)
    most = _fitting_blocks(device, 8 * doubles)
    rounds = max(1, -(-lps // (most * _LONGEST_RUN)))
    run = max(WARP, -(-lps // (most * rounds)))
    blocks = min(most, -(-lps // run))
    memory = device.empty((blocks * doubles,), np.float64)
    arguments = batch, memory, np.int64(doubles), np.int64(lps), np.int32(run)
    device.launch(Launch(module, "run_lanes", blocks, WARP, 0, arguments))


def _queue_blocks(job: Job, batch: Any, module: Module, device: Device) -> None:
    size = 8 * _native.task_doubles("portable", batch.tobytes())
    threads = WARP * min(_MAX_WARPS, 1 + job.m * job.n // _ENTRIES_PER_WARP)
    if RESERVED_BYTES + size <= device.shared_limit:
        shared, doubles = RESERVED_BYTES + size, 0
        blocks = min(job.tasks, device.processors * _BLOCKS_PER_PROCESSOR)
    else:
        shared, doubles = RESERVED_BYTES, size // 8
        blocks = min(job.tasks, _fitting_blocks(device, size))
    arguments = batch, device.empty((blocks * doubles,), np.float64), np.int64(doubles)
    device.launch(Launch(module, "run_tasks", blocks, threads, shared, arguments))


def as_doubles(array: DeviceArray, shape: tuple[int, ...], device: Device) -> DeviceArray:
    """A user's array, broadcast to contiguous doubles. It is copied only if it is not that."""
    if array.dtype == np.float64 and array.flags.c_contiguous and array.size == np.prod(shape):
        return array.reshape(shape)
    strides = [
        0 if size == 1 else step for size, step in zip(array.shape, array.strides, strict=True)
    ]
    kind = "B" if array.dtype.name == "bfloat16" else array.dtype.kind
    layout = (1, 1, 1, *shape)[-3:], (0, 0, 0, *strides)[-3:], ord(kind), array.dtype.itemsize
    out = device.empty(shape, np.float64)
    blocks = min(-(-out.size // MAX_THREADS), device.processors * _BLOCKS_PER_PROCESSOR)
    strided = np.array((device.pointer(array), *layout), STRIDED)
    device.launch(Launch(ARRAYS, "widen", blocks, MAX_THREADS, 0, (strided, out)))
    return out
