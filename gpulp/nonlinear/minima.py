"""`minimize`: the global minimum over a box."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpulp.engine.claims import is_within
from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats, Mask, standard_environment
from gpulp.model.arguments import as_flag, as_tolerance
from gpulp.model.result import Status
from gpulp.nonlinear.bisection import bisect, cut_points, has_shrunk, splittable
from gpulp.nonlinear.clusters import as_intervals, merged
from gpulp.nonlinear.expression import Variable, as_expression
from gpulp.nonlinear.feasible import Incumbent
from gpulp.nonlinear.model import Model
from gpulp.nonlinear.reduction import Reducer
from gpulp.nonlinear.search import Callback, Pace, SearchProgress

_BOXES_PER_STEP, _SLICES, _SHRUNK = 256, 4, 0.7
# Narrower boxes are not cut, and after this many of them the search gives up.
_NARROWEST, _MOST_ABANDONED = 1e-14, 20_000
# When the frontier takes this much, the search goes depth first.
_FRONTIER_BYTES = 2**28
# Of the tolerance. The rest is room for rounding.
_USED = 0.999


@dataclass(frozen=True, eq=False, kw_only=True)
class Minimum:
    """The bounds are proven under every status. Points are by `variables`."""

    # Optimal: the bounds are within the tolerance. Or infeasible, or inconclusive.
    status: Status
    lower_bound: float
    upper_bound: float
    x: Floats | None
    # Holds a feasible point whose objective is at most the upper bound.
    x_enclosure: Interval | None = field(repr=False)
    # The boxes that were still open when the search was stopped.
    undecided: list[Interval] = field(repr=False)
    variables: tuple[Variable, ...] = field(repr=False)
    boxes: int
    pivots: int = field(repr=False)
    message: str
    interrupted: bool = field(repr=False)


@standard_environment
def minimize(
    objective: Any,
    constraints: Any = (),
    variables: Sequence[Variable] | None = None,
    *,
    tolerance: float = 1e-6,
    equality_tolerance: float = 0,
    time_limit: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    callback: Callback | None = None,
    probing: bool = True,
) -> Minimum:
    """Enclose the least value of the objective where the constraints hold.

    It ends when the bounds are within `tolerance`, which is relative past 1. `equality_tolerance`
    changes the problem: each equation may then be missed by that much.
    """
    pace, tolerance = (
        Pace(backend, threads, time_limit, callback),
        as_tolerance(tolerance, "tolerance"),
    )
    slack = as_tolerance(equality_tolerance, "equality_tolerance")
    model = Model(as_expression(objective, "objective"), constraints, variables, pace.threads)
    incumbent = Incumbent(model, float(Interval(equality_tolerance).lo), pace.monitor)
    search = _Search(model, incumbent, tolerance, slack, as_flag(probing, "probing"), pace)
    pace.run(search.step, search.progress)
    lower, (upper, box) = search.lower_bound(), incumbent.best
    if lower == np.inf:
        status, message = Status.INFEASIBLE, "no point is feasible"
    elif is_within(lower, upper, tolerance, max(1.0, abs(upper))):
        status, message = Status.OPTIMAL, "the minimum is proven to lie between the bounds"
    else:
        cause = (
            "no point is proven feasible" if box is None else "the bounds cannot be brought closer"
        )
        hint = "; an equality tolerance may help" if model.is_equation.any() and not slack else ""
        status, message = Status.INCONCLUSIVE, pace.explain(cause + hint)
    enclosure = None if box is None else span(box[:, 0] + 0.0, box[:, 1] + 0.0)
    return Minimum(
        status=status,
        lower_bound=lower + 0.0,
        upper_bound=upper + 0.0,
        x=None if enclosure is None else enclosure.mid,
        x_enclosure=enclosure,
        undecided=as_intervals(merged(search.open_boxes())),
        variables=tuple(model.variables),
        boxes=search.boxes,
        pivots=search.reducer.pivots,
        message=message,
        interrupted=pace.interrupted,
    )


class _Search:
    """Every feasible point is in the frontier, or has an objective of at least `_floor`."""

    def __init__(
        self,
        model: Model,
        incumbent: Incumbent,
        tolerance: float,
        slack: float,
        probing: bool,
        pace: Pace,
    ) -> None:
        self._graph, self._incumbent = model.graph, incumbent
        self._tolerance, self._probing = tolerance, probing
        self._objective = model.graph.outputs[-1]
        self.reducer = Reducer(model.graph, pace.backend, pace.threads)
        self._size = pace.boxes_per_step(model.graph, _BOXES_PER_STEP)
        self._frontier, self._floor = model.root_box(slack), np.inf
        self._steps, self._abandoned, self.boxes = 0, 0, 1

    def lower_bound(self) -> float:
        return float(self._frontier[:, self._objective, 0].min(initial=self._floor))

    def open_boxes(self) -> Floats:
        return self._frontier[:, : self._graph.n]

    def progress(self, seconds: float) -> SearchProgress:
        bounds: dict[str, Any] = {
            "lower_bound": self.lower_bound(),
            "upper_bound": self._incumbent.best[0],
        }
        return SearchProgress(
            boxes=self.boxes, open_boxes=len(self._frontier), seconds=seconds, **bounds
        )

    def _cut_off(self, nodes: Floats) -> Mask:
        """Leaves what cannot improve on the incumbent by the tolerance."""
        upper = self._incumbent.best[0]
        if upper < np.inf:
            self._floor = min(
                self._floor, cutoff := upper - _USED * self._tolerance * max(1, abs(upper))
            )
            nodes[:, self._objective, 1] = np.minimum(nodes[:, self._objective, 1], cutoff)
        return nodes[:, self._objective, 0] <= nodes[:, self._objective, 1]

    def step(self) -> bool:
        """The frontier changes only with the last statement, so it may be cut off anywhere."""
        graph, n, frontier = self._graph, self._graph.n, self._frontier
        self._steps += 1
        # The first steps are small, since they soon improve the incumbent.
        size = min(self._size, 4 * self._steps, len(frontier))
        chosen = np.arange(len(frontier)) >= len(frontier) - size
        if frontier.nbytes < _FRONTIER_BYTES:
            chosen[:] = False
            chosen[np.argpartition(frontier[:, self._objective, 0], size - 1)[:size]] = True
        nodes, before = frontier[chosen], frontier[chosen, :n]
        for narrow in (
            self._cut_off,
            lambda z: graph.contract(z, _SLICES),
            self._bound,
            self._cut_off,
            graph.contract,
            self.reducer.tighten,
            graph.contract,
        ):
            if len(nodes):
                alive = narrow(nodes)
                nodes, before = nodes[alive], before[alive]
        allowed = splittable(nodes[:, :n], 0.0) & (
            nodes[:, :n, 1] - nodes[:, :n, 0]
            > _NARROWEST * (np.abs(cut_points(nodes[:, :n])) + _NARROWEST)
        )
        small = ~allowed.any(axis=1)
        self._floor = float(nodes[small, self._objective, 0].min(initial=self._floor))
        self._abandoned += int(small.sum())
        cut = ~small & ~has_shrunk(before, nodes[:, :n], allowed, _SHRUNK)
        self.boxes += 2 * int(cut.sum())
        waiting = ~chosen & self._cut_off(frontier)
        self._frontier = np.concatenate(
            [frontier[waiting], bisect(graph, nodes[cut], allowed[cut]), nodes[~small & ~cut]]
        )
        return (
            len(self._frontier) > 0 and self._abandoned < _MOST_ABANDONED and self._floor > -np.inf
        )

    def _bound(self, nodes: Floats) -> Mask:
        """The relaxation's bound. Its optimum is where the search for a feasible point starts."""
        incumbent, centres = self._incumbent, cut_points(nodes[:, : self._graph.n])
        alive, points = self.reducer.bound(nodes, self._probing)
        points = np.where(np.isfinite(points), points, centres)
        incumbent.prove(incumbent.as_boxes(np.concatenate([points, centres])))
        if alive.any():
            order = np.flatnonzero(alive)[np.argsort(nodes[alive, self._objective, 0])]
            # The most promising box and the others take turns.
            start = order[0 if self._steps % 2 else self._steps // 2 % len(order)]
            if self._steps < 30 or self._steps % 4 < 2:
                incumbent.search_from(points[start] if self._steps % 3 else centres[start])
            incumbent.repair(points[start])
        return alive
