"""`find_roots`: every real root in a box."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Mask, standard_environment
from gpulp.model.arguments import as_tolerance, require_one_of
from gpulp.nonlinear.bisection import bisect, has_shrunk, magnitudes, splittable, widths
from gpulp.nonlinear.clusters import as_intervals, components, hulls, merged
from gpulp.nonlinear.expression import Variable
from gpulp.nonlinear.graph import Verdict
from gpulp.nonlinear.model import Model
from gpulp.nonlinear.reduction import STARTS, Reducer
from gpulp.nonlinear.search import Callback, Pace, SearchProgress

_BOXES_PER_STEP, _SLICES = 1024, 4
# A box that keeps less than this share of its widths is narrowed again before it is cut.
_SHRUNK = 0.7
# After this many undecided boxes the tolerance grows, since a curve of roots has no end of them.
_PATIENCE, _COARSER = 500, 4.0
# A box is grown by these shares of its size, in turn, until it shows its root.
_INFLATIONS = (1e-15, 1e-13, 1e-11, 1e-9, 1e-7)


@dataclass(frozen=True, eq=False, kw_only=True)
class Roots:
    """Every root lies in one of `roots` or of `undecided`. A box is by `variables`."""

    # "complete" if nothing is undecided, and otherwise "inconclusive".
    status: str
    # Each holds exactly one root, and no two the same.
    roots: list[Interval]
    undecided: list[Interval]
    variables: tuple[Variable, ...] = field(repr=False)
    boxes: int
    bisections: int = field(repr=False)
    reductions: int = field(repr=False)
    pivots: int = field(repr=False)
    message: str
    interrupted: bool = field(repr=False)


@standard_environment
def find_roots(
    constraints: Any,
    variables: Sequence[Variable] | None = None,
    *,
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    callback: Callback | None = None,
    start: str = "slack",
) -> Roots:
    """All points within the bounds at which each expression is zero and each constraint holds.

    A root can be proven where there are as many equations as variables, it is simple, and it lies
    strictly inside its bounds and inequalities. Boxes narrower than `tolerance` are not cut.
    """
    pace, tolerance = (
        Pace(backend, threads, time_limit, callback),
        as_tolerance(tolerance, "tolerance"),
    )
    require_one_of(start, "start", STARTS)
    model = Model(None, constraints, variables, pace.threads)
    search = _Search(
        model, Reducer(model.graph, pace.backend, pace.threads, start), tolerance, pace
    )
    pace.run(search.step, search.progress)
    roots, undecided = search.results()
    cause = "some boxes may hold a multiple root, a curve of roots, or a root on a boundary"
    if not search.is_square:
        counts = f"{model.is_equation.sum()} equations in {len(search.unknowns)} variables"
        cause = f"no root can be proven with {counts}"
    return Roots(
        status="inconclusive" if len(undecided) else "complete",
        roots=as_intervals(roots),
        undecided=as_intervals(undecided),
        variables=tuple(model.variables),
        boxes=1 + 2 * search.bisections,
        bisections=search.bisections,
        reductions=search.reducer.reductions,
        pivots=search.reducer.pivots,
        message=pace.explain(cause) if len(undecided) else "every root is enclosed",
        interrupted=pace.interrupted,
    )


class _Search:
    """Depth first on a stack of arrays of boxes, which keeps the frontier small."""

    def __init__(self, model: Model, reducer: Reducer, tolerance: float, pace: Pace) -> None:
        self._model, self._graph, self.reducer, self._tolerance = (
            model,
            model.graph,
            reducer,
            tolerance,
        )
        self._equations, self.unknowns = (
            model.constraints[model.is_equation],
            np.flatnonzero(~model.fixed),
        )
        self.is_square = len(self._equations) == len(self.unknowns)
        self._size = pace.boxes_per_step(model.graph, _BOXES_PER_STEP)
        self._stack = [model.root_box(0.0)]
        # Tight boxes that each hold one root, though several may hold the same.
        self._found = self._undecided = np.empty((0, model.graph.n, 2))
        self._failures = self.bisections = 0

    def progress(self, seconds: float) -> SearchProgress:
        waiting = sum(map(len, self._stack))
        return SearchProgress(
            boxes=1 + 2 * self.bisections,
            open_boxes=waiting,
            roots=len(self._found),
            seconds=seconds,
        )

    def step(self) -> bool:
        """Boxes leave the stack only with the last statement, so it may be cut off anywhere."""
        stack, n, taken = self._stack, self._graph.n, 1
        while taken < len(stack) and sum(map(len, stack[-taken:])) < self._size:
            taken += 1
        top = np.concatenate(stack[-taken:])
        rest, nodes = top[: -self._size], top[-self._size :].copy()
        before = nodes[:, :n].copy()
        for narrow in (self._propagate, self._newton, self.reducer.tighten, self._graph.contract):
            if len(nodes):
                alive = narrow(nodes)
                nodes, before = nodes[alive], before[alive]
        allowed = splittable(nodes[:, :n], self._tolerance)
        small = ~allowed.any(axis=1)
        self._finish(nodes[small, :n])
        cut = ~small & ~has_shrunk(
            before, nodes[:, :n], splittable(before, self._tolerance), _SHRUNK
        )
        self.bisections += int(cut.sum())
        parts = rest, bisect(self._graph, nodes[cut], allowed[cut]), nodes[~small & ~cut]
        stack[-taken:] = [part for part in parts if len(part)]
        return bool(stack)

    def _propagate(self, nodes: Floats) -> Mask:
        return self._graph.contract(nodes, _SLICES)

    def _newton(self, nodes: Floats) -> Mask:
        if not self.is_square:
            return np.ones(len(nodes), dtype=bool)
        boxes = nodes[:, : self._graph.n].copy()
        alive = self._graph.newton(boxes, self._equations, self.unknowns) != Verdict.NO_ROOT
        nodes[alive, : self._graph.n] = boxes[alive]
        return alive & self._graph.contract(nodes)

    def _finish(self, boxes: Floats) -> None:
        if not len(boxes):
            return
        roots, proven = self._enclose(boxes)
        self._found = np.concatenate([self._found, roots[proven]])
        self._undecided = np.concatenate([self._undecided, boxes[~proven]])
        self._failures += int((~proven).sum())
        if self._failures > _PATIENCE:
            self._undecided = merged(self._undecided, _PATIENCE)
            self._failures, self._tolerance = 0, _COARSER * max(self._tolerance, 1e-15)

    def _enclose(self, boxes: Floats) -> tuple[Floats, Mask]:
        """Where a grown box is proven to hold one zero of the equations: a tight box of that zero.

        Growing lets a root be proven that lies on a side of its box.
        """
        roots, proven = boxes.copy(), np.zeros(len(boxes), dtype=bool)
        movable = ~self._model.fixed[:, None]
        for share in _INFLATIONS if self.is_square else ():
            left = np.flatnonzero(~proven & np.isfinite(boxes).all(axis=(1, 2)))
            sizes = magnitudes(boxes[left])
            margin = widths(boxes[left]) + 1e-3 * widths(boxes[left]).max(
                axis=1, keepdims=True, initial=0
            )
            margin += (
                share
                * (sizes + 1e-3 * sizes.max(axis=1, keepdims=True, initial=0) + (share > 1e-10))
                + 1e-300
            )
            grown = boxes[left] + np.where(movable, margin[..., None] * [-1, 1], 0.0)
            one = self._graph.newton(grown, self._equations, self.unknowns) == Verdict.ONE_ROOT
            grown = grown[one]
            for _ in range(3):
                self._graph.newton(grown, self._equations, self.unknowns)
            roots[left[one]], proven[left[one]] = grown, True
        return roots, proven

    def results(self) -> tuple[Floats, Floats]:
        model, roots = self._model, self._found
        undecided = [self._undecided, *(nodes[:, : self._graph.n] for nodes in self._stack)]
        # Boxes that meet may hold the same root. They do if their hull holds only one.
        while len(roots) and (labels := components(roots)).max() + 1 < len(roots):
            joined, shared = hulls(roots, labels), np.bincount(labels) > 1
            tight, proven = self._enclose(joined[shared])
            undecided.append(joined[shared][~proven])
            roots = np.concatenate([joined[~shared], tight[proven]])
        nodes, defined = self._graph.evaluate(roots)
        values = nodes[:, model.constraints[~model.is_equation]]
        outside = ((roots[..., 1] < model.outer[:, 0]) | (roots[..., 0] > model.outer[:, 1])).any(
            axis=1
        )
        outside |= (values[..., 0] > 0).any(axis=1)
        inside = defined & model.holds(roots) & (values[..., 1] <= 0).all(axis=1)
        undecided.append(np.clip(roots[~inside & ~outside], model.outer[:, :1], model.outer[:, 1:]))
        return roots[inside], merged(np.concatenate(undecided))
