"""LP reduction of many boxes at once, on the public batch calls."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.engine.batch import solve_batch, tighten
from gpulp.interval.array import point, span
from gpulp.interval.rounding import Floats, Mask, add_down, add_up
from gpulp.nonlinear.graph import Graph

STARTS = ("slack", "products", "variables")


@dataclass
class Reducer:
    """It narrows the nodes in place, and counts its work."""

    graph: Graph
    backend: str
    threads: int
    # Which columns Gauss-Jordan on the equations makes basic.
    start: str = "slack"
    reductions: int = 0
    pivots: int = 0

    def tighten(self, nodes: Floats) -> Mask:
        """Two LPs for each variable. Returns where a point may be left."""
        lp, n = _Relaxation(self.graph, nodes), self.graph.n
        start = {"slack": None, "products": slice(n, None), "variables": slice(n)}[self.start]
        box = tighten(
            *lp.polytope,
            np.flatnonzero(lp.widths[:, :n].any(axis=0)),
            self.backend,
            self.threads,
            start=start,
        )
        self._count(box)
        return lp.narrow(nodes, box.lo, box.hi)

    def bound(self, nodes: Floats, probing: bool) -> tuple[Mask, Floats]:
        """Raises the lower end of the last output. `probing` narrows the box by its upper end.

        Returns where a point may be left, and the LPs' optima, which may be NaN.
        """
        lp, objective = _Relaxation(self.graph, nodes), nodes[:, self.graph.outputs[-1]]
        cutoff = add_up(objective[:, 1], -lp.remainder)
        batch = solve_batch(
            lp.costs, *lp.polytope, self.backend, self.threads, cutoff, probe=probing
        )
        self._count(batch)
        alive, n = batch.lower_bound < np.inf, self.graph.n
        x = nodes[:, :n, 0] + lp.widths[:, :n] * batch.x[:, :n]
        objective[:, 0] = np.fmax(objective[:, 0], add_down(batch.lower_bound, lp.remainder))
        if batch.box is not None:
            alive &= lp.narrow(nodes, batch.box.lo, batch.box.hi)
        return alive & (objective[:, 0] <= objective[:, 1]), x

    def _count(self, result: Any) -> None:
        self.reductions += len(result.pivots)
        self.pivots += int(result.pivots.sum())


class _Relaxation:
    """Without the rows and the lifted columns that no box has a use for."""

    def __init__(self, graph: Graph, nodes: Floats) -> None:
        a, sides, widths, remainders = graph.relax(nodes)
        rows, columns = np.isfinite(sides).any(axis=(0, 2)), np.asarray(widths.any(axis=0))
        columns[: graph.n] = True
        self.costs = a[:, -1, columns] if len(graph.outputs) else None
        self.remainder = remainders[:, -1, 0] if len(graph.outputs) else np.zeros(0)
        a = a if rows.all() else a[:, rows]
        self.polytope = (
            a if columns.all() else a[:, :, columns],
            sides[:, rows, 0],
            sides[:, rows, 1],
            0.0,
            1.0,
        )
        self.widths, self._nodes = widths[:, columns], graph.columns[columns]

    def narrow(self, nodes: Floats, lo: Floats, hi: Floats) -> Mask:
        alive, known = np.asarray((lo <= hi).all(axis=1)), nodes[:, self._nodes]
        scaled = (self.widths > 0) & alive[:, None]
        found = span(np.where(scaled, lo, 0.0), np.where(scaled, hi, 0.0)) * point(self.widths)
        found = found + point(np.where(scaled, known[..., 0], 0.0))
        nodes[:, self._nodes, 0] = np.where(
            scaled, np.maximum(found.lo, known[..., 0]), known[..., 0]
        )
        nodes[:, self._nodes, 1] = np.where(
            scaled, np.minimum(found.hi, known[..., 1]), known[..., 1]
        )
        return alive & (nodes[..., 0] <= nodes[..., 1]).all(axis=1)
