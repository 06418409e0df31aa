"""Keil's Algorithm 2: a lower bound where variables are unbounded.

A variable that is open on one side adds -inf to the dual bound unless its reduced cost is proven to
have the right sign, and at a vertex many are zero. So solve again with the costs shifted against
the open sides: the new duals leave a margin that rounding cannot eat. Free variables have no right
sign, and are pinned to zero by a verified solve.
"""

from collections.abc import Callable

import numpy as np

from gpulp.interval.array import point
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.proof.basis import without_noise
from gpulp.proof.outer import bound_from, pinned_reduced_costs, reduced_costs, usable_duals
from gpulp.simplex.driver import Guess, Outcome, Search
from gpulp.simplex.tolerances import COARSE, Accuracy

# The shifts, relative to the terms of each reduced cost. The first that works is the tightest.
_SHIFTS = (2.0**-47, 2.0**-40, 2.0**-33, 2.0**-26)
# Each column is shifted by at least this share of the largest shift.
_LEAST_SHARE = 2.0**-6
# A bound this many times the size of the vertex costs as much as a shift, so it counts as open.
_FAR = 1e3
_MAX_RAYS = 20
# Multipliers that may change sign freely are preferred for pinning, then those above this size.
_ROOMY = 1e-6


def shifted_cost_bound(lp: Enclosure, search: Search, guess: Guess) -> float:
    """A lower bound on the objective, or -inf. `guess` is the optimum at which `search` stands."""
    n, check = lp.n, search.basis.monitor.check
    x, domain = guess.z[:n], lp.domain[:n]
    far = _FAR * (1 + np.abs(x).max(initial=0))
    side = 1.0 * (domain.hi > far) - (domain.lo < -far)
    free = np.flatnonzero(np.isinf(domain.lo) & np.isinf(domain.hi))
    terms = np.abs(lp.c.mid) + abs(lp.A.approximate).T @ np.abs(guess.reduced_costs[n:])
    least = _LEAST_SHARE * (terms.max(initial=0) or 1.0)

    for size in _SHIFTS:
        accuracy = Accuracy(COARSE.primal, dual=size * least / 16, perturbation=size * least)
        for _ in range(_MAX_RAYS):
            shifted = search.optimise(lp.c.mid - size * side * np.maximum(terms, least), accuracy)
            if shifted.outcome != Outcome.UNBOUNDED or shifted.ray is None:
                break
            # Along a ray of no cost there is no margin. Those reduced costs may still be exact.
            side[without_noise(shifted.ray[:n]) != 0] = 0.0
        bound = _bound_with_free_columns(lp, shifted.reduced_costs[n:], free, check)
        if bound > -np.inf:
            return bound
    return -np.inf


def _bound_with_free_columns(
    lp: Enclosure, y: Floats, free: Indices, check: Callable[[], None]
) -> float:
    y = without_noise(usable_duals(lp, y))
    if not len(free):
        return bound_from(lp, reduced_costs(lp, point(y)))
    rows, columns = _square_system(lp, y, free)
    reduced = pinned_reduced_costs(lp, y, rows, columns, check)
    return -np.inf if reduced is None else bound_from(lp, reduced)


def _square_system(lp: Enclosure, y: Floats, columns: Indices) -> tuple[Indices, Indices]:
    """Rows whose multipliers have room to move, chosen by elimination to be independent."""
    from scipy.linalg import lu

    activities = lp.domain[lp.n :]
    room = np.where(np.isfinite(activities.width), 1.0, np.minimum(np.abs(y) / _ROOMY, 1.0))
    rows = np.flatnonzero(room)
    block = lp.A.centre.take(rows, columns).to_dense().mid * room[rows, None]
    rows, columns = rows[block.any(axis=1)], columns[block.any(axis=0)]
    size = min(len(rows), len(columns))
    if not size:
        return rows[:0], columns[:0]
    places = lu(block[np.ix_(block.any(axis=1), block.any(axis=0))], p_indices=True)[0]
    return rows[np.argsort(places)[:size]], columns[:size]
