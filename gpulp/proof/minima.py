"""All that is claimed of a global minimum."""

import numpy as np

from gpulp.interval.array import span
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.model.graph import Verdict
from gpulp.model.system import System
from gpulp.proof.boxes import Boxes
from gpulp.proof.claims import Claims


class MinimumClaims(Claims):
    """Every feasible point is in the frontier, or has an objective of at least `floor`.

    Each equation may be missed by `slack`: lower bounds allow its upper end, points its lower one.
    """

    def __init__(self, system: System, slack: Enclosed) -> None:
        super().__init__()
        self._system, self._graph = system, system.graph
        self.objective = system.graph.outputs[-1]
        self.sides = system.sides(float(slack.lo))
        self.frontier = system.root_box(float(slack.hi))
        self.floor = self._cutoff = np.inf
        self._taken: tuple[Mask, Boxes]

    def take(self, chosen: Mask) -> Boxes:
        """They stay in the frontier until `put_back`."""
        self._taken = chosen.copy(), Boxes(self._system, self.frontier[chosen])
        return self._taken[1]

    def cut_off(self, cutoff: float) -> None:
        """Gives up the points whose objective is above the cutoff, which becomes a floor."""
        self._cutoff = min(self._cutoff, cutoff)
        self.floor = min(self.floor, self._cutoff)
        boxes = self._taken[1]
        boxes._keep(self._capped(boxes.nodes))

    def put_back(self, given_up: Mask, cut: Mask, columns: Indices, points: Floats) -> None:
        """Of the boxes that are left of `take`, some leave their bound as a floor, some are cut."""
        chosen, boxes = vars(self).pop("_taken")
        self.floor = float(boxes.nodes[given_up, self.objective, 0].min(initial=self.floor))
        waiting = self.frontier[~chosen & self._capped(self.frontier)]
        parts = waiting, boxes.halved(cut, columns, points), boxes.nodes[~given_up & ~cut]
        self.frontier = np.concatenate(parts)
        self._add_lower_bound(float(self.frontier[:, self.objective, 0].min(initial=self.floor)))

    def by_points(self, points: Floats) -> bool:
        """Takes the best that is feasible, and returns whether any is."""
        boxes = np.repeat(points[np.isfinite(points).all(axis=1), :, None], 2, axis=2)
        return self._by_boxes(self._system.with_parameters(boxes), np.zeros(0, np.intp))

    def by_newton(self, x: Floats, radii: Floats, rows: Indices) -> bool:
        """Solves these constraints for as many unknowns, which are those with a radius around x."""
        system = self._system
        unknowns = np.flatnonzero((radii > 0) & ~system.fixed & ~system.integer)
        box = system.with_parameters((x[:, None] + np.fmax(radii, 0)[:, None] * [-1, 1])[None])
        if len(unknowns) != len(rows) or not np.isfinite(box).all():
            return False
        verdict = self._graph.newton(box, system.constraints[rows], unknowns)[0]
        return verdict == Verdict.ONE_ROOT and self._by_boxes(box, rows)

    def _by_boxes(self, boxes: Floats, solved: Indices) -> bool:
        """Each box holds a point at which the constraints of `solved` are zero."""
        nodes, defined = self._graph.evaluate(boxes)
        values = nodes[:, self._system.constraints]
        met = (values[..., 0] >= self.sides[:, 0]) & (values[..., 1] <= self.sides[:, 1])
        met[:, solved] = True
        met &= self._system.meets_inequalities(values)
        feasible = defined & self._system.holds(boxes) & met.all(axis=1)
        above = np.where(feasible, nodes[:, self.objective, 1], np.inf)
        if above.min(initial=np.inf) < self.upper:
            lo, hi = boxes[above.argmin()].T + 0.0
            self._add_feasible_box(span(lo, hi), float(above.min()))
        return bool(feasible.any())

    def _capped(self, nodes: Floats) -> Mask:
        objective = nodes[:, self.objective]
        objective[:, 1] = np.minimum(objective[:, 1], self._cutoff)
        return objective[:, 0] <= objective[:, 1]
