"""The search: eight segments for each variable, on a box that shrinks.

The LP has one column for each variable, which stands for one of its segments at a time.
"""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.array import point
from gpulp.interval.rounding import Floats, Mask
from gpulp.lp.solver import Solver
from gpulp.model.terms import Terms
from gpulp.search.monitor import Monitor

_SEGMENTS, _ROUNDS, _LINE_STEPS = 8, 200, 40
# How much a segment may shrink or grow from one stage to the next.
_SHRINK, _GROWTH = 4.0, 16.0
# Relative: segments are no shorter, and nearer points and slopes count as equal.
_SHORTEST, _SAME = 2.0**-36, 2.0**-42
_STEEPEST = 1e100
# Relative: the first box does not reach to bounds that are further off.
_FAR = 2.0**20
# Of a segment: how far the search stays from a bound at which its term is undefined.
_CLEARANCE = 2.0**-30


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of breakpoints by variable, and the slopes between them."""

    points: Floats
    slopes: Floats
    steps: Floats


class Segments:
    def __init__(self, terms: Terms, solver: Solver, monitor: Monitor, x: Floats) -> None:
        """`x` is feasible, and so are all that follow."""
        self._terms, self._solver, self._monitor, self.x = terms, solver, monitor, x
        self._lower, self._upper = terms.domain.lo, terms.domain.hi
        self._all = np.arange(len(x))
        ends = np.nan_to_num([self._lower, self._upper])
        self._undefined = np.isinf(terms.evaluate(point(ends))[0].width)
        reach = 1 + np.abs(x)
        lo = np.where(x - self._lower < _FAR * reach, self._lower, x - reach)
        hi = np.where(self._upper - x < _FAR * reach, self._upper, x + reach)
        steps = hi / _SEGMENTS - lo / _SEGMENTS
        self._grid = self._grid_on(np.linspace(lo, hi, _SEGMENTS + 1), steps)
        self._confined = np.zeros(len(x), dtype=bool)
        self.costs = np.zeros(len(x))
        self._rng = np.random.default_rng(0)

    def _grid_on(self, points: Floats, steps: Floats) -> Grid:
        """A linear term needs no grid: each of its segments is its whole range."""
        terms, limits = self._terms, np.array([self._lower, self._upper])
        clearance = _CLEARANCE * steps + _SAME * np.abs(np.nan_to_num(limits))
        lower, upper = limits + np.where(self._undefined, clearance, 0) * [[1], [-1]]
        points = np.clip(points, lower, upper)
        ends = point(points)
        values = terms.evaluate(ends)[0]
        secants = (values[1:] - values[:-1]) / (ends[1:] - ends[:-1])
        # Where the secant has lost its digits, the derivative in the middle has them.
        middle = terms.evaluate(point(points[1:] / 2 + points[:-1] / 2))[1]
        steep = np.select([middle.lo > _STEEPEST, middle.hi < -_STEEPEST], [1, -1]) * _STEEPEST
        slopes = np.clip(np.where(steep, steep, middle.mid), secants.lo, secants.hi)
        slopes[:, terms.linear] = terms.slopes.mid[terms.linear]
        points[0, terms.linear] = self._lower[terms.linear]
        points[1:, terms.linear] = self._upper[terms.linear]
        return Grid(points, np.clip(slopes, -_STEEPEST, _STEEPEST), steps)

    def solve(self, matrix: Floats) -> Floats | None:
        """Moves x to the optimum of the piecewise linear program. Returns its duals, or None.

        A variable that ends on a breakpoint, and whose price favours the segment beyond, goes on to
        that one. The warm tableau then solves again.
        """
        solver, every = self._solver, self._all
        points, slopes = self._grid.points, self._grid.slopes
        real = points[1:] > points[:-1]
        first = np.argmax(real, axis=0)
        last = np.where(real.any(axis=0), _SEGMENTS - 1 - np.argmax(real[::-1], axis=0), first)
        passed = (points[1:] <= self.x).sum(axis=0)
        current, start, duals = np.clip(passed, first, last), self.x, None
        for _ in range(_ROUNDS):
            lo, hi = points[current, every], points[current + 1, every]
            costs = slopes[current, every]
            solver.set_bounds(every, lo, hi)
            solver.set_objective(costs)
            before = solver.pivots
            solver.lower_bound()
            self._monitor.count(solver.pivots - before)
            if (x := solver.x) is None or (found := solver.duals) is None:
                break
            self.x, self.costs, duals = x, costs, found
            prices = duals @ matrix
            noise = _SAME * (np.abs(duals) @ abs(matrix) + np.abs(costs))
            above, below = np.minimum(current + 1, last), np.maximum(current - 1, first)
            rises = (prices > np.maximum(slopes[above, every], costs) + noise) & (x - lo >= hi - x)
            falls = (prices < np.minimum(slopes[below, every], costs) - noise) & (x - lo <= hi - x)
            following = np.select([rises, falls], [above, below], current)
            if (following == current).all():
                break
            current = following
        self._confined = self._on_artificial_sides()
        if self._confined.any():
            self.x = self._line_search(start, self.x)
        return duals

    def _on_artificial_sides(self) -> Mask:
        lo, hi, near = self._grid.points[0], self._grid.points[-1], self._grid.steps / 1024
        low = (self.x - lo < near) & (lo - self._lower > near)
        return low | ((hi - self.x < near) & (self._upper - hi > near))

    def _line_search(self, start: Floats, end: Floats) -> Floats:
        """The paper's correction (5): the best point between the last solution and this one."""
        direction = end - start

        def still_falls(share: float) -> bool:
            slopes = self._terms.evaluate(point(start + share * direction)[None])[1]
            return not slopes.mid[0] @ direction > 0

        if still_falls(1.0):
            return end
        lo, hi = 0.0, 1.0
        for _ in range(_LINE_STEPS):
            middle = (lo + hi) / 2
            lo, hi = (middle, hi) if still_falls(middle) else (lo, middle)
        return np.clip(start + hi * direction, self._lower, self._upper)

    def refine(self, targets: Floats) -> None:
        """The next box reaches from just behind x to the minimisers of the Lagrangian.

        A segment that is held at its least length leaves x three of them on its other side.
        """
        old, away = self._grid.steps, targets - self.x
        # After a touch, the sides in the way move out, and the others wait for them.
        least = old * (np.where(self._confined, 2, 0.5) if self._confined.any() else 1 / _SHRINK)
        least = np.maximum(least, _SHORTEST * np.abs(self.x))
        wanted = np.abs(away) / (_SEGMENTS - 1)
        steps = np.maximum(np.minimum(wanted, old * np.where(self._confined, _GROWTH, 0.5)), least)
        behind = np.where(wanted > least, 1, 3)
        rising = away >= 0
        below = np.where(rising, behind, _SEGMENTS - behind)
        # With every variable on a breakpoint, the LP would start at a most degenerate vertex.
        inside = self._rng.uniform(0.1, 0.5, len(away)) * np.where(rising, 1, -1)
        offsets = np.arange(_SEGMENTS + 1)[:, None] - below - inside
        self._grid = self._grid_on(np.clip(self.x + offsets * steps, -1e300, 1e300), steps)
