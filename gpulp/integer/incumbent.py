"""The best point that is proven feasible, and the bound past which no node can improve on it."""

import math
from fractions import Fraction

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.solve import suited_method
from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Mask
from gpulp.model import edits
from gpulp.model.program import Data
from gpulp.simplex.monitor import Monitor

# Without a grid, nodes whose bounds are this near the incumbent are left at those bounds.
_GAP, _GAP_OF_COSTS = 1e-10, 1e-13


def solve_exactly(data: Data, monitor: Monitor) -> Attempt:
    """As exactly as the data allows."""
    plan = Plan(Choice("cpu", 1), suited_method(data), exact=not data.uncertain)
    (attempt := Attempt(data, plan, monitor)).run()
    return attempt


def objective_grid(data: Data, integer: Mask) -> Fraction | None:
    """The largest number of which c.x is a multiple at every integer point, if there is one."""
    used = (data.c.enclosed.lo != 0) | (data.c.enclosed.hi != 0)
    if data.uncertain or (used & ~integer).any():
        return None
    costs = [Fraction(cost) for cost in data.c.exact(used)] or [Fraction(1)]
    return Fraction(
        math.gcd(*(c.numerator for c in costs)), math.lcm(*(c.denominator for c in costs))
    )


class Incumbent:
    """Of the minimisation without its offset."""

    def __init__(self, data: Data, integer: Mask, monitor: Monitor) -> None:
        self._data, self._integer, self._monitor = data, integer, monitor
        self._costs = data.c.enclosed.mid * (-1 if data.maximize else 1)
        self._tried: set[bytes] = set()
        self.grid = objective_grid(data, integer)
        self.best: Attempt | None = None
        self.upper = math.inf
        self.optimum: Fraction | None = None
        # No point that is better than the incumbent has an objective above `limit`.
        self.limit = math.inf
        # A node whose bound is above `cutoff` is not worth a search.
        self.cutoff = math.inf

    def offer(self, x: Floats) -> None:
        """Fixes the integer columns at the nearest whole numbers, and proves the rest."""
        whole = np.rint(x) + 0.0
        if (
            self._costs @ x > self.cutoff + _GAP * abs(self.cutoff) / 2
            or (key := whole[self._integer].tobytes()) in self._tried
        ):
            return
        self._tried.add(key)
        box = np.where(self._integer, whole, -np.inf), np.where(self._integer, whole, np.inf)
        self.accept(solve_exactly(edits.within(self._data, *box), self._monitor))

    def accept(self, attempt: Attempt) -> None:
        """Its proven point has whole numbers in the integer columns."""
        claims = attempt.claims
        if claims.optimum is not None and self.optimum is not None:
            better = claims.optimum < self.optimum
        else:
            better = claims.upper < self.upper
        if not better:
            return
        self.optimum = claims.optimum
        self.best, self.upper = attempt, claims.upper
        self.limit = self.upper
        self.cutoff = (
            self.upper - _GAP * abs(self.upper) - _GAP_OF_COSTS * np.abs(self._costs).max(initial=0)
        )
        if self.grid and claims.optimum is not None and abs(claims.optimum) + self.grid < 1e300:
            self.limit = float(Interval(claims.optimum - self.grid).hi)
            self.cutoff = min(self.cutoff, self.limit)
        self.cutoff = float(self.cutoff)
