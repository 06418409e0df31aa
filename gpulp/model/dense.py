"""A small program in the arrays that the kernels read, and one that changes between solves."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from gpulp.interval.rounding import Indices, Mask
from gpulp.model import edits
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.numbers import Numbers
from gpulp.model.program import Data


class DenseProgram:
    """A relaxation of an Enclosure. Whoever owns one may write its costs and bounds in place."""

    def __init__(self, lp: Enclosure, implied_bounds: bool = True) -> None:
        self.m, self.n = lp.A.shape
        _, self.a_lo, self.a_hi = lp.A.to_dense()
        self.c_lo, self.c_hi = lp.c.lo.copy(), lp.c.hi.copy()
        self.lower, self.upper = lp.lower.lo.copy(), lp.upper.hi.copy()
        self.offset = float(lp.offset.lo)
        # Whether proofs may use them.
        self.implied_bounds = implied_bounds

    def copy(self) -> "DenseProgram":
        other = copy.copy(self)
        other.c_lo, other.c_hi = self.c_lo.copy(), self.c_hi.copy()
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        return other


class EditableProgram:
    """Keeps `dense` and `data()` the same program. Bounds that are doubles reach `data` late."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self.dense = DenseProgram(enclose_program(data))
        # Columns whose bounds are those of `dense`, and not yet in `_data`.
        self._moved: Mask = np.zeros(self.dense.n, dtype=bool)

    def copy(self) -> "EditableProgram":
        other = copy.copy(self)
        other.dense = self.dense.copy()
        other._moved = self._moved.copy()
        return other

    def data(self) -> Data:
        if len(columns := np.flatnonzero(self._moved)):
            sides = (edits.doubles(side[columns]) for side in (self.dense.lower, self.dense.upper))
            self._assign(columns, *sides)
        return self._data

    def set_costs(self, c: Numbers) -> None:
        ends = c.enclosed.negated() if self._data.maximize else c.enclosed
        self.dense.c_lo[:], self.dense.c_hi[:] = ends.lo, ends.hi
        self._data = replace(self._data, c=c)

    def set_doubles(self, columns: Any, lower: Any, upper: Any) -> None:
        self.dense.lower[columns] = lower
        self.dense.upper[columns] = upper
        self._moved[columns] = True

    def set_bounds(self, columns: Indices, lower: Numbers, upper: Numbers) -> None:
        self.set_doubles(columns, lower.enclosed.lo, upper.enclosed.hi)
        if any(side.enclosed.lo is not side.enclosed.hi for side in (lower, upper)):
            self._assign(columns, lower, upper)

    def _assign(self, columns: Indices, lower: Numbers, upper: Numbers) -> None:
        self._data = replace(
            self._data,
            col_lower=edits.assigned(self._data.col_lower, columns, lower),
            col_upper=edits.assigned(self._data.col_upper, columns, upper),
        )
        self._moved[columns] = False
