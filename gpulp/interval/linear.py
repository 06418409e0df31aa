"""Verified solutions of square linear systems."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpulp.interval.array import Interval, as_interval, point, span
from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Check, Floats, Indices, add_up, unlimited

# Operations between two calls of `check`: about a tenth of a second.
_BLOCK_WORK = 5 * 10**8
_INFLATIONS = 8


@dataclass(frozen=True)
class _Block:
    """Equations that determine as many unknowns, once those of all earlier blocks are known."""

    rows: Indices
    columns: Indices
    # Of a diagonal block. The core, which is none, has None.
    pivots: Interval | None


def enclose_solution(a: IntervalMatrix, b: Interval, check: Check = unlimited) -> Interval | None:
    """A box that holds a solution of A x = b for every A in `a` and b in `b`, or None.

    Success proves that each such system is solvable. The box's width is relative to the solution,
    so for many digits solve for the correction to an approximate one.
    """
    if a.shape[0] != a.shape[1]:
        return None
    x = span(np.zeros(a.shape[0]), np.zeros(a.shape[0]))
    if _is_zero(b):
        return x
    for block in _peel(a, check):
        check()
        # The unknowns of this block and of later ones are still zero in x.
        remainder = a.take_rows(block.rows).times(-x, plus=b[block.rows])
        if _is_zero(remainder):
            continue
        if block.pivots is not None:
            part: Interval | None = remainder / block.pivots
        else:
            part = _enclose_dense(a.take(block.rows, block.columns).to_dense(), remainder, check)
        if part is None or not np.isfinite(part.magnitude).all():
            return None
        x.lo[block.columns], x.hi[block.columns] = part.lo, part.hi
    return x


def _is_zero(b: Interval) -> bool:
    return not (b.lo.any() or b.hi.any())


def _peel(a: IntervalMatrix, check: Check) -> list[_Block]:
    """Order a sparse system into block triangular form by taking off its singletons.

    A row with one unknown left can be solved at once. An unknown left in one row can wait until
    last. This shrinks the dense core, and keeps exact zeros exact.
    """
    size = a.shape[0]
    live = np.ones((2, size), dtype=bool)
    peeled: tuple[list[_Block], list[_Block]] = [], []
    if a.starts is not None:
        places, entries = np.array(a.coordinates()), np.arange(len(a.mid))
        for axis in (0, 1):
            while True:
                check()
                kept = live[0, places[0]] & live[1, places[1]]
                places, entries = places[:, kept], entries[kept]
                lines = places[axis]
                single = np.flatnonzero(np.bincount(lines, minlength=size)[lines] == 1)
                # Of singletons that cross one line only one can be its pivot.
                single = single[np.unique(places[1 - axis, single], return_index=True)[1]]
                if not len(single):
                    break
                rows, columns = places[:, single]
                live[0, rows] = live[1, columns] = False
                peeled[axis].append(_Block(rows, columns, as_interval(a.values)[entries[single]]))
    core = _Block(np.flatnonzero(live[0]), np.flatnonzero(live[1]), None)
    return [*peeled[0], core, *reversed(peeled[1])]


def _enclose_dense(a: Enclosed, b: Interval, check: Check) -> Interval | None:
    """Enclose the solutions by an approximate inverse R.

    A solution satisfies x = R b + (I - R A) x. Let C >= |I - R A|. If |R b| + C v < v for some
    v > 0, then C has spectral radius below 1, so A is regular, |x| <= v, and x is within C v
    of R b.
    """
    size = len(b)
    solve = _approximate_solver(a.mid)
    contraction = np.empty((size, size))
    first = span(np.empty(size), np.empty(size))
    step = max(256, _BLOCK_WORK // size**2)
    for start in range(0, size, step):
        check()
        rows = slice(start, min(start + step, size))
        identity = np.eye(rows.stop - start, size, start)
        inverse = solve(identity)
        if not np.isfinite(inverse).all():
            return None
        contraction[rows] = (point(identity) - point(inverse) @ a).magnitude
        part = point(inverse) @ b
        first.lo[rows], first.hi[rows] = part.lo, part.hi

    reach = first.magnitude
    for _ in range(_INFLATIONS):
        v = 2 * reach + sys.float_info.min
        if not np.isfinite(v).all() or not np.isfinite(contraction).all():
            return None
        proven, error = contracted(contraction, first.magnitude, v)
        if proven:
            return first + span(-error, error)
        reach = first.magnitude + error
    return None


def contracted(contraction: Floats, first: Floats, v: Floats) -> tuple[bool, Floats]:
    """Whether first + C v < v, and an upper bound on C v."""
    error = (point(contraction) @ point(v)).hi
    return bool((add_up(first, error) < v).all()), error


def _approximate_solver(a: Floats) -> Callable[[Floats], Floats]:
    """Gives rows of the inverse for rows of the identity."""
    from scipy.linalg import lapack

    lu, order, _ = lapack.dgetrf(a.T)
    return lambda rows: np.ascontiguousarray(lapack.dgetrs(lu, order, rows.T)[0].T)
