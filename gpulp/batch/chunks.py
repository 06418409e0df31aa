"""A batch goes to its back end a chunk at a time, so that memory holds little beside its arrays."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import Choice
from gpulp.backends.cuda.device import Device, upload
from gpulp.backends.cuda.launch import MEMORY_SHARE, objectives_per_task, run_on_device
from gpulp.backends.job import (
    BAD_INPUT,
    COLUMNS_PER_TASK,
    OBJECTIVES_PER_TASK,
    UNSETTLED,
    Job,
    run_on_cpu,
)
from gpulp.batch.fallback import run_on_numpy, take_over
from gpulp.errors import InputError
from gpulp.model.stacks import Stack, Stacks, on_device

_HOST_CHUNK_BYTES = 2**24
# Entries that one launch may update: a GPU hears no Ctrl-C while it runs.
_DEVICE_CHUNK_WORK = 2**37


@dataclass(frozen=True, eq=False)
class Task:
    """To tighten `columns`, or without them to solve."""

    columns: NDArray[np.int32] | None = None
    start: NDArray[np.int32] | None = None
    probe: bool = False
    precise: bool = False


def run_in_chunks(stacks: Stacks, task: Task, choice: Choice) -> dict[str, Any]:
    """The outputs, named as the fields of Batch, on the device if an input is."""
    count, device = 1 if stacks.count is None else stacks.count, choice.device
    columns, home = task.columns, device if stacks.on_device else None
    for stack in stacks.stacks.values():
        if home and on_device(stack.lo) and not home.holds(stack.lo):
            raise InputError(f"{stack.name} is on another GPU than the current one")
    # A tableau that other objectives have used has lost digits.
    group = 1 if task.precise else _group(stacks, columns, device, count)
    outputs = _outputs(stacks, columns, task.probe, count, home)
    size = _chunk_size(stacks, columns, choice, group)
    shared = _inputs([s for s in stacks.stacks.values() if not s.varies], slice(1), device)
    for first in range(0, count, size):
        part = slice(first, min(first + size, count))
        inputs = shared | _inputs([s for s in stacks.stacks.values() if s.varies], part, device)
        views = {name: array[part] for name, array in outputs.items()}
        views["unsettled"] = (device or np).zeros((part.stop - first,), np.int64)
        shape = part.stop - first, stacks.m, stacks.n
        job = Job(inputs, views, *shape, columns, group, task.start, task.precise)
        if device:
            _run_on_device(job, stacks, first, device, at_home=home is not None)
            continue
        if choice.backend == "numpy":
            _check(job, stacks, first)
            totals = run_on_numpy(job)
        else:
            totals = run_on_cpu(job, choice.threads)
        if totals[BAD_INPUT]:
            _check(job, stacks, first)
        if totals[UNSETTLED]:
            for k in np.flatnonzero(views["unsettled"]).tolist():
                take_over(job.item(k), choice.backend)
    return outputs


def _run_on_device(job: Job, stacks: Stacks, first: int, device: Device, at_home: bool) -> None:
    """Only an item that is bad or unsettled has to travel to the host."""
    wanted = job.outputs
    if not at_home:
        job = replace(
            job,
            outputs=wanted
            | _outputs(stacks, job.columns, "probed_lo" in wanted, job.count, device),
        )
    totals = run_on_device(job, device)
    if totals[BAD_INPUT]:
        _check(replace(job, outputs={}).map(device.read), stacks, first)
    if totals[UNSETTLED]:
        for k in np.flatnonzero(device.read(job.outputs["unsettled"])).tolist():
            item = job.item(k).map(device.read)
            take_over(item, "cpu")
            for name, array in job.item(k).outputs.items():
                device.write(array, item.outputs[name])
    if not at_home:
        for name in wanted.keys() - {"unsettled"}:
            wanted[name][:] = device.read(job.outputs[name])


def _group(stacks: Stacks, columns: Any, device: Device | None, count: int) -> int:
    if columns is not None:
        return COLUMNS_PER_TASK
    if not stacks.one_polytope:
        return 1
    return objectives_per_task(device, count) if device else OBJECTIVES_PER_TASK


def _chunk_size(stacks: Stacks, columns: Any, choice: Choice, group: int) -> int:
    """Whole tasks, so that the cuts change no result."""
    m, n = stacks.m, stacks.n
    step = group if columns is None else 1
    # The CPU reads suitable arrays in place. Its threads meet after each chunk, so few are best.
    copied = [s for s in stacks.stacks.values() if s.varies and (choice.device or not _suits(s))]
    doubles = sum(2 * math.prod(s.shape) for s in copied)
    if choice.device is None:
        return step * max(8 * choice.threads, _HOST_CHUNK_BYTES // (8 * doubles + 128) // step)
    item_bytes = 8 * (doubles + 3 * n + m + 4)
    fitting = int(MEMORY_SHARE * choice.device.free_memory()) // item_bytes
    work = (m + 32) * (n + 32) * (1 + min(m, n)) * (1 if columns is None else 1 + 2 * len(columns))
    brief = max(_DEVICE_CHUNK_WORK // work, 4 * choice.device.processors * step)
    return step * max(1, min(fitting, brief) // step)


def _suits(stack: Stack) -> bool:
    return all(
        end.dtype == np.float64 and end.flags.c_contiguous and end.flags.aligned
        for end in (stack.lo, stack.hi)
    )


def _outputs(
    stacks: Stacks, columns: Any, probe: bool, count: int, device: Device | None
) -> dict[str, Any]:
    place, by_column = device or np, (count, stacks.n)
    outputs = {"pivots": place.zeros((count,), np.int64)}
    if columns is not None:
        return outputs | {side: place.empty(by_column, np.float64) for side in ("lower", "upper")}
    shapes = {"lower": (count,), "x": by_column, "duals": (count, stacks.m)}
    shapes |= dict.fromkeys(("probed_lo", "probed_hi") if probe else (), by_column)
    outputs["converged"] = place.empty((count,), np.bool_)
    return outputs | {name: place.empty(shape, np.float64) for name, shape in shapes.items()}


def _fields(stack: Stack) -> tuple[str, ...]:
    name = stack.name.lower()
    return (f"{name}_lo", f"{name}_hi") if name in ("a", "c") else (name,)


def _inputs(stacks: list[Stack], part: slice, device: Device | None) -> dict[str, Any]:
    def contiguous(array: Any, stack: Stack) -> Any:
        array = array[part] if stack.varies else array
        shape = (array.shape[0] if stack.varies else 1, *stack.shape)
        if device and on_device(array):
            return device.doubles(array, shape)
        array = array.reshape(shape) if array.ndim else np.full(shape, array)
        array = np.require(array, np.float64, ("C", "A"))
        return upload(device, array) if device else array

    inputs: dict[str, Any] = {}
    for stack in stacks:
        lo = contiguous(stack.lo, stack)
        hi = lo if stack.hi is stack.lo else contiguous(stack.hi, stack)
        inputs |= dict(zip(_fields(stack), (lo, hi), strict=False))
    return inputs


def _check(job: Job, stacks: Stacks, first: int) -> None:
    for stack in stacks.stacks.values():
        stack.check(job.inputs[_fields(stack)[0]], first)
