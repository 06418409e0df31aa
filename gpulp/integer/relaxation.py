"""The LP of a node: its box, propagation, the warm bound, probing, and cuts at the root."""

import numpy as np

from gpulp import _native
from gpulp.backends.resident import Resident
from gpulp.engine.outer_bound import outer_bound
from gpulp.engine.vertex_cuts import cuts_at_vertex
from gpulp.interval.array import span
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.rounding import Floats, Mask
from gpulp.model import edits
from gpulp.model.enclosure import enclose_program
from gpulp.model.numbers import read_matrix
from gpulp.model.program import Data
from gpulp.simplex.monitor import Monitor

_PASSES = 3
_CUT_ROUNDS, _CUTS_PER_ROUND = 20, 30
# Cuts stop when a round gains less than this share of all gain so far, and go if that is below
# this share of the bound.
_ROUND_GAIN, _TOTAL_GAIN = 0.005, 1e-5
# A cut must pass this far from the vertex, and have no wider a range of entries.
_LEAST_DEPTH, _WIDEST_RANGE = 1e-6, 1e7


class Relaxation:
    """`lo` and `hi` are the box of the present node. With `plain`, nothing is inferred about it.

    Every step that narrows the box keeps all of its integer points that are within the limit.
    """

    def __init__(self, data: Data, integer: Mask, plain: bool, monitor: Monitor) -> None:
        self.data, self.integer, self._plain, self._monitor = data, integer, plain, monitor
        self.n, self.columns = len(integer), np.flatnonzero(integer)
        self._load(data)
        lp = enclose_program(edits.only_rows(data, np.ones(data.matrix.shape[0], dtype=bool)))
        given = span(lp.lower.lo.copy(), lp.upper.hi.copy())
        self._box = span(given.lo.copy(), given.hi.copy())
        given.lo[: self.n], given.hi[: self.n] = -np.inf, np.inf
        # Activities stay as given: the bounds that one node implies are not another's.
        self._rows = given.lo[self.n :].copy(), given.hi[self.n :].copy()
        self._propagator = _native.Propagator(cpu_path(), lp.A, given, self._box, np.array(integer))
        self.x: Floats | None = None

    def _load(self, data: Data) -> None:
        self.resident = Resident(enclose_program(data), implied_bounds=not self._plain)
        self.lo, self.hi = self.resident.lower[: self.n], self.resident.upper[: self.n]

    def propagate(self) -> bool:
        """Narrows the integer columns. False if no integer point is left."""
        if self._plain:
            return True
        box, n = self._box, self.n
        box.lo[:n], box.hi[:n] = self.lo, self.hi
        box.lo[n:], box.hi[n:] = self._rows
        if not self._propagator.run(_PASSES):
            return False
        np.copyto(self.lo, box.lo[:n], where=self.integer)
        np.copyto(self.hi, box.hi[:n], where=self.integer)
        return True

    def close_open_columns(self) -> None:
        """After `propagate` at the root. It spares every node the search for implied bounds."""
        if not self._plain:
            lo, hi = self._box.lo[: self.n], self._box.hi[: self.n]
            np.copyto(self.lo, lo, where=np.isinf(self.lo))
            np.copyto(self.hi, hi, where=np.isinf(self.hi))

    def bound(self, cutoff: float, thorough: bool = True) -> float:
        """Proven. Sets `x` to the optimum if one was reached."""
        kernels = self.resident.kernels
        bound = kernels.minimise(cutoff, self._monitor.check)
        self.x = self.resident.x if kernels.converged and bound < np.inf else None
        self._monitor.count(kernels.pivots)
        if kernels.settled or self._plain or not thorough:
            return bound
        attempt = outer_bound(self.node_data(), cutoff, check=self._monitor.check)
        self.x = attempt.solution.z[: self.n] if attempt.solution else None
        return max(bound, attempt.claims.lower)

    def probe(self, limit: float) -> bool:
        """After `bound`: narrows the integer columns to objectives up to the limit."""
        if self._plain or limit == np.inf:
            return True
        box = self.resident.probe(limit)
        if box is None:
            return False
        np.copyto(self.lo, np.ceil(box.lo), where=self.integer)
        np.copyto(self.hi, np.floor(box.hi), where=self.integer)
        return True

    def node_data(self) -> Data:
        """The node's LP in the numbers as given, without cuts."""
        return edits.within(self.data, self.lo, self.hi)

    def add_cuts(self, cutoff: float) -> float:
        """Rounds of Gomory cuts at the root, which stay if they pay. Returns the bound."""
        plain, best = self.resident, self.bound(cutoff, thorough=False)
        first, data, m = best, self.node_data(), self.data.matrix.shape[0]
        for _ in range(0 if self._plain or not np.isfinite(first) else _CUT_ROUNDS):
            if self.x is None or not len((chosen := self._best_cuts(data))[1]):
                break
            # Earlier cuts that have become slack go.
            basic = np.zeros(self.n + self.resident.m, dtype=bool)
            basic[self.resident.basic()] = True
            kept = ~basic | (np.arange(len(basic)) < self.n + m)
            sides = edits.doubles(np.full(len(chosen[1]), -np.inf)), edits.doubles(chosen[1])
            data = edits.with_rows(
                edits.only_rows(data, kept[self.n :]),
                *read_matrix(chosen[0], self.n, False),
                *sides,
            )
            self._load(data)
            self.resident.install(
                np.flatnonzero(np.append(basic[kept], np.ones(len(chosen[1]), dtype=bool)))
            )
            before, best = best, max(best, self.bound(cutoff, thorough=False))
            if best - before < _ROUND_GAIN * (best - first):
                break
        if self.x is None or best - first <= _TOTAL_GAIN * abs(first):
            self.resident = plain
            self.lo, self.hi = plain.lower[: self.n], plain.upper[: self.n]
        elif self.resident is not plain:
            kept = np.ones(self.n + self.resident.m, dtype=bool)
            kept[(basic := self.resident.basic())[basic >= self.n + m]] = False
            self._load(edits.only_rows(data, kept[self.n :]))
            self.resident.install((np.cumsum(kept) - 1)[basic[kept[basic]]])
        return best

    def _best_cuts(self, data: Data) -> tuple[Floats, Floats]:
        cuts = cuts_at_vertex(enclose_program(data), self.resident, self.integer)
        sizes = np.abs(cuts.A)
        depths = (cuts.A @ self.resident.x - cuts.upper) / np.linalg.norm(cuts.A, axis=1)
        ranges = sizes.max(axis=1, initial=0) / np.where(sizes > 0, sizes, np.inf).min(
            axis=1, initial=np.inf
        )
        good = np.flatnonzero((depths > _LEAST_DEPTH) & (ranges < _WIDEST_RANGE))
        chosen = good[np.argsort(-depths[good])[:_CUTS_PER_ROUND]]
        return cuts.A[chosen], cuts.upper[chosen]
