"""The dual simplex in NumPy: the readable statement of the kernels that choose pivots."""

from collections.abc import Sequence

import numpy as np

from gpulp.backends.protocol import Run, Settings, Start, Vertex, run_stepwise
from gpulp.backends.workspace import HostStorage
from gpulp.interval.rounding import Check, Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.proof.pivot import IntervalPivots

# A later group of breakpoints is taken only if its pivot is this share of the largest one before.
_STABLE_PIVOT_SHARE = 0.1


class NumpyBackend(HostStorage):
    name = "numpy"

    def __init__(self, lp: Enclosure) -> None:
        super().__init__(lp.m, lp.n)
        self._pivots = IntervalPivots(lp, self.workspace)
        self.pivots_per_call = 1

    def reset(self, check: Check) -> None:
        self._pivots.reset(check)

    def pivot(self, row: int, column: int, drop: float = 0.0) -> None:
        self._pivots.pivot(row, column, drop)

    def refresh(self, rows: Sequence[int]) -> None:
        self._pivots.refresh(rows)

    def multiply(self, vector: Floats) -> Floats:
        return np.einsum("ij,j->i", self.table[: self.m], vector)

    def combine(self, weights: Floats) -> Floats:
        return np.einsum("i,ij->j", weights, self.table[: self.m])

    def start(self, lines: Indices, how: Start) -> int:
        pivots = 0
        for line in lines.tolist():
            if how.by_row:
                sizes, merits = np.abs(self.table[line]), how.merits[self.nonbasic]
                largest = sizes.max(initial=how.least)
                usable = (sizes > max(how.least, how.share * largest)) & (merits > 0)
                scores = usable * (merits + sizes / largest)
            else:
                sizes = np.abs(self.table[: self.m, line])
                scores = sizes * ((sizes > how.least) & (how.merits[self.basic] > 0))
            if scores.any():
                best = int(np.argmax(scores))
                row, column = (line, best) if how.by_row else (best, line)
                self.pivot(row, column, how.drop)
                pivots += 1
        return pivots

    def load(self, vertex: Vertex, settings: Settings) -> None:
        self.store(vertex)
        self._settings = settings

    def price(self) -> int:
        """Dual steepest edge: the largest violation against the length of its row."""
        s = self.state
        violations = np.maximum(s.row_lower - s.values, s.values - s.row_upper)
        rows = np.flatnonzero(violations > self._settings.primal_tolerance)
        scores = violations[rows] ** 2 / (self.workspace.norms[rows] + 1)
        return int(rows[np.argmax(scores)]) if len(rows) else -1

    def ratio_test(self, row: int) -> int:
        """Harris's two passes, over group after group while flipping leaves the row violated."""
        s, settings = self.state, self._settings
        below, above = s.row_lower[row] - s.values[row], s.values[row] - s.row_upper[row]
        entries = self.table[row] if below > above else -self.table[row]
        rooms = np.where(entries > 0, s.column_upper - s.positions, s.positions - s.column_lower)
        columns = np.flatnonzero((np.abs(entries) > settings.pivot_tolerance) & (rooms > 0))
        slacks = (np.sign(entries) * s.costs)[columns]
        sizes = np.abs(entries[columns])
        ratios = np.maximum(slacks, 0) / sizes
        reaches = np.maximum(slacks + settings.dual_tolerance, 0) / sizes

        order = np.argsort(ratios, kind="stable")
        columns, sizes, ratios = columns[order], sizes[order], ratios[order]
        steps = np.minimum.accumulate(reaches[order][::-1])[::-1]
        violations = max(below, above) - np.cumsum(sizes * rooms[columns])
        chosen, largest, start = -1, 0.0, 0
        while start < len(columns) and steps[start] < np.inf:
            end = int(np.searchsorted(ratios, steps[start], side="right"))
            best = start + np.argmax(sizes[start:end])
            largest = max(largest, sizes[best])
            if sizes[best] >= _STABLE_PIVOT_SHARE * min(largest, 1.0):
                chosen = int(columns[best])
            if not (settings.flip_bounds and violations[end - 1] > settings.primal_tolerance):
                return chosen
            start = end
        return -1

    def step(self, row: int, column: int) -> None:
        s, settings = self.state, self._settings
        value, lower, upper = s.values[row], s.row_lower[row], s.row_upper[row]
        rising = lower - value > value - upper
        target, pivot, cost = lower if rising else upper, self.table[row, column], s.costs[column]
        # Harris's test admits a cost slightly on the wrong side; that must not undo progress.
        if ((pivot > 0) == rising) != (cost > 0):
            cost = 0.0

        self.pivot(row, column, settings.drop_tolerance)
        s.values[row], s.positions[column] = s.positions[column], target
        s.row_lower[row], s.column_lower[column] = s.column_lower[column], lower
        s.row_upper[row], s.column_upper[column] = s.column_upper[column], upper
        s.values[:] += self.table[: self.m, column] * (target - value)
        s.costs[column] = 0.0
        s.costs[:] += cost * self.table[row]

        # A variable whose cost changed sign goes to its other bound, or has its cost shifted.
        wanted = np.where(s.costs > 0, s.column_lower, s.column_upper)
        wrong = (np.abs(s.costs) > settings.dual_tolerance) & (wanted != s.positions)
        s.costs[wrong & np.isinf(wanted)] = 0.0
        flipped = np.flatnonzero(wrong & np.isfinite(wanted))
        s.values[:] += self.table[: self.m, flipped] @ (wanted - s.positions)[flipped]
        s.positions[flipped] = wanted[flipped]

    def run(self, limit: int) -> Run:
        return run_stepwise(limit, self.price, self.ratio_test, self.step)
