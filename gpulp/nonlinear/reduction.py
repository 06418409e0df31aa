"""LP reduction of many boxes at once, on the public batch calls."""

from dataclasses import dataclass

import numpy as np

from gpulp.batch.calls import solve_batch, tighten
from gpulp.interval.rounding import Floats
from gpulp.model.result import BatchResult, Box
from gpulp.proof.boxes import Boxes

STARTS = ("slack", "products", "variables")


@dataclass
class Reducer:
    """It solves the boxes' relaxations, and counts its work."""

    backend: str
    threads: int
    # Which columns Gauss-Jordan on the equations makes basic.
    start: str = "slack"
    reductions: int = 0
    pivots: int = 0

    def tighten(self, boxes: Boxes) -> None:
        """Two LPs for each variable."""
        if not len(boxes):
            return
        lp, n = boxes.relaxation(), boxes.graph.n
        columns = np.flatnonzero(lp.widths[:, :n].any(axis=0))
        start = {"slack": None, "products": slice(n, None), "variables": slice(n)}[self.start]
        box = tighten(*lp.polytope, columns, self.backend, self.threads, start=start)
        self._count(box)
        boxes.by_tightening(box)

    def minimise(self, boxes: Boxes, probing: bool) -> Floats:
        """Bounds the last output. Returns the LPs' optima, dropped boxes included, or NaN."""
        lp, n = boxes.relaxation(), boxes.graph.n
        batch = solve_batch(
            lp.costs, *lp.polytope, self.backend, self.threads, lp.cutoff, probe=probing
        )
        self._count(batch)
        optima = boxes.variables[..., 0] + lp.widths[:, :n] * batch.x[:, :n]
        boxes.by_minimising(batch)
        return optima

    def _count(self, result: Box | BatchResult) -> None:
        self.reductions += len(result.pivots)
        self.pivots += int(result.pivots.sum())
