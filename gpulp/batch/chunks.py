"""A batch goes to its back end a chunk at a time, so that memory holds little beside its arrays."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import Choice
from gpulp.backends.cuda.device import Device, upload
from gpulp.backends.cuda.launch import MEMORY_SHARE, as_doubles, objectives_per_task
from gpulp.backends.job import BAD_INPUT, UNSETTLED, Job, run_on_cpu
from gpulp.backends.plan import Method, Plan, tableau_plan
from gpulp.batch.fallback import run_on_numpy, take_over, unsettled_items
from gpulp.batch.on_device import run_on_device
from gpulp.model.stacks import Layout, Stack, Stacks, on_device

_HOST_CHUNK_BYTES = 2**24
# A few milliseconds of copying, which the chunk before can hide.
_PINNED_CHUNK_BYTES = 2**26
# Entries that one launch may update: a GPU hears no Ctrl-C while it runs.
_DEVICE_CHUNK_WORK = 2**37
_DOUBLE = np.dtype(np.float64)
# The fields of Batch that take an argument's lower and upper ends.
_FIELDS = {
    "A": ("a_lo", "a_hi"),
    "c": ("c_lo", "c_hi"),
    "row_lower": ("row_lower", "inner_row_lower"),
    "row_upper": ("inner_row_upper", "row_upper"),
    "col_lower": ("col_lower", "inner_col_lower"),
    "col_upper": ("inner_col_upper", "col_upper"),
    "cutoff": ("inner_cutoff", "cutoff"),
}


class Task(NamedTuple):
    """To tighten `columns`, or without them to solve."""

    columns: NDArray[np.int32] | None = None
    start: NDArray[np.int32] | None = None
    probe: bool = False
    precise: bool = False
    two_sided: bool = False

    @property
    def column_count(self) -> int | None:
        return None if self.columns is None else len(self.columns)


class Answer(NamedTuple):
    # Named as the fields of Batch, and on the device if an input is.
    outputs: dict[str, Any]
    backend: str
    fallbacks: int


def run_in_chunks(given: Stacks, task: Task, plan: Plan, choice: Choice) -> Answer:
    """`plan` is the CPU's."""
    count, device = 1 if given.count is None else given.count, choice.device
    home = device if given.on_device else None
    if choice.backend != "cpu":
        plan = tableau_plan(given, task.column_count, task.precise)
    if device and plan.group > 1:
        plan = plan._replace(group=objectives_per_task(device, count))
    if choice.backend == "numpy":
        given.check()
    stacks = given.in_sparse_form() if plan.method == Method.SPARSE else given.in_dense_form()

    outputs, fallbacks = new_outputs(stacks, task, home), 0
    size = _chunk_size(stacks, task, choice, plan.group)
    shared = _inputs(stacks, False, device)

    def job_from(first: int, stream: Device | None) -> Job:
        last = min(first + size, count)
        part = stacks.part(first, last)
        views = outputs if part is stacks else cut_outputs(outputs, stacks, first, last)
        return _job(part, shared | _inputs(part, True, stream), views, task, plan)

    if device:
        jobs = (functools.partial(job_from, first) for first in range(0, count, size))
        return Answer(outputs, choice.backend, run_on_device(jobs, given, device))
    for first in range(0, count, size):
        job = job_from(first, None)
        totals = run_on_numpy(job) if choice.backend == "numpy" else run_on_cpu(job, choice.threads)
        if totals[BAD_INPUT]:
            given.check()
        for k in unsettled_items(job, totals[UNSETTLED]):
            fallbacks += take_over(job.item(k), choice.backend)
    return Answer(outputs, choice.backend, fallbacks)


