"""The interval tableau in NumPy: the readable statement of the kernels' pivot.h and refresh.h."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, as_interval, point, span
from gpulp.interval.rounding import (
    Check,
    Floats,
    Indices,
    add_up,
    div_up,
    mul_ends_up,
    mul_up,
    standard_environment,
    sum_up,
)
from gpulp.model.enclosure import Enclosure

# Rows are updated in blocks of this many entries, so that the temporaries stay in the cache.
_BLOCK_ENTRIES = 2**13


def objective_row_bound(lp: Enclosure, tableau: Any) -> float:
    """By the invariant c.x lies in rhs + d.z[nonbasic], and each z lies in its domain."""
    terms = point(tableau.entries(lp.m)) @ lp.domain[tableau.nonbasic]
    return float((terms + tableau.rhs()[lp.m] + lp.offset).lo)


class IntervalPivots:
    """On the arrays of a workspace, which are named as in the kernels' Tableau."""

    def __init__(self, lp: Enclosure, workspace: Any) -> None:
        self.m, self.n = lp.A.shape
        self.workspace = workspace
        self.table = workspace.entries[:, : lp.n]
        self._lp = lp
        self._magnitudes = lp.domain.magnitude

    @standard_environment
    def reset(self, check: Check) -> None:
        lp, w = self._lp, self.workspace
        self._claim(slice(self.m + 1), span(-np.inf, np.inf))
        w.variables[:] = np.roll(np.arange(self.m + self.n), self.m)
        self.table[self.m] = lp.c.mid
        self._claim(self.m, (as_interval(lp.c) - point(lp.c.mid)) @ lp.domain[: self.n])
        for rows in self._blocks(np.arange(self.m)):
            check()
            block = lp.A.take_rows(rows).to_dense()
            self.table[rows] = block.mid
            w.norms[rows] = (block.mid**2).sum(axis=1)
            self._claim(rows, (as_interval(block) - point(block.mid)) @ lp.domain[: self.n])

    @standard_environment
    def pivot(self, row: int, column: int, drop: float = 0.0) -> None:
        """Solve the row for the entering variable, and substitute that in every other row."""
        w = self.workspace
        rhs = span(w.rhs_lo[: self.m + 1].copy(), w.rhs_hi[: self.m + 1].copy())
        factors = self.table[:, column].copy()
        pivot, factors[row] = factors[row], 0.0
        if pivot == 0:
            raise ZeroDivisionError
        # Until a row is rewritten it claims nothing, so Ctrl-C cannot leave a false claim.
        self._claim(slice(self.m + 1), span(-np.inf, np.inf))
        entering = w.nonbasic[column]
        w.variables[[row, self.m + column]] = entering, w.basic[row]
        magnitudes = self._magnitudes[w.nonbasic]

        self.table[:, column] = 0.0
        self.table[row, column] = -1.0
        entries = self.table[[row]]
        exact = span(-div_up(entries, pivot), div_up(entries, -pivot))
        kept = np.where(np.abs(exact.hi) < drop, 0.0, exact.hi)
        gaps = (exact - point(np.where(np.isfinite(kept), kept, 0.0))).magnitude
        pivot_rhs = self._store(np.array([row]), kept, gaps, magnitudes, rhs[[row]] / point(-pivot))

        # A factor too small to keep moves into the interval, with the variable it multiplies.
        dropped = np.where(np.abs(factors) < drop, factors, 0.0)
        factors -= dropped
        rhs = rhs + point(factors) * pivot_rhs + point(dropped) * self._lp.domain[entering]
        untouched = np.setdiff1d(np.flatnonzero(factors == 0), [row], assume_unique=True)
        self._claim(untouched, rhs[untouched])
        pivot_row = self.table[row]
        for rows in self._blocks(np.flatnonzero(factors)):
            entries, multiples = self.table[rows], factors[rows, None]
            hi = add_up(mul_up(multiples, pivot_row), entries)
            minus_lo = add_up(mul_up(-multiples, pivot_row), -entries)
            self._store(rows, hi, add_up(hi, minus_lo), magnitudes, rhs[rows])

    def refresh(self, rows: Sequence[int]) -> None:
        for row in rows:
            self._refresh(row)

    @standard_environment
    def _refresh(self, row: int) -> None:
        """The row's left side is g.z. With s = A x it is (g_x + A' g_s).x, which is near zero."""
        lp, w, n = self._lp, self.workspace, self.n
        g = np.zeros(n + self.m)
        g[w.nonbasic] = -self.table[row]
        if row < self.m:
            g[w.basic[row]] = 1.0
        own = point(g[:n]) + lp.c if row == self.m else point(g[:n])
        fresh = lp.A.times(point(g[n:]), plus=own, transposed=True) @ lp.domain[:n]
        lo = max(w.rhs_lo[row], fresh.lo)
        # Intervals that miss each other leave no feasible point, of which any claim is true.
        self._claim(row, span(lo, max(min(w.rhs_hi[row], fresh.hi), lo)))

    def _store(
        self, rows: Indices, entries: Floats, gaps: Floats, magnitudes: Floats, rhs: Interval
    ) -> Interval:
        """Write entries that are within `gaps` of exact, and widen `rhs` by what that can cost."""
        errors = sum_up(mul_ends_up(gaps, magnitudes), axis=1)
        overflowed = ~np.isfinite(entries)
        if overflowed.any():
            entries[overflowed] = 0.0
            errors[overflowed.any(axis=1)] = np.inf
        self.table[rows] = entries
        self.workspace.norms[rows] = np.einsum("ij,ij->i", entries, entries)
        widened = rhs + span(-errors, errors)
        self._claim(rows, widened)
        return widened

    def _claim(self, rows: Indices | slice | int, rhs: Interval) -> None:
        self.workspace.rhs_lo[rows], self.workspace.rhs_hi[rows] = rhs.lo, rhs.hi

    def _blocks(self, rows: Indices) -> Iterator[Indices]:
        size = 1 + _BLOCK_ENTRIES // (self.n + 1)
        return (rows[start : start + size] for start in range(0, len(rows), size))
