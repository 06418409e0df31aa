"""Boxes of a graph's nodes, and the steps that narrow them without losing a solution."""

import numpy as np

from gpulp.interval.array import point, span
from gpulp.interval.rounding import Floats, Indices, Mask, add_down, add_up
from gpulp.model.graph import Graph, Nodes, Verdict
from gpulp.model.result import BatchResult, Box
from gpulp.model.system import System


class Relaxation:
    """The LPs of some boxes, without the rows and the lifted columns that none has a use for.

    `polytope` has the arguments of a batch. Column j is (node - its lower end) / widths[j].
    """

    def __init__(self, graph: Graph, nodes: Floats) -> None:
        a, sides, widths, remainders = graph.relax(nodes)
        rows = np.isfinite(sides).any(axis=(0, 2))
        columns = np.asarray(widths.any(axis=0))
        columns[: graph.n] = True
        if len(graph.outputs):
            # The last output is at least costs.t + remainder.
            self.costs = a[:, -1, columns]
            self.remainder = remainders[:, -1, 0]
            self.cutoff = add_up(nodes[:, graph.outputs[-1], 1], -self.remainder)
        a = a if rows.all() else a[:, rows]
        a = a if columns.all() else a[:, :, columns]
        self.polytope = a, sides[:, rows, 0], sides[:, rows, 1], 0.0, 1.0
        self.widths = widths[:, columns]
        self.nodes = graph.columns[columns]


class Boxes:
    """Each step narrows `nodes`, and drops the boxes that it proves empty."""

    def __init__(self, system: System, nodes: Floats) -> None:
        self._system, self.graph = system, system.graph
        self.nodes = nodes.copy()
        # Where each box stood at first.
        self.origins = np.arange(len(nodes))
        self._relaxation: Relaxation

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def variables(self) -> Floats:
        return self.nodes[:, : self.graph.n]

    def by_propagation(self, slices: int = 0) -> None:
        self._keep(self.graph.contract(self.nodes, slices) & ~self._system.misses(self.variables))
        if (integer := self._system.integer).any():
            own = self.variables
            own[:, integer, 0] = np.ceil(own[:, integer, 0])
            own[:, integer, 1] = np.floor(own[:, integer, 1])
            self._keep(np.asarray((own[..., 0] <= own[..., 1]).all(axis=1)))
            self._keep(self.graph.contract(self.nodes))

    def by_newton(self, equations: Nodes, unknowns: Indices) -> None:
        boxes = self.variables.copy()
        alive = self.graph.newton(boxes, equations, unknowns) != Verdict.NO_ROOT
        self.variables[:] = boxes
        self._keep(alive)

    def relaxation(self) -> Relaxation:
        """One of the next two may follow, with what a batch has proven of it."""
        self._relaxation = Relaxation(self.graph, self.nodes)
        return self._relaxation

    def by_tightening(self, box: Box) -> None:
        self._keep(self._narrow(box))

    def by_minimising(self, batch: BatchResult) -> None:
        """For the relaxation's costs and cutoff."""
        objective = self.nodes[:, self.graph.outputs[-1]]
        least = add_down(batch.lower_bound, self._relaxation.remainder)
        objective[:, 0] = np.fmax(objective[:, 0], least)
        alive = (batch.lower_bound < np.inf) & (objective[:, 0] <= objective[:, 1])
        self._keep(alive if batch.box is None else alive & self._narrow(batch.box))

    def halved(self, chosen: Mask, columns: Indices, points: Floats) -> Floats:
        """The chosen boxes, each cut across one variable. Halves follow each other."""
        nodes = self.nodes[chosen]
        rows = np.arange(len(nodes))
        points = np.clip(np.nan_to_num(points), *nodes[rows, columns].T)
        halves = np.repeat(nodes, 2, axis=0)
        halves[2 * rows, columns, 1] = halves[2 * rows + 1, columns, 0] = points
        return halves

    def _narrow(self, box: Box) -> Mask:
        lp = self._relaxation
        alive = np.asarray((box.lo <= box.hi).all(axis=1))
        known = self.nodes[:, lp.nodes]
        scaled = (lp.widths > 0) & alive[:, None]
        found = span(np.where(scaled, box.lo, 0.0), np.where(scaled, box.hi, 0.0))
        found = found * point(lp.widths) + point(np.where(scaled, known[..., 0], 0.0))
        self.nodes[:, lp.nodes, 0] = np.maximum(np.where(scaled, found.lo, -np.inf), known[..., 0])
        self.nodes[:, lp.nodes, 1] = np.minimum(np.where(scaled, found.hi, np.inf), known[..., 1])
        return alive & (self.nodes[..., 0] <= self.nodes[..., 1]).all(axis=1)

    def _keep(self, alive: Mask) -> None:
        self.nodes, self.origins = self.nodes[alive], self.origins[alive]
        # Its columns were scaled to the boxes as they stood.
        vars(self).pop("_relaxation", None)
