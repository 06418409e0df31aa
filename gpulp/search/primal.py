"""A primal simplex, for the few pivots that remain when costs change at a feasible vertex."""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.search import tolerances
from gpulp.search.basis import Basis
from gpulp.search.bounds import Bounds
from gpulp.search.tolerances import Accuracy

# Steps between two recomputations of the vertex and the costs.
_STRETCH = 100
# Steepest edge among this many of the largest reduced costs.
_CANDIDATES = 16


@dataclass(frozen=True, eq=False)
class PrimalEnd:
    z: Floats
    # A direction that lowers the objective and meets no bound, if one was found.
    ray: Floats | None = None


def primal_simplex(
    basis: Basis, bounds: Bounds, z: Floats, costs: Floats, accuracy: Accuracy, budget: int
) -> PrimalEnd:
    """Lower costs.z for at most `budget` steps. The vertex may end slightly infeasible."""
    backend, random = basis.backend, np.random.default_rng(2)
    for _ in range(0, budget, _STRETCH):
        reduced, objective = basis.reduced_costs(costs), costs @ z
        for step in range(_STRETCH):
            improvable = bounds.improvable(z, reduced, accuracy.dual)
            if not improvable.any():
                return PrimalEnd(z)
            column = _entering_column(basis, np.where(improvable, reduced, 0.0))
            ray = _step(basis, bounds, z, reduced, column, accuracy)
            if ray is not None:
                if step == 0:
                    return PrimalEnd(z, ray)
                break
        if basis.repair():
            break
        z = basis.values(z, passes=2)
        if objective - costs @ z <= tolerances.PROGRESS * abs(objective):
            # Room of random size around the basic variables ends the degeneracy.
            room = np.zeros_like(z)
            room[backend.basic] = 10 * accuracy.primal * random.uniform(1, 2, basis.lp.m)
            room *= (1 + np.abs(z)) * (bounds.lower < bounds.upper)
            bounds = Bounds(bounds.lower - room, bounds.upper + room)
    return PrimalEnd(z)


def _entering_column(basis: Basis, gains: Floats) -> int:
    gains = np.abs(gains[basis.backend.nonbasic])
    columns = np.flatnonzero(gains)
    columns = columns[np.argsort(-gains[columns], kind="stable")[:_CANDIDATES]]
    edges = basis.backend.entries(slice(basis.lp.m), columns)
    return int(columns[np.argmax(gains[columns] / np.sqrt(1 + (edges**2).sum(axis=0)))])


def _step(
    basis: Basis, bounds: Bounds, z: Floats, reduced: Floats, column: int, accuracy: Accuracy
) -> Floats | None:
    """Move along one edge by Harris's test, updating z and `reduced`. Returns it if it is a ray."""
    backend = basis.backend
    basic, entering = backend.basic, backend.nonbasic[column]
    sign = -np.sign(reduced[entering])
    edge = sign * backend.entries(slice(basis.lp.m), column)
    targets = np.where(edge > 0, bounds.upper[basic], bounds.lower[basic])
    own_target = bounds.upper[entering] if sign > 0 else bounds.lower[entering]
    own_room = abs(own_target - z[entering])
    for least in tolerances.PIVOTS:
        rows = np.flatnonzero((np.abs(edge) > least) & np.isfinite(targets))
        if len(rows) or np.isfinite(own_room):
            break
    else:
        ray = np.zeros_like(z)
        ray[entering] = sign
        return basis.values(ray)

    sizes, rooms = np.abs(edge[rows]), (targets - z[basic])[rows] * np.sign(edge[rows])
    reach = (np.maximum(rooms + accuracy.primal, 0) / sizes).min(initial=np.inf)
    if own_room <= reach:
        z[basic] += own_room * edge
        z[entering] = own_target
        basis.monitor.check()
        return None
    best = np.argmax(np.where(rooms / sizes <= reach, sizes, 0.0))
    row, length = int(rows[best]), max(rooms[best], 0) / sizes[best]
    # The leaving variable stays where the step takes it, even if that is a hair past its bound.
    z[basic] += length * edge
    z[entering] += sign * length
    if length > 0:
        z[basic[row]] = targets[row]
    backend.pivot(row, column, tolerances.DROP)
    cost, reduced[entering] = reduced[entering], 0.0
    reduced[backend.nonbasic] += cost * backend.entries(row)
    basis.monitor.count(1)
    return None
