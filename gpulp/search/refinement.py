"""Iterative refinement of a basis (Gleixner, Steffy and Wolter).

Move the origin to the vertex, take the reduced costs as costs, and magnify both until their errors
are of size 1. It is the same LP, but a search in doubles can now see what is wrong with its basis.
"""

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.search.bounds import Bounds
from gpulp.search.guess import Guess, Searcher

# Larger numbers do not matter to the correction, and would drown it in their rounding errors.
_LARGEST = 2.0**22


def refine(searcher: Searcher, room: Bounds, reduced_costs: Floats) -> tuple[Guess, Bounds]:
    """`room` is the bounds less the vertex. Returns a guess, and the bounds that it is about."""
    origin = np.zeros_like(reduced_costs)
    primal_error = room.violations(origin).max(initial=0)
    wrong = room.improvable(origin, reduced_costs, 0.0)
    dual_error = np.abs(reduced_costs[wrong]).max(initial=0)

    def magnified(values: Floats, error: float) -> Floats:
        cut = np.clip(values / (error or 1.0), -_LARGEST, _LARGEST)
        return np.where(np.isinf(values), values, cut)

    bounds = Bounds(magnified(room.lower, primal_error), magnified(room.upper, primal_error))
    costs = np.where(room.lower < room.upper, magnified(reduced_costs, dual_error), 0.0)
    return searcher.correct(costs, bounds), bounds
