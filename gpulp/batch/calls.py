"""`gpulp.solve_batch` and `gpulp.tighten`."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import Request, batch_worth_a_gpu, request
from gpulp.backends.plan import Method, Plan, cpu_plan
from gpulp.batch.chunks import Answer, Task, run_in_chunks
from gpulp.errors import InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.arguments import as_flag, as_indices
from gpulp.model.result import BatchResult, Box, Ragged
from gpulp.model.stack_input import read_stacks
from gpulp.model.stacks import Stacks, on_device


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
        `A` may be sparse. `A` may also be a list of matrices that differ in their rows; each side of
        the rows is then such a list, or one number. With a CuPy array, the results are CuPy's too.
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
    sides = _sides(row_lower, row_upper, col_lower, col_upper)
    stacks = read_stacks(A, {"c": c, **sides, "cutoff": cutoff}, task.two_sided)
    if probe and cutoff is None:
        raise InputError(
            "probe needs a cutoff, which is the upper bound that it shrinks the boxes by"
        )
    out, ran, fallbacks = _run(stacks, task, backend, threads, client)
    box = None
    if probe:
        box = Box(
            lo=out["probed_lo"],
            hi=out["probed_hi"],
            pivots=out["pivots"],
            backend=ran,
            fallbacks=fallbacks,
        )
    starts = stacks.first_rows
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
    stacks = read_stacks(A, _sides(row_lower, row_upper, col_lower, col_upper))
    first = None if start is None else _read_columns(start, "start", stacks.n)
    task = Task(_read_columns(columns, "columns", stacks.n), first)
    out, ran, fallbacks = _run(stacks, task, backend, threads, client)
    item = 0 if stacks.count is None else slice(None)
    return Box(
        lo=out["lower"][item],
        hi=out["upper"][item],
        pivots=out["pivots"][item],
        backend=ran,
        fallbacks=fallbacks,
    )


def _sides(row_lower: Any, row_upper: Any, col_lower: Any, col_upper: Any) -> dict[str, Any]:
    return {
        "row_lower": row_lower,
        "row_upper": row_upper,
        "col_lower": col_lower,
        "col_upper": col_upper,
    }


def _run(stacks: Stacks, task: Task, backend: str, threads: int | None, client: Any) -> Answer:
    # A cluster runs as many chunks at once as it has threads.
    asked = request(backend, 1 if client is not None and threads is None else threads)
    if stacks.on_device:
        if backend not in ("auto", "cuda"):
            raise InputError(f'backend must be "auto" or "cuda" for CuPy arrays, not {backend!r}')
        asked = replace(asked, backend="cuda")
    count, columns = stacks.count or 1, task.column_count
    plan = cpu_plan(stacks, columns, task.precise, task.two_sided)
    lps = count * (1 if columns is None else 2 * columns)
    # A GPU has no sparse simplex.
    worth_a_gpu = plan.method != Method.SPARSE and batch_worth_a_gpu(stacks.m, stacks.n, count, lps)
    work = functools.partial(_run_here, task, plan, asked, worth_a_gpu)
    if client is None:
        return work(stacks)
    from gpulp.batch.cluster import run_on_cluster

    return run_on_cluster(stacks, task, plan.group, work, client)


def _run_here(task: Task, plan: Plan, asked: Request, worth_a_gpu: bool, stacks: Stacks) -> Answer:
    return asked.run(functools.partial(run_in_chunks, stacks, task, plan), worth_a_gpu)


def _read_columns(columns: Any, name: str, n: int) -> NDArray[np.int32]:
    given = slice(None) if columns is None else columns.get() if on_device(columns) else columns
    return np.unique(as_indices(given, name, n)).astype(np.int32)
