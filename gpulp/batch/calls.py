"""`gpulp.solve_batch` and `gpulp.tighten`."""

import functools
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import Request, batch_worth_a_gpu, request
from gpulp.backends.direct import PlainBatch, read_plain, run_plain, suits
from gpulp.backends.job import selection_arrays
from gpulp.backends.plan import Plan, cpu_plan
from gpulp.batch.chunks import Answer, Task, new_outputs, run_in_chunks
from gpulp.batch.foreign import adopted, common_gpu
from gpulp.errors import InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.arguments import as_flag, as_indices
from gpulp.model.result import BatchResult, Box, Ragged
from gpulp.model.stack_input import read_stacks
from gpulp.model.stacks import Layout, Stacks, on_device

_NAMES = "c", "A", "row_lower", "row_upper", "col_lower", "col_upper", "cutoff"


@standard_environment
def solve_batch(
    c: Any,
    A: Any,
    row_lower: Any,
    row_upper: Any,
    col_lower: Any,
    col_upper: Any,
    backend: str = "auto",
    threads: int | None = None,
    cutoff: Any = None,
    client: Any = None,
    *,
    probe: bool = False,
    precise: bool = False,
    two_sided: bool = False,
) -> BatchResult:
    """Bound many minimisations from below, and on request from above.

    Parameters
    ----------
    c, A, row_lower, row_upper, col_lower, col_upper : array_like or Interval
        As for `LinearProgram`. Each has a leading axis of length k, or is shared by all. A shared
        `A` may be sparse. `A` may also be a list of matrices that differ in their rows; each side
        of the rows is then such a list, or one number. Any DLPack array will do. With one on a GPU,
        the work is done there, and the results are CuPy's.
    backend, threads : optional
        As for `solve`.
    cutoff : array_like, optional
        An LP stops as soon as its proven bound is above its cutoff.
    client : distributed.Client, optional
        Spreads the work over a Dask cluster.
    probe : bool
        Whether to shrink each box to the points whose objective is at most the cutoff.
    precise : bool
        Whether to start each LP afresh, and search for the last two or three digits.
    two_sided : bool
        Whether to prove upper bounds too, by points that are proven feasible.

    Returns
    -------
    BatchResult
        Its `lower_bound`, `upper_bound` and `box` are proven.
    """
    task = Task(
        None,
        None,
        as_flag(probe, "probe"),
        as_flag(precise, "precise"),
        as_flag(two_sided, "two_sided"),
    )
    if probe and cutoff is None:
        raise InputError(
            "probe needs a cutoff, which is the upper bound that it shrinks the boxes by"
        )
    arguments = c, A, row_lower, row_upper, col_lower, col_upper, cutoff
    batch, (out, ran, fallbacks) = _run(
        arguments, lambda _: task, backend, threads, client, task.two_sided
    )
    box = None
    if probe:
        box = Box(
            lo=out["probed_lo"],
            hi=out["probed_hi"],
            pivots=out["pivots"],
            backend=ran,
            fallbacks=fallbacks,
        )
    starts = batch.first_rows
    return BatchResult(
        lower_bound=out["lower"],
        upper_bound=out["upper"] if two_sided else out["unproven"],
        converged=out["converged"],
        x=out["x"],
        duals=out["duals"] if starts is None else Ragged(out["duals"], starts),
        pivots=out["pivots"],
        box=box,
        backend=ran,
        fallbacks=fallbacks,
    )


