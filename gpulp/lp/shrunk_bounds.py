"""Keil's Algorithm 1: a feasible point where the vertex is degenerate or the data uncertain.

The enclosure of a basic variable that sits on its bound sticks out past it. So solve again within
bounds that are moved inward by the width of those enclosures, and enclose the new vertex.
"""

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.proof.linear_program import LpClaims
from gpulp.search.bounds import Bounds
from gpulp.search.guess import Guess, Outcome, Searcher, snapped
from gpulp.search.tolerances import COARSE, Accuracy

_ROUNDS = 25
# A margin covers its variable's enclosure this many times, and grows as the rounds go by.
_MARGIN, _GROWTH = 1.05, 1.15
_ROUNDING = 2.0**-50
# Entries of a Farkas ray below this share of the largest are noise.
_RAY_NOISE = 1e-9


def solve_with_shrunk_bounds(claims: LpClaims, searcher: Searcher, guess: Guess, c: Floats) -> None:
    """Proves a feasible point if it can. `guess` minimises c.x."""
    lp = claims.lp
    own = Bounds.of(lp)
    margins = np.zeros(lp.n + lp.m)
    factor = _MARGIN
    movable = own.lower < own.upper
    floor = 4 * searcher.resolution * np.random.default_rng(0).uniform(1, 2, len(margins))
    accuracy = Accuracy(searcher.resolution / 2, COARSE.dual, COARSE.perturbation)
    for _ in range(_ROUNDS):
        if guess.outcome == Outcome.INFEASIBLE and guess.ray is not None:
            # The rows hold these variables to their bounds. Their values may still be exact.
            form = np.abs(np.concatenate([lp.A.approximate.T @ guess.ray, guess.ray]))
            forced = movable & (form > _RAY_NOISE * form.max())
            if not forced.any():
                return
            movable &= ~forced
        elif guess.outcome != Outcome.OPTIMAL:
            return
        else:
            vertex = claims.by_vertex(
                guess.basic, snapped(lp, guess.z), guess.reduced_costs[lp.n :]
            )
            if vertex is None or not vertex.outside.any():
                return
            if margins.any() and not (vertex.outside & movable).any():
                return
            reach = np.maximum(vertex.z.hi - guess.z, guess.z - vertex.z.lo) * ~vertex.on_bound
            needed = factor * (reach + _ROUNDING * np.abs(guess.z)) + floor
            margins = np.maximum(margins * np.where(vertex.outside, factor, 1.0), needed)
            factor *= _GROWTH
        lower, upper = lp.lower.hi + margins, lp.upper.lo - margins
        middle = own.lower / 2 + own.upper / 2
        lower, upper = np.where(lower < upper, [lower, upper], middle)
        bounds = Bounds(np.where(movable, lower, own.lower), np.where(movable, upper, own.upper))
        guess = searcher.optimise(c, accuracy, bounds)
