"""From what a solve has proven and guessed to its Result."""

import math
from typing import Any

import numpy as np

from gpulp.engine.claims import Claims, Solution
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result, Status

# The relative gap that "optimal" promises, as the largest double below 1e-9.
_OPTIMAL_GAP = math.nextafter(1e-9, 0)


def report(
    lp: LinearProgram,
    claims: Claims,
    solution: Solution | None,
    stop: BaseException | None,
    explanation: str,
    **work: Any,
) -> Result:
    """`explanation` says why the problem is infeasible, or why that is all that is known."""
    lower, upper = claims.bounds(lp.maximize)
    uncertain = data_of(lp).uncertain
    if claims.infeasible:
        status, message = Status.INFEASIBLE, explanation
    elif claims.unbounded:
        status, message = Status.UNBOUNDED, "a feasible point and an improving ray are proven"
    # Uncertain data has a range of optima, which no proof can narrow.
    elif claims.gap_within(math.inf if uncertain else _OPTIMAL_GAP):
        subject = "the optimum of every LP of the family" if uncertain else "an optimum"
        status, message = Status.OPTIMAL, f"{subject} is proven to lie between the bounds"
    else:
        status, message = Status.INCONCLUSIVE, explanation
    interrupted = isinstance(stop, KeyboardInterrupt)
    if stop is not None and status == Status.INCONCLUSIVE:
        message = "interrupted" if interrupted else str(stop)
    sense = -1 if lp.maximize else 1
    has_optimum = solution is not None and status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    return Result(
        status=status,
        lower_bound=lower,
        upper_bound=upper,
        x_enclosure=claims.x_enclosure,
        ray=claims.ray,
        exact_objective=None if claims.optimum is None else sense * claims.optimum,
        message=message,
        interrupted=interrupted,
        stopped=stop is not None,
        _evidence=claims.evidence,
        **work,
        **(_approximations(lp, claims, solution) if solution and has_optimum else {}),
    )


def _approximations(lp: LinearProgram, claims: Claims, solution: Solution) -> dict[str, Any]:
    sense, n = -1.0 if lp.maximize else 1.0, lp.shape[1]
    marginals = sense * solution.reduced_costs + 0.0
    return {
        "objective": sense * min(max(solution.objective, claims.lower), claims.upper) + 0.0,
        "x": np.clip(solution.z[:n], lp.col_lower, lp.col_upper) + 0.0,
        "duals": marginals[n:],
        "reduced_costs": marginals[:n],
        "basis": np.sort(solution.basic),
    }
