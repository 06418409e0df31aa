"""Keil's Algorithm 2: a lower bound where variables are unbounded.

A variable that is open on one side adds -inf to the dual bound unless its reduced cost is proven to
have the right sign, and at a vertex many are zero. So solve again with the costs shifted against
the open sides: the new duals leave a margin that rounding and uncertainty cannot eat. Free
variables have no right sign, and are pinned to zero by a verified solve.
"""

import numpy as np

from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.proof.dual_bound import usable_duals
from gpulp.proof.linear_program import LpClaims
from gpulp.search.guess import Guess, Outcome, Searcher, without_noise
from gpulp.search.tolerances import COARSE, Accuracy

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


def solve_with_shifted_costs(claims: LpClaims, searcher: Searcher, guess: Guess) -> None:
    """Raises the lower bound if it can. `searcher` stands at the optimum `guess`."""
    lp, n = claims.lp, claims.lp.n
    columns, sizes = lp.domain[:n], abs(lp.A.approximate)
    far = _FAR * np.abs(guess.z[:n])
    side = 1.0 * (columns.hi > far) - (columns.lo < -far)
    free = np.flatnonzero(np.isinf(columns.lo) & np.isinf(columns.hi))
    floor = 4 * searcher.resolution * (np.abs(lp.c.mid).max(initial=0) or 1.0)
    accuracy = Accuracy(COARSE.primal, dual=floor / 8, perturbation=floor)
    shifts = np.zeros(n)
    margin = _MARGIN
    patience = _FINITE_ROUNDS
    for _ in range(_ROUNDS):
        if guess.outcome == Outcome.UNBOUNDED and guess.ray is not None:
            # Along a ray of no cost there is no margin. Those reduced costs may still be exact.
            side[np.abs(guess.ray[:n]) > 1e-9 * np.abs(guess.ray[:n]).max()] = 0.0
        else:
            y = without_noise(usable_duals(lp, guess.reduced_costs[n:]))
            pinned = _square_system(lp, y, free) if len(free) else (free, free)
            if (reduced := claims.by_pinned_duals(y, *pinned)) is None:
                return
            shortfall = np.fmax(
                0, np.select([side > 0, side < 0], [-reduced.lo[:n], reduced.hi[:n]])
            )
            patience -= bool(np.isfinite((reduced * lp.domain).lo).all())
            if not (shortfall.any() and patience):
                return
            terms = np.abs(lp.c.mid) + sizes.T @ np.abs(y)
            needed = margin * (reduced.width[:n] / 2 + _ROUNDING * terms) + floor
            shifts = np.maximum(shifts + margin * shortfall * (shifts > 0), needed)
            margin = 1 + (margin - 1) * 2 if margin < _GROWTH else margin * _GROWTH
        guess = searcher.optimise(lp.c.mid - side * shifts, accuracy)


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
