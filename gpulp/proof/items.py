"""The claims about one item of a batch, where it is solved outside the kernels."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gpulp.interval.array import Interval, point, span
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, add_down, add_up
from gpulp.interval.sparse import Entries
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.numbers import between
from gpulp.model.program import Data, LinearProgram, data_of
from gpulp.proof.dual_bound import reduced_costs, usable_duals
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.rows import probed_box


class Item(Protocol):
    """Its arrays are named as in the kernels' Batch, and have a leading axis of 1."""

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    sparse: IntervalMatrix | None


def item_program(item: Item, c: Interval, bounds: Any = None) -> Data:
    """Without `bounds`, with the outer ends of its own."""
    inputs = item.inputs
    bounds = bounds or [
        inputs[name][0] for name in ("row_lower", "row_upper", "col_lower", "col_upper")
    ]
    a = span(inputs["a_lo"][0], inputs["a_hi"][0])
    if item.sparse is None:
        return data_of(LinearProgram(c, a, *bounds))
    nowhere = np.zeros(0, np.intp)
    nothing = Entries(item.sparse.shape, nowhere, nowhere, np.zeros(0))
    entries = between(a.lo, a.hi)
    matrix = item.sparse.with_values(entries.enclosed)
    return replace(data_of(LinearProgram(c, nothing, *bounds)), matrix=matrix, entries=entries)


def as_inputs(lp: Enclosure) -> dict[str, Any]:
    """An LP with exact data and ordered bounds, as an item. It leaves the offset out."""
    n, a = lp.n, lp.A.to_dense().map(lambda v: v[None])
    c = lp.c.map(lambda v: np.ascontiguousarray(v)[None])
    inputs = {"a_lo": a.lo, "a_hi": a.hi, "c_lo": c.lo, "c_hi": c.hi, "cutoff": np.full(1, np.inf)}
    for name, outer, inner in (
        ("lower", lp.lower.lo, lp.lower.hi),
        ("upper", lp.upper.hi, lp.upper.lo),
    ):
        for kind, part in (("col", slice(n)), ("row", slice(n, None))):
            inputs[f"{kind}_{name}"], inputs[f"inner_{kind}_{name}"] = (
                outer[None, part],
                inner[None, part],
            )
    return inputs


def take_bounds(claims: LpClaims, item: Item) -> None:
    """What the kernels have proven of `as_inputs(claims.lp)`, unscaled. An infinity needs a ray."""
    out, offset = item.outputs, claims.lp.offset
    if np.isfinite(lower := out["lower"][0]):
        claims._add_lower_bound(float(add_down(lower, offset.lo)))
    if "upper" in out and np.isfinite(upper := out["upper"][0]):
        box = span(out["point_lo"][0] + 0.0, out["point_hi"][0] + 0.0)
        claims._add_feasible_box(box, float(add_up(upper, offset.hi)))


def _costs(item: Item) -> Interval:
    return span(item.inputs["c_lo"][0], item.inputs["c_hi"][0])


class UpperClaims(LpClaims):
    """One LP with the inner ends of its columns' bounds, and both ends of its rows'."""

    @staticmethod
    def of(item: Item) -> "UpperClaims | None":
        """None if an inner end leaves no room at all."""
        own = {name: array[0] for name, array in item.inputs.items()}
        lowers, uppers = (
            [own[f"inner_{kind}_{side}"] for kind in ("row", "col")] for side in ("lower", "upper")
        )
        if np.isposinf(np.concatenate(lowers)).any() or np.isneginf(np.concatenate(uppers)).any():
            return None
        data = item_program(item, _costs(item), (None, None, lowers[1], uppers[1]))
        lower, upper = between(own["row_lower"], lowers[0]), between(uppers[0], own["row_upper"])
        return UpperClaims(replace(data, row_lower=lower, row_upper=upper))

    def record(self, outputs: dict[str, Any]) -> None:
        outputs["upper"][:] = min(outputs["upper"][0], self.upper)


class ItemClaims(LpClaims):
    """One LP. With `fresh`, its outputs hold no bound yet."""

    def __init__(self, item: Item, fresh: bool) -> None:
        super().__init__(item_program(item, _costs(item)))
        inputs, outputs = item.inputs, item.outputs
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

    def __init__(self, item: Item, column: int, upper: bool) -> None:
        c = np.zeros(item.inputs["col_lower"].shape[1])
        c[column] = -1.0 if upper else 1.0
        super().__init__(item_program(item, point(c)))
        self._column, self._is_upper = column, upper

    def record(self, outputs: dict[str, Any]) -> None:
        lo, hi, j = outputs["lower"][0], outputs["upper"][0], self._column
        if self._is_upper:
            hi[j] = min(hi[j], 0.0 - self.lower)
        else:
            lo[j] = max(lo[j], self.lower)
        _close_box(outputs)
