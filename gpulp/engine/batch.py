"""`gpulp.solve_batch` and `gpulp.tighten`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import batch_worth_a_gpu, request
from gpulp.engine.chunks import run_in_chunks
from gpulp.errors import InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.batch import BatchResult, Box, Stacks, on_device, read_stacks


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
) -> BatchResult:
    """Proven lower bounds on many small minimisations.

    Each argument has a leading axis of length k, or is shared by all. An LP stops as soon as its
    proven bound is above its `cutoff`.
    """
    rows, columns = (
        {"row_lower": row_lower, "row_upper": row_upper},
        {"col_lower": col_lower, "col_upper": col_upper},
    )
    stacks = read_stacks(A, c=c, **rows, **columns, cutoff=cutoff)
    out, ran = _run(stacks, None, backend, threads)
    fields = {name: out[name] for name in ("converged", "x", "duals", "pivots")}
    return BatchResult(lower_bound=out["lower"], backend=ran, **fields)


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
) -> Box:
    """A box proven to hold each polytope, from two LPs for each of `columns`. None is all."""
    stacks = read_stacks(
        A, row_lower=row_lower, row_upper=row_upper, col_lower=col_lower, col_upper=col_upper
    )
    out, ran = _run(stacks, _read_columns(columns, stacks.n), backend, threads)
    item = 0 if stacks.count is None else slice(None)
    return Box(
        lo=out["lower"][item], hi=out["upper"][item], pivots=out["pivots"][item], backend=ran
    )


def _run(
    stacks: Stacks, columns: NDArray[np.int32] | None, backend: str, threads: int | None
) -> tuple[dict[str, Any], str]:
    asked, count = request(backend, threads), stacks.count or 1
    if stacks.on_device:
        if backend not in ("auto", "cuda"):
            raise InputError(f'backend must be "auto" or "cuda" for CuPy arrays, not {backend!r}')
        asked = replace(asked, backend="cuda")
    lps = count * (1 if columns is None else 2 * len(columns))
    return asked.run(
        lambda choice: (run_in_chunks(stacks, columns, choice), choice.backend),
        batch_worth_a_gpu(stacks.m, stacks.n, count, lps),
    )


def _read_columns(columns: Any, n: int) -> NDArray[np.int32]:
    if columns is None or isinstance(columns, slice):
        return np.arange(n, dtype=np.int32)[columns or slice(None)]
    try:
        given = np.asarray(columns.get() if on_device(columns) else columns)
    except (ValueError, TypeError):
        given = np.array(None)
    if given.dtype == bool and given.shape == (n,):
        given = np.flatnonzero(given)
    if given.ndim > 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError(f"columns must be indices or a mask of {n}, not {columns!r:.40}")
    if (outside := (given < 0) | (given >= n)).any():
        raise InputError(f"columns holds {given[outside].flat[0]}, which is not in range({n})")
    return np.unique(given).astype(np.int32)
