"""An LP that stays loaded in the CPU kernels while its costs and bounds change."""

import numpy as np

from gpulp import _native
from gpulp.backends.workspace import aligned_zeros, padded
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.model.dense import DenseProgram


class Resident:
    """A tableau that follows `lp`, whose costs and bounds may change in place.

    After `kernels.minimise`, `x` is the vertex if it converged, and `y` the last multipliers.
    """

    def __init__(self, lp: DenseProgram) -> None:
        self.lp = lp
        self.m, self.n = lp.m, lp.n
        self.x, self.y = np.zeros(self.n), np.zeros(self.m)
        self.memory = aligned_zeros(_native.workspace_doubles(self.m, self.n))
        self.state = np.zeros(_native.RESIDENT_STATE_DOUBLES)
        self.kernels = _native.ResidentKernels(cpu_path(), self)

    def copy(self, lp: DenseProgram) -> "Resident":
        """The same tableau, for a copy of its program."""
        other = Resident(lp)
        for name in ("x", "y", "memory", "state"):
            getattr(other, name)[:] = getattr(self, name)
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

    def fractional_rows(self, integer: Mask) -> Floats:
        """The multipliers of the rows whose integer column is not whole at `x`."""
        fractional = integer & (np.abs(self.x - np.rint(self.x)) > 1e-3)
        by_variable = np.append(fractional, np.zeros(self.m, dtype=bool))
        return self.multipliers(np.flatnonzero(by_variable[self.basic()]))