@standard_environment
def tighten(
    A: Any,
    row_lower: Any,
    row_upper: Any,
    col_lower: Any,
    col_upper: Any,
    columns: Any = None,
    backend: str = "auto",
    threads: int | None = None,
    client: Any = None,
    *,
    start: Any = None,
) -> Box:
    """Enclose each of many polytopes in a box, by two LPs for each column.

    Parameters
    ----------
    A, row_lower, row_upper, col_lower, col_upper : array_like or Interval
        As for `solve_batch`.
    columns : indices or mask, optional
        Those to tighten, or all. The others stay as they were given.
    backend, threads, client : optional
        As for `solve_batch`.
    start : indices or mask, optional
        Columns that Gauss-Jordan steps on the equations make basic before the search.

    Returns
    -------
    Box
        It is proven to hold every feasible x.
    """

    def task(n: int) -> Task:
        first = None if start is None else _read_columns(start, "start", n)
        return Task(_read_columns(columns, "columns", n), first)

    arguments = A, row_lower, row_upper, col_lower, col_upper
    batch, (out, ran, fallbacks) = _run(arguments, task, backend, threads, client)
    item = 0 if batch.count is None else slice(None)
    return Box(
        lo=out["lower"][item],
        hi=out["upper"][item],
        pivots=out["pivots"][item],
        backend=ran,
        fallbacks=fallbacks,
    )


def _run(
    arguments: tuple[Any, ...],
    task_for: Callable[[int], Task],
    backend: str,
    threads: int | None,
    client: Any,
    two_sided: bool = False,
) -> tuple[Layout, Answer]:
    """`task_for` takes the number of columns."""
    # A cluster runs as many chunks at once as it has threads.
    asked = request(backend, 1 if client is not None and threads is None else threads)
    plain = read_plain(arguments) if client is None and backend in ("auto", "cpu") else None
    if plain and (answer := _run_directly(plain, task_for(plain.n), asked.threads)):
        return plain, answer
    names = _NAMES if len(arguments) == len(_NAMES) else _NAMES[1:-1]
    named = {name: adopted(value, name) for name, value in zip(names, arguments, strict=True)}
    if any(map(operator.is_not, named.values(), arguments)):
        return _run(tuple(named.values()), task_for, backend, threads, client, two_sided)
    asked = replace(asked, gpu=common_gpu(named))
    stacks = read_stacks(named.pop("A"), named, two_sided)
    return stacks, _run_stacks(stacks, task_for(stacks.n), asked, client)


def _run_directly(batch: PlainBatch, task: Task, threads: int) -> Answer | None:
    columns = task.column_count
    plan = cpu_plan(batch, columns, task.precise, task.two_sided)
    count = batch.count or 1
    lps = count * (1 if columns is None else 2 * columns)
    if not suits(batch, plan, lps) or batch_worth_a_gpu(batch.m, batch.n, count, lps, plan.method):
        return None
    arrays = new_outputs(batch, task)
    if columns is not None:
        arrays |= selection_arrays(task.columns, task.start, batch.m, batch.n)
    done = run_plain(batch, plan, arrays, columns, task.precise, threads)
    return Answer(arrays, "cpu", 0) if done else None


def _run_stacks(stacks: Stacks, task: Task, asked: Request, client: Any) -> Answer:
    if stacks.on_device:
        if asked.backend not in ("auto", "cuda"):
            raise InputError(
                f'backend must be "auto" or "cuda" for arrays on a GPU, not {asked.backend!r}'
            )
        asked = replace(asked, backend="cuda")
    count, columns = stacks.count or 1, task.column_count
    plan = cpu_plan(stacks, columns, task.precise, task.two_sided)
    lps = count * (1 if columns is None else 2 * columns)
    worth_a_gpu = batch_worth_a_gpu(stacks.m, stacks.n, count, lps, plan.method)
    work = functools.partial(_run_here, task, plan, asked, worth_a_gpu)
    if client is None:
        return work(stacks)
    from gpulp.batch.cluster import run_on_cluster

    return run_on_cluster(stacks, task, plan.group, work, client)


def _run_here(task: Task, plan: Plan, asked: Request, worth_a_gpu: bool, stacks: Stacks) -> Answer:
    return asked.run(functools.partial(run_in_chunks, stacks, task, plan), worth_a_gpu)


def _read_columns(columns: Any, name: str, n: int) -> NDArray[np.int32]:
    if columns is None:
        return np.arange(n, dtype=np.int32)
    chosen = np.zeros(n, bool)
    columns = adopted(columns, name)
    chosen[as_indices(columns.get() if on_device(columns) else columns, name, n)] = True
    return chosen.nonzero()[0].astype(np.int32)
