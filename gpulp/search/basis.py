"""The basis that a tableau stands on: its vertex and duals to full accuracy, and its upkeep."""

import numpy as np

from gpulp.backends.protocol import Backend, Start
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.search import tolerances
from gpulp.search.monitor import Monitor

# The first pass is the plain product. Each further one gains the digits that the tableau has.
_REFINEMENTS = 3


class Basis:
    """Vectors are by variable. The tableau serves as an approximate inverse, and residuals against
    the original rows, summed accurately, remove its drift."""

    def __init__(self, lp: Enclosure, backend: Backend, monitor: Monitor) -> None:
        self.lp, self.backend, self.monitor = lp, backend, monitor
        self._probe = np.random.default_rng(0).uniform(0.5, 1, lp.n)
        self._checked_at = monitor.pivots
        self._least_limit = tolerances.DENSE_DRIFT if lp.A.starts is None else tolerances.DRIFT
        self._drift_limit = self._least_limit

    def values(self, z: Floats, passes: int = _REFINEMENTS) -> Floats:
        """The point with s = A x whose nonbasic variables are those of z."""
        a, n = self.lp.A, self.lp.n
        basic, nonbasic = self.backend.basic, self.backend.nonbasic
        z = z.copy()
        z[basic] = self.backend.multiply(z[nonbasic])
        for _ in range(passes - 1):
            shortfall = np.concatenate([np.zeros(n), a.approximate_times(-z[:n], plus=z[n:])])
            if not shortfall.any():
                break
            z[basic] += self.backend.multiply(shortfall[nonbasic]) - shortfall[basic]
        return z

    def reduced_costs(self, costs: Floats, passes: int = _REFINEMENTS) -> Floats:
        """The costs that equal `costs` wherever s = A x, and are zero on the basic variables.

        Those of the activities are the duals.
        """
        a, n = self.lp.A, self.lp.n
        basic, nonbasic = self.backend.basic, self.backend.nonbasic
        reduced = costs.copy()
        for _ in range(passes):
            if not reduced[basic].any():
                break
            reduced[nonbasic] += self.backend.combine(reduced[basic])
            reduced[basic] = 0
            moved = costs[n:] - reduced[n:]
            reduced[:n] = a.approximate_times(moved, plus=costs[:n], transposed=True)
        reduced[basic] = 0
        return reduced

    def drift(self) -> float:
        """How far the tableau misses s = A x on a generic point, relative to that point."""
        z = np.zeros(self.lp.n + self.lp.m)
        z[self.backend.nonbasic] = self._probe
        z = self.values(z, passes=1)
        residual = self.lp.A.approximate_times(z[: self.lp.n], plus=-z[self.lp.n :])
        return float(np.abs(residual).max(initial=0) / np.abs(z).max(initial=1))

    def repair(self) -> bool:
        """Rebuild the tableau if it has drifted. A singular basis loses some of its columns."""
        if self._checked_at == self.monitor.pivots:
            return False
        self._checked_at = self.monitor.pivots
        if self.drift() <= self._drift_limit:
            return False
        self.install(self.backend.basic)
        # Where a new tableau is hardly better, rebuilding must not take all the time.
        self._drift_limit = max(self._least_limit, 100 * self.drift())
        return True

    def install(self, basic: Indices) -> None:
        """Reach a basis from the original rows, by Gauss-Jordan with partial pivoting."""
        m, n = self.lp.A.shape
        open_rows = np.ones(m, dtype=bool)
        open_rows[basic[basic >= n] - n] = False
        columns = basic[basic < n]
        # Short columns first keeps the tableau sparse for longest.
        lengths = (self.lp.A.take(np.flatnonzero(open_rows), columns).approximate != 0).sum(axis=0)
        self.backend.reset(self.monitor.check)
        merits = np.concatenate([np.zeros(n), open_rows])
        how = Start(merits, tolerances.SINGULAR, 0.0, tolerances.DROP, by_row=False)
        columns, size = columns[np.argsort(lengths, kind="stable")], self.backend.pivots_per_call
        for first in range(0, len(columns), size):
            self.monitor.check()
            self.backend.start(columns[first : first + size], how)

    def eliminate_equations(self) -> None:
        """Start by Gauss-Jordan on the equations, whose activities can only leave the basis.

        Each takes the roomiest column that offers a good pivot. One that depends on those before it
        finds none, and stays basic.
        """
        n, lower, upper = self.lp.n, self.lp.lower.mid, self.lp.upper.mid
        open_sides = np.isinf(lower[:n]).astype(int) + np.isinf(upper[:n])
        merits = np.zeros(len(lower))
        merits[:n] = np.where(lower[:n] < upper[:n], 1.0 + open_sides, 0.0)
        limits = tolerances.PIVOTS[0], tolerances.START_PIVOT_SHARE, tolerances.DROP
        rows = np.flatnonzero(lower[n:] == upper[n:])
        while len(rows):
            size = min(self.backend.pivots_per_call, self.monitor.pivots_until_report)
            self.monitor.count(self.backend.start(rows[:size], Start(merits, *limits, by_row=True)))
            rows = rows[size:]
