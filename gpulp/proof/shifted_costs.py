"""Keil's Algorithm 2: a lower bound where variables are unbounded.

A variable that is open on one side adds -inf to the dual bound unless its reduced cost is proven to
have the right sign, and at a vertex many are zero. So solve again with the costs shifted against
the open sides: the new duals leave a margin that rounding and uncertainty cannot eat. Free
variables have no right sign, and are pinned to zero by a verified solve.
"""

from collections.abc import Callable

import numpy as np

from gpulp.interval.array import Interval, point
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.proof.basis import without_noise
from gpulp.proof.outer import bound_from, pinned_reduced_costs, reduced_costs, usable_duals
from gpulp.simplex.guess import Guess, Outcome, Searcher
from gpulp.simplex.tolerances import COARSE, Accuracy

# In all, and once the bound is finite.
_ROUNDS, _FINITE_ROUNDS = 30, 6
# A shift covers the width of its reduced cost this many times, and grows as the rounds go by.
_MARGIN, _GROWTH = 1.02, 1.3
# What rounding the duals can do to a reduced cost, relative to its terms.
_ROUNDING = 2.0**-50
# A bound this many times the size of the vertex costs more than a shift, so it counts as open.
_FAR = 4.0
# Multipliers that may change sign freely are preferred for pinning, then those above this size.
_ROOMY = 1e-6


def shifted_cost_bound(
    lp: Enclosure, searcher: Searcher, guess: Guess, check: Callable[[], None]
) -> float:
    """A lower bound on the objective, or -inf. `searcher` stands at the optimum `guess`."""
    n, domain, sizes = lp.n, lp.domain, abs(lp.A.approximate)
    far = _FAR * np.abs(guess.z[:n])
    side = 1.0 * (domain.hi[:n] > far) - (domain.lo[:n] < -far)
    free = np.flatnonzero(np.isinf(domain.lo[:n]) & np.isinf(domain.hi[:n]))
    floor = 4 * searcher.resolution * (np.abs(lp.c.mid).max(initial=0) or 1.0)
    shifts, best, margin, patience = np.zeros(n), -np.inf, _MARGIN, _FINITE_ROUNDS
    for _ in range(_ROUNDS):
        y = guess.reduced_costs[n:]
        if guess.outcome == Outcome.UNBOUNDED and guess.ray is not None:
            # Along a ray of no cost there is no margin. Those reduced costs may still be exact.
            side[np.abs(guess.ray[:n]) > 1e-9 * np.abs(guess.ray[:n]).max()] = 0.0
        else:
            reduced = _reduced_costs(lp, without_noise(usable_duals(lp, y)), free, check)
            if reduced is None:
                break
            best = max(best, bound_from(lp, reduced))
            shortfall = np.maximum(0, np.where(side > 0, -reduced.lo[:n], reduced.hi[:n])) * (
                side != 0
            )
            patience -= best > -np.inf
            if not (shortfall.any() and patience):
                break
            terms = np.abs(lp.c.mid) + sizes.T @ np.abs(y)
            needed = margin * (reduced.width[:n] / 2 + _ROUNDING * terms) + floor
            grown = shifts + margin * shortfall * (shifts > 0)
            shifts, margin = (
                np.maximum(grown, needed),
                1 + (margin - 1) * 2 if margin < _GROWTH else margin * _GROWTH,
            )
        accuracy = Accuracy(COARSE.primal, dual=floor / 8, perturbation=floor)
        guess = searcher.optimise(lp.c.mid - side * shifts, accuracy)
    return best


def _reduced_costs(
    lp: Enclosure, y: Floats, free: Indices, check: Callable[[], None]
) -> Interval | None:
    if not len(free):
        return reduced_costs(lp, point(y))
    return pinned_reduced_costs(lp, y, *_square_system(lp, y, free), check)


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
