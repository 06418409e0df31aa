"""The search for a region's support values, for many costs at once."""

from functools import cached_property

import numpy as np

from gpulp.batch.calls import solve_batch
from gpulp.interval.rounding import Floats
from gpulp.model.region import Inequalities
from gpulp.polytope.vertex import VertexSearch
from gpulp.proof.support import SupportClaims

# Of the largest term of a cost: a bound that may be looser than this is sought exactly.
TIGHT = 2.0**-43
# Where rounding is this share of a region's thickness, it may hide which rows are active.
_THIN = 2.0**-30
_ENTRIES_AT_ONCE = 2**16


class SupportSearch:
    """The batch proves each bound from any multipliers, and charges what they leave of the cost to
    the bounding box. So a flat vertex, whose basis is all but singular, costs no digits.
    """

    def __init__(self, region: Inequalities) -> None:
        self._region = region
        self.vertices = VertexSearch(region)

    def run(
        self,
        claims: SupportClaims,
        tightness: float,
        backend: str = "cpu",
        threads: int | None = None,
    ) -> Floats:
        """Returns approximate maximisers, on the coordinates in use."""
        points = np.zeros((len(claims.bounds), self._region.n))
        if len(claims.rows) < len(claims.bounds) and not self._region.crossed:
            claims.by_feasibility(self.vertices.feasibility)
        if not len(claims.rows) or claims.bounds[0] == -np.inf:
            return points
        batch = solve_batch(*claims.batch(), backend, threads, precise=True)
        claims.by_batch(batch)
        points[claims.rows] = batch.x

        c, sizes = claims.costs.mid, self._region.box.magnitude
        allowed = tightness * (np.abs(c) * sizes).max(axis=1) + claims.costs.width @ sizes
        excess = claims.bounds[claims.rows] - self._attained(c, batch.x, batch.duals)
        if len(loose := np.flatnonzero(~(excess <= allowed))):
            claims.by_feasibility(self.vertices.feasibility)
        if not len(loose) or claims.bounds[0] == -np.inf:
            return points
        solver = self.vertices.solver()
        for k in loose.tolist():
            self.vertices.run(own := claims.vertex(k), solver)
            points[claims.rows[k]] = (own.vertex.x_enclosure or self._region.box).mid
        claims.by_vertices()
        return points

    def _attained(self, costs: Floats, points: Floats, duals: Floats) -> Floats:
        """About what each cost is worth at a feasible point near its own.

        A row that may be missed costs its multiplier. If it has none, the point is pulled toward
        the centre until the row holds.
        """
        centre, slack = self._centre_and_slack
        a, sizes = self._region.A.mid, self._region.box.magnitude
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
        region, box = self._region, self._region.box
        a, b = region.A.mid, region.b.mid
        depths = np.abs(a) @ (box.hi / 2 - box.lo / 2)
        costs, lower, upper = -np.eye(region.n + 1)[-1], np.append(box.lo, 0), np.append(box.hi, 1)
        found = solve_batch(costs, np.column_stack([a, depths]), None, b, lower, upper, "cpu", 1)
        centre = found.x[0, :-1]
        return centre, b - a @ centre
