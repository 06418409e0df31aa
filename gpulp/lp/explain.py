"""In words: why an LP is infeasible, or why its solve is inconclusive."""

import contextlib
import math

import numpy as np

from gpulp.interval.array import span
from gpulp.lp.pipeline import LpSolve
from gpulp.model.program import LinearProgram
from gpulp.search.guess import Outcome
from gpulp.search.monitor import Stopped

# Rows that are missed by less than this share of their terms are missed by a hair.
_HAIR = 1e-9
CONTRADICTION = "a combination of the rows is proven to contradict the bounds"
_ADVICE = (
    "If the numbers were meant as decimals, build the LP with decimal=True;"
    " if they are rounded or measured, give them a radius (--radius, with_radius)"
)


def explain(lp: LinearProgram, solve: LpSolve) -> str:
    return (_why_infeasible if solve.claims.infeasible else _why_inconclusive)(lp, solve)


def _why_infeasible(lp: LinearProgram, solve: LpSolve) -> str:
    if solve.lp.crossed.any():
        k, n = int(np.argmax(solve.lp.crossed)), lp.shape[1]
        place = f"column {lp.col_names[k]!r}" if k < n else f"row {lp.row_names[k - n]!r}"
        return f"the lower bound of {place} is above its upper bound"
    if solve.claims.ray is None or solve.lp.uncertain or solve.options.outer_only:
        return CONTRADICTION
    margin, terms = _margin_and_terms(lp, solve)
    # Another ray may do far better than this one, so ask for the least violation itself.
    if margin <= _HAIR * terms:
        with contextlib.suppress(Stopped):
            solve.solve_auxiliary(least := solve.claims.violation)
            if least.upper <= _HAIR * terms:
                amount = f"the best point misses the rows by about {least.upper:.1e} in all"
                return f"{CONTRADICTION}, but only by a hair: {amount}. {_ADVICE}"
    return CONTRADICTION


def _margin_and_terms(lp: LinearProgram, solve: LpSolve) -> tuple[float, float]:
    """About the least value of the Farkas form and the size of its terms, for |y| up to 1."""
    y, a = np.array(solve.claims.ray, dtype=float), solve.claims.data.matrix.approximate
    y /= np.abs(y).max()
    form, sizes = np.append(-(a.T @ y), y), np.append(abs(a).T @ np.abs(y), np.abs(y))
    box = span(np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper))
    ends = np.where(form > 0, box.lo, box.hi)
    ends = np.where(np.isfinite(ends) & (np.abs(form) > _HAIR * sizes), ends, 0.0)
    return float(form @ ends), float(sizes @ np.abs(ends))


def _why_inconclusive(lp: LinearProgram, solve: LpSolve) -> str:
    claims, outcome = solve.claims, solve.outcome
    if solve.options.outer_only:
        return "duals alone bound the optimum from one side"
    if claims.optimum is not None:
        return "the optimum is known exactly, but is outside the range of a double"
    if outcome == Outcome.STALLED:
        return "the search stalled, or its numbers overflowed"
    scope = " for every LP of the family" if solve.lp.uncertain else ""
    if outcome != Outcome.OPTIMAL:
        return f"the problem appears to be {outcome.value}, but that is not proven{scope}"
    if claims.x_enclosure is None:
        return f"the search reached an optimum, but no point near it is proven feasible{scope}"
    if claims.lower == -math.inf:
        side = "upper" if lp.maximize else "lower"
        return f"the search reached an optimum, but no finite {side} bound is proven{scope}"
    return "the search reached an optimum, but the proven bounds are more than 1e-9 apart"
