"""In words: why an LP is infeasible, or why its solve is inconclusive."""

import contextlib
import math

import numpy as np

from gpulp.engine.attempt import Attempt
from gpulp.interval.array import span
from gpulp.model.auxiliary import violation_program
from gpulp.model.program import LinearProgram
from gpulp.simplex.guess import Outcome
from gpulp.simplex.monitor import Stopped

# Rows that are missed by less than this share of their terms are missed by a hair.
_HAIR = 1e-9
_ADVICE = (
    "If the numbers were meant as decimals, build the LP with decimal=True;"
    " if they are rounded or measured, give them a radius (--radius, with_radius)"
)


def explain(lp: LinearProgram, attempt: Attempt) -> str:
    return (
        _why_infeasible(lp, attempt)
        if attempt.claims.infeasible
        else _why_inconclusive(lp, attempt)
    )


def _why_infeasible(lp: LinearProgram, attempt: Attempt) -> str:
    if attempt.lp.crossed.any():
        k, n = int(np.argmax(attempt.lp.crossed)), lp.shape[1]
        place = f"column {lp.col_names[k]!r}" if k < n else f"row {lp.row_names[k - n]!r}"
        return f"the lower bound of {place} is above its upper bound"
    proven = "a combination of the rows is proven to contradict the bounds"
    if attempt.claims.ray is None or attempt.lp.uncertain or attempt.plan.outer_only:
        return proven
    margin, terms = _margin_and_terms(lp, attempt)
    # Another ray may do far better than this one, so ask for the least violation itself.
    if margin <= _HAIR * terms:
        with contextlib.suppress(Stopped):
            least = attempt.auxiliary(violation_program(attempt.data))
            if least.upper <= _HAIR * terms:
                amount = f"the best point misses the rows by about {least.upper:.1e} in all"
                return f"{proven}, but only by a hair: {amount}. {_ADVICE}"
    return proven


def _margin_and_terms(lp: LinearProgram, attempt: Attempt) -> tuple[float, float]:
    """About the least value of the Farkas form and the size of its terms, for |y| up to 1."""
    y, a = np.array(attempt.claims.ray, dtype=float), attempt.data.matrix.approximate
    y /= np.abs(y).max()
    form, sizes = np.append(-(a.T @ y), y), np.append(abs(a).T @ np.abs(y), np.abs(y))
    box = span(np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper))
    ends = np.where(form > 0, box.lo, box.hi)
    ends = np.where(np.isfinite(ends) & (np.abs(form) > _HAIR * sizes), ends, 0.0)
    return float(form @ ends), float(sizes @ np.abs(ends))


def _why_inconclusive(lp: LinearProgram, attempt: Attempt) -> str:
    claims, outcome = attempt.claims, attempt.outcome
    if attempt.plan.outer_only:
        return "duals alone bound the optimum from one side"
    if claims.optimum is not None:
        return "the optimum is known exactly, but is outside the range of a double"
    if outcome == Outcome.STALLED:
        return "the search stalled, or its numbers overflowed"
    scope = " for every LP of the family" if attempt.lp.uncertain else ""
    if outcome != Outcome.OPTIMAL:
        return f"the problem appears to be {outcome.value}, but that is not proven{scope}"
    if claims.x_enclosure is None:
        return f"the search reached an optimum, but no point near it is proven feasible{scope}"
    if claims.lower == -math.inf:
        side = "upper" if lp.maximize else "lower"
        return f"the search reached an optimum, but no finite {side} bound is proven{scope}"
    return "the search reached an optimum, but the proven bounds are more than 1e-9 apart"
