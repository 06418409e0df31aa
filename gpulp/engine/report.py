"""From what a solve has proven and guessed to its Result."""

import math
from typing import Any

import numpy as np

from gpulp.engine.attempt import Attempt
from gpulp.model.program import LinearProgram
from gpulp.model.result import Result, Status
from gpulp.simplex.driver import Outcome

# The relative gap that "optimal" promises, as the largest double below 1e-9.
_OPTIMAL_GAP = math.nextafter(1e-9, 0)


def report(lp: LinearProgram, attempt: Attempt, backend: str, stop: BaseException | None) -> Result:
    claims = attempt.claims
    lower, upper = claims.bounds(lp.maximize)
    # Uncertain data has a range of optima, which no proof can narrow.
    gap = math.inf if attempt.lp.uncertain else _OPTIMAL_GAP
    if claims.infeasible:
        status, message = Status.INFEASIBLE, _why_infeasible(lp, attempt)
    elif claims.gap_within(gap):
        status, message = Status.OPTIMAL, "an optimum is proven to lie between the bounds"
    else:
        status, message = Status.INCONCLUSIVE, _why_inconclusive(lp, attempt, stop)
    return Result(
        status=status,
        lower_bound=lower,
        upper_bound=upper,
        x_enclosure=claims.x_enclosure,
        ray=claims.ray,
        pivots=attempt.monitor.pivots,
        backend=backend,
        method="tableau",
        message=message,
        interrupted=isinstance(stop, KeyboardInterrupt),
        **_approximate_solution(lp, attempt),
    )


def _approximate_solution(lp: LinearProgram, attempt: Attempt) -> dict[str, Any]:
    objective, guess, claims = attempt.objective(), attempt.guess, attempt.claims
    if objective is None or guess is None or claims.infeasible:
        return {}
    # The optimum of a relaxation is no solution of the integer program.
    if claims.integer.any() and claims.x_enclosure is None:
        return {}
    sense, n = -1.0 if lp.maximize else 1.0, lp.shape[1]
    x = attempt.scaling.approximate_point(guess.z)[:n]
    marginals = sense * attempt.scaling.approximate_costs(guess.reduced_costs) + 0.0
    return {
        "objective": sense * min(max(objective, claims.lower), claims.upper) + 0.0,
        "x": np.clip(x, lp.col_lower, lp.col_upper) + 0.0,
        "duals": marginals[n:],
        "reduced_costs": marginals[:n],
    }


def _why_infeasible(lp: LinearProgram, attempt: Attempt) -> str:
    if not attempt.lp.crossed.any():
        return "a combination of the rows is proven to contradict the bounds"
    k, n = int(np.argmax(attempt.lp.crossed)), lp.shape[1]
    place = f"column {lp.col_names[k]!r}" if k < n else f"row {lp.row_names[k - n]!r}"
    return f"the lower bound of {place} is above its upper bound"


def _why_inconclusive(lp: LinearProgram, attempt: Attempt, stop: BaseException | None) -> str:
    claims = attempt.claims
    if stop is not None:
        return "interrupted" if isinstance(stop, KeyboardInterrupt) else str(stop)
    outcome = attempt.guess.outcome if attempt.guess else Outcome.STALLED
    if outcome == Outcome.STALLED:
        return "the search stalled, or its numbers overflowed"
    if outcome != Outcome.OPTIMAL:
        return f"the problem appears to be {outcome.value}, but that is not proven"
    if claims.integer.any() and claims.x_enclosure is None:
        return "the bound is that of the LP relaxation; no integer point is proven feasible"
    if claims.x_enclosure is None:
        return "the search reached an optimum, but no point near it is proven feasible"
    if claims.lower == -math.inf:
        side = "upper" if lp.maximize else "lower"
        return f"the search reached an optimum, but no finite {side} bound is proven"
    return "the search reached an optimum, but the proven bounds are more than 1e-9 apart"
