"""An LP from its plan to its Result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.claims import Claims
from gpulp.engine.explain import explain
from gpulp.engine.report import report
from gpulp.errors import InputError
from gpulp.model.arguments import as_flag
from gpulp.model.program import Data, LinearProgram, data_of
from gpulp.model.result import Progress, Result
from gpulp.simplex.monitor import Monitor, Stopped

# A tableau is the faster up to this many entries, and above this share of nonzeros.
_SMALL_TABLEAU, _DENSE_SHARE = 10**5, 0.05

Callback = Callable[[Progress], bool | None]


def solve_lp(
    lp: LinearProgram, plan: Plan, monitor: Monitor, callback: Callback | None, every: int
) -> Result:
    attempt = Attempt(data_of(lp), plan, monitor)

    def report_progress(callback: Callback) -> None:
        if attempt.backend is not None:
            attempt.intervals.by_objective_row(attempt.backend)
        call_back(callback, attempt.claims, lp.maximize, monitor)

    if callback is not None:
        monitor.report_to(lambda: report_progress(callback), every)
    return conclude(lp, attempt, attempt.run)


def read_exact(exact: bool, data: Data) -> bool:
    if as_flag(exact, "exact") and data.uncertain:
        raise InputError("exact needs exact data: with intervals there is a range of optima")
    return bool(exact)


def suited_method(data: Data) -> str:
    entries = data.matrix.shape[0] * data.matrix.shape[1]
    return (
        "tableau"
        if entries <= _SMALL_TABLEAU or data.matrix.mid.size >= _DENSE_SHARE * entries
        else "highs"
    )


def conclude(lp: LinearProgram, attempt: Attempt, work: Callable[[], None]) -> Result:
    """Do the work, and report whatever is proven when it ends or is cut off."""
    stop: BaseException | None = None
    explanation = "a combination of the rows is proven to contradict the bounds"
    try:
        work()
        explanation = explain(lp, attempt)
    except (Stopped, KeyboardInterrupt) as error:
        stop = error
        if attempt.backend is not None:
            attempt.intervals.by_multipliers_of(attempt.backend)
    claims, solution = attempt.claims, attempt.solution
    backend = attempt.plan.choice.backend if attempt.method == "tableau" else "cpu"
    result = report(
        lp,
        claims,
        solution,
        stop,
        explanation,
        pivots=attempt.monitor.pivots,
        backend=backend,
        method=attempt.method,
    )
    return result if attempt.plan.exact else replace(result, exact_objective=None)


def call_back(callback: Callback, claims: Claims, maximize: bool, monitor: Monitor) -> None:
    lower, upper = claims.bounds(maximize)
    answer = callback(
        Progress(
            pivots=monitor.pivots, lower_bound=lower, upper_bound=upper, seconds=monitor.seconds
        )
    )
    if isinstance(answer, bool | np.bool_) and answer:
        raise Stopped("the callback stopped the solve")
