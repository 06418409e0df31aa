"""An LP that stays loaded in the CPU kernels while its costs and bounds change."""

import copy

import numpy as np

from gpulp import _native
from gpulp.backends.workspace import aligned_zeros, padded, require_memory
from gpulp.interval.array import Interval, span
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure


class Resident:
    """Write to `c_lo`, `c_hi`, `lower` and `upper` in place. The true data must lie within them.

    After `kernels.minimise`, `x` is the vertex if it converged, and `y` the last multipliers.
    """

    def __init__(self, lp: Enclosure, implied_bounds: bool = True) -> None:
        self.m, self.n = lp.A.shape
        require_memory(self.m, 2 * self.n)
        _, self.a_lo, self.a_hi = lp.A.to_dense()
        self.c_lo, self.c_hi = lp.c.lo.copy(), lp.c.hi.copy()
        self.lower, self.upper = lp.lower.lo.copy(), lp.upper.hi.copy()
        self.offset, self.implied_bounds = float(lp.offset.lo), implied_bounds
        self.x, self.y = np.zeros(self.n), np.zeros(self.m)
        self.memory = aligned_zeros(_native.workspace_doubles(self.m, self.n))
        self.state = np.zeros(_native.RESIDENT_STATE_DOUBLES)
        self.kernels = _native.ResidentKernels(cpu_path(), self)

    def copy(self) -> "Resident":
        other = copy.copy(self)
        for name in ("c_lo", "c_hi", "lower", "upper", "x", "y", "state"):
            setattr(other, name, getattr(self, name).copy())
        other.memory = aligned_zeros(len(self.memory))
        other.memory[:] = self.memory
        other.kernels = _native.ResidentKernels(cpu_path(), other)
        return other

    def basic(self) -> Indices:
        """By row of the tableau."""
        basic = np.empty(self.m, np.int32)
        self.kernels.read_basis(basic)
        return basic.astype(np.intp)

    def install(self, basic: Indices) -> None:
        """Where the columns are dependent or too few, activities take their place."""
        wanted = np.zeros(self.n + self.m)
        wanted[basic] = 1
        self.kernels.install(wanted)

    def multipliers(self, rows: Indices) -> Floats:
        """For each of these rows, the y that makes it of A, with 1 for its basic variable."""
        found = np.zeros((len(rows), padded(self.m)))
        for row, y in zip(rows.tolist(), found, strict=True):
            self.kernels.read_row(row, y)
        return np.nan_to_num(found[:, : self.m], posinf=0.0, neginf=0.0)

    def bound_of_multipliers(self) -> float:
        """What `y` proves by itself. `minimise` may have seen a better bound on its way."""
        return self.kernels.probe(np.inf, *np.empty((2, self.n)))

    def probe(self, limit: float) -> Interval | None:
        """After a bound below +inf: a box of the feasible x within the limit, if any is."""
        box = span(np.empty(self.n), np.empty(self.n))
        return None if self.kernels.probe(limit, box.lo, box.hi) > limit else box