def new_outputs(stacks: Layout, task: Task, device: Device | None = None) -> dict[str, Any]:
    place, count = device or np, 1 if stacks.count is None else stacks.count
    by_column = count, stacks.n
    bounds = (count,) if task.columns is None else by_column
    outputs = {"lower": place.empty(bounds, _DOUBLE), "pivots": place.zeros((count,), np.int64)}
    if task.two_sided or task.columns is not None:
        outputs["upper"] = place.empty(bounds, _DOUBLE)
    if task.columns is not None:
        return outputs
    if not task.two_sided:
        (unproven := np.empty(count)).fill(np.inf)
        outputs["unproven"] = upload(device, unproven) if device else unproven
    starts = stacks.first_rows
    by_row = (count, stacks.m) if starts is None else (int(starts[-1]),)
    outputs["x"] = place.empty(by_column, _DOUBLE)
    outputs["duals"] = place.empty(by_row, _DOUBLE)
    outputs["converged"] = place.empty((count,), np.bool_)
    for name in ("probed_lo", "probed_hi") if task.probe else ():
        outputs[name] = place.empty(by_column, _DOUBLE)
    return outputs


def cut_outputs(outputs: dict[str, Any], stacks: Stacks, first: int, last: int) -> dict[str, Any]:
    views = {name: array[first:last] for name, array in outputs.items()}
    if (starts := stacks.first_rows) is not None and "duals" in views:
        views["duals"] = outputs["duals"][starts[first] : starts[last]]
    return views


def _job(
    part: Stacks, inputs: dict[str, Any], outputs: dict[str, Any], task: Task, plan: Plan
) -> Job:
    ragged = set()
    if part.first_rows is not None:
        ragged = {"duals"}.union(*(_FIELDS[name] for name, s in part.stacks.items() if s.ragged))
    sizes = 1 if part.count is None else part.count, part.m, part.n
    outputs = outputs | {"unsettled": np.zeros(outputs["lower"].shape, np.int64)}
    selection = task.columns, task.start, task.precise
    return Job(inputs, outputs, *sizes, plan, *selection, part.first_rows, ragged, part.sparse)


def _chunk_size(stacks: Stacks, task: Task, choice: Choice, group: int) -> int:
    """Whole tasks, so that the cuts change no result."""
    m, n = stacks.m, stacks.n
    if choice.device is None and (stacks.count or 1) <= 8 * group:
        return 8 * group
    # The CPU reads suitable arrays in place. Its threads meet after each chunk, so few are best.
    copied = [s for s in stacks.stacks.values() if s.varies and (choice.device or not _suits(s))]
    doubles = sum(2 * math.prod(s.shape) for s in copied)
    if choice.device is None:
        return group * max(8 * choice.threads, _HOST_CHUNK_BYTES // (8 * doubles + 128) // group)
    item_bytes = 8 * (doubles + 3 * n + m + 4)
    memory = int(MEMORY_SHARE / 2 * choice.device.free_memory())
    fitting = (memory if stacks.on_device else min(memory, _PINNED_CHUNK_BYTES)) // item_bytes
    work = (m + 32) * (n + 32) * (1 + min(m, n)) * (1 + 2 * (task.column_count or 0))
    brief = max(_DEVICE_CHUNK_WORK // work, 4 * choice.device.processors * group)
    return group * max(1, min(fitting, brief) // group)


def _suits(stack: Stack) -> bool:
    return all(_is_ready(end) for end in (stack.lo, stack.hi))


def _is_ready(array: Any) -> bool:
    return array.dtype is _DOUBLE and (flags := array.flags).c_contiguous and flags.aligned


def _inputs(stacks: Stacks, varying: bool, device: Device | None) -> dict[str, Any]:
    inputs: dict[str, Any] = {}
    for name, stack in stacks.stacks.items():
        if stack.varies == varying:
            lo, hi = _FIELDS[name]
            inputs[lo] = own = _contiguous(stack.lo, stack, device)
            inputs[hi] = own if stack.hi is stack.lo else _contiguous(stack.hi, stack, device)
    return inputs


def _contiguous(array: Any, stack: Stack, device: Device | None) -> Any:
    shape = array.shape if stack.varies else (1, *stack.shape)
    if device and on_device(array):
        return as_doubles(array, shape, device)
    if stack.shape and not array.ndim:
        number, array = array, np.empty(shape)
        array.fill(number)
    elif not _is_ready(array):
        array = np.array(array, _DOUBLE, order="C")
    array = array if stack.varies else array.reshape(shape)
    return device.send(array) if device else array
