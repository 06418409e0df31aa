"""The claims about one item of a batch, where it is solved outside the kernels."""

from typing import Any

import numpy as np

from gpulp.interval.array import Interval, point, span
from gpulp.interval.rounding import Floats
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import Data, LinearProgram, data_of
from gpulp.proof.dual_bound import reduced_costs, usable_duals
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.rows import probed_box


def item_program(inputs: dict[str, Any], c: Interval) -> Data:
    """Arrays are named as in the kernels' Batch, and have a leading axis of 1."""
    bounds = (inputs[name][0] for name in ("row_lower", "row_upper", "col_lower", "col_upper"))
    return data_of(LinearProgram(c, span(inputs["a_lo"][0], inputs["a_hi"][0]), *bounds))


class ItemClaims(LpClaims):
    """One LP. With `fresh`, its outputs hold no bound yet."""

    def __init__(self, inputs: dict[str, Any], outputs: dict[str, Any], fresh: bool) -> None:
        super().__init__(item_program(inputs, span(inputs["c_lo"][0], inputs["c_hi"][0])))
        self.cutoff = float(inputs["cutoff"][0])
        self._outputs = outputs
        self._earlier = -np.inf if fresh else float(outputs["lower"][0])

    def record(self, y: Floats) -> None:
        """Writes the bound, and if the batch asks for it the box that unscaled duals leave."""
        out = self._outputs
        out["lower"][:] = bound = max(self._earlier, self.lower)
        if "probed_lo" not in out:
            return
        box = None
        if bound <= self.cutoff and bound < np.inf:
            lp = enclose_program(self.data)
            box = probed_box(lp, reduced_costs(lp, point(usable_duals(lp, y))), self.cutoff)
        out["probed_lo"][:] = np.inf if box is None else box.lo
        out["probed_hi"][:] = -np.inf if box is None else box.hi


def open_box(inputs: dict[str, Any], outputs: dict[str, Any]) -> None:
    outputs["lower"][:], outputs["upper"][:] = inputs["col_lower"], inputs["col_upper"]
    _close_box(outputs)


def _close_box(outputs: dict[str, Any]) -> None:
    lo, hi = outputs["lower"], outputs["upper"]
    if ((lo > hi) | (lo == np.inf) | (hi == -np.inf)).any():
        lo[:], hi[:] = np.inf, -np.inf


class SideClaims(LpClaims):
    """The least x[column] of one polytope, or for its upper side the least -x[column]."""

    def __init__(self, inputs: dict[str, Any], column: int, upper: bool) -> None:
        c = np.zeros(inputs["col_lower"].shape[1])
        c[column] = -1.0 if upper else 1.0
        super().__init__(item_program(inputs, point(c)))
        self._column, self._is_upper = column, upper

    def record(self, outputs: dict[str, Any]) -> None:
        lo, hi, j = outputs["lower"][0], outputs["upper"][0], self._column
        if self._is_upper:
            hi[j] = min(hi[j], 0.0 - self.lower)
        else:
            lo[j] = max(lo[j], self.lower)
        _close_box(outputs)
