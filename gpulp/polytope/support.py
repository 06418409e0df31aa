"""Proven support values of a region for many costs at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from gpulp.engine.batch import solve_batch
from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats
from gpulp.polytope.inequalities import Inequalities
from gpulp.polytope.vertex import best_vertex

# Of the largest term of a cost: a bound that may be looser than this is sought exactly.
TIGHT = 2.0**-43
# Where rounding is this share of a region's thickness, it may hide which rows are active.
_THIN = 2.0**-30
_ENTRIES_AT_ONCE = 2**16


class Maxima(NamedTuple):
    """By cost: a proven upper bound, and an approximate maximiser."""

    bounds: Floats
    points: Floats


class Support:
    """The batch proves each bound from any multipliers, and charges what they leave of the cost to
    the bounding box. So a flat vertex, whose basis is all but singular, costs no digits.
    """

    def __init__(self, system: Inequalities) -> None:
        self._system = system

    def maximise(
        self, costs: Interval, tightness: float, backend: str, threads: int | None
    ) -> Maxima:
        """The bounds hold for every cost in the intervals, and are -inf if the region is empty."""
        system, box = self._system, self._system.box
        batch = solve_batch(
            -costs, system.A, None, system.b.hi, box.lo, box.hi, backend, threads, precise=True
        )
        bounds, points = 0.0 - batch.lower_bound, batch.x
        if (bounds == -np.inf).any():
            return Maxima(np.full_like(bounds, -np.inf), points)
        c, sizes = costs.mid, box.magnitude
        allowed = tightness * (np.abs(c) * sizes).max(axis=1) + costs.width @ sizes
        loose = np.flatnonzero(~(bounds - self._attained(c, points, batch.duals) <= allowed))
        if len(loose) and system.empty:
            return Maxima(np.full_like(bounds, -np.inf), points)
        if len(loose):
            solver, exact = system.solver(), np.empty(len(loose))
            for place, k in enumerate(loose.tolist()):
                found = best_vertex(system, solver, list(map(mpq, c[k].tolist())))
                exact[place] = found.upper_bound
                points[k] = box.mid if found.x_enclosure is None else found.x_enclosure.mid
            rest = ((costs[loose] - c[loose]) * box).sum(axis=1)
            bounds[loose] = np.fmin(bounds[loose], (rest + Interval(-np.inf, exact)).hi)
        return Maxima(bounds, points)

    def _attained(self, costs: Floats, points: Floats, duals: Floats) -> Floats:
        """About what each cost is worth at a feasible point near its own. This claims nothing.

        A row that may be missed costs its multiplier. If it has none, the point is pulled toward
        the centre until the row holds.
        """
        centre, slack = self._centre_and_slack
        a, sizes = self._system.A.mid, self._system.box.magnitude
        noise = 2.0**-53 * (np.abs(a) @ sizes)
        if not (slack > 2 * noise).all():
            return np.full(len(points), -np.inf)
        offsets, reach = points - centre, np.empty(len(points))
        step, trusted = 1 + _ENTRIES_AT_ONCE // (1 + len(a)), (noise < _THIN * slack).all()
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            shares = (offsets[part] @ a.T + noise) / slack
            if trusted:
                shares *= duals[part] == 0
            reach[part] = shares.max(axis=1, initial=1.0)
        pulled = costs @ centre + np.einsum("kj,kj->k", costs, offsets) / reach
        return pulled - np.abs(duals) @ noise

    @cached_property
    def _centre_and_slack(self) -> tuple[Floats, Floats]:
        """A point deep inside, and the room that each row has there."""
        system, box = self._system, self._system.box
        a, b = system.A.mid, system.b.mid
        depths = np.abs(a) @ (box.hi / 2 - box.lo / 2)
        costs, lower, upper = -np.eye(system.n + 1)[-1], np.append(box.lo, 0), np.append(box.hi, 1)
        found = solve_batch(costs, np.column_stack([a, depths]), None, b, lower, upper, "cpu", 1)
        centre = found.x[0, :-1]
        return centre, b - a @ centre
