"""`gpulp.solve`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpulp.backends.choice import Choice, request, tableau_worth_a_gpu
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.claims import Claims
from gpulp.engine.explain import explain
from gpulp.engine.report import report
from gpulp.errors import InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.arguments import as_count, as_flag, as_seconds, require_callable, require_one_of
from gpulp.model.program import Data, LinearProgram, data_of
from gpulp.model.result import Progress, Result
from gpulp.simplex.monitor import Monitor, Stopped
from gpulp.simplex.rules import Pricing, RatioTest, Rules

METHODS = ("auto", "tableau", "highs")
# A tableau is the faster up to this many entries, and above this share of nonzeros.
_SMALL_TABLEAU, _DENSE_SHARE = 10**5, 0.05

Callback = Callable[[Progress], bool | None]


@standard_environment
def solve(
    lp: LinearProgram,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    relax: bool = False,
    *,
    pricing: Pricing | None = None,
    ratio_test: RatioTest | None = None,
    callback: Callback | None = None,
    callback_every: int = 1,
) -> Result:
    """Solve a linear program, and prove what can be proven about it.

    `time_limit` is in seconds. At that limit, or on Ctrl-C, the result holds the bounds proven by
    then. `exact` goes on to the rational optimum. `relax` drops integrality.

    `pricing(state)` returns the leaving row and `ratio_test(state, row)` the entering column, in
    place of the built-in rules; see `SimplexState`. A poor rule costs time, never truth.
    `callback(progress)` is called every `callback_every` pivots, and stops the solve by returning
    True.
    """
    monitor = Monitor(as_seconds(time_limit, "time_limit"))
    data, asked, rules = data_of(lp), request(backend, threads), Rules(pricing, ratio_test)
    require_one_of(method, "method", METHODS)
    exact, every = read_exact(exact, data), as_count(callback_every, "callback_every")
    integer = not as_flag(relax, "relax") and bool(data.integrality.any())
    for name, value in (("pricing", pricing), ("ratio_test", ratio_test), ("callback", callback)):
        require_callable(value, name)
    if method == "highs" and rules.given:
        raise InputError('pricing and ratio_test need method="tableau"')
    if method == "auto":
        method = "tableau" if rules.given or backend in ("cuda", "numpy") else suited_method(data)

    def run(choice: Choice) -> Result:
        if method == "tableau":
            choice.require_memory(*lp.shape)
        attempt = Attempt(data, Plan(choice, method, rules, exact), monitor)
        if callback is not None:
            monitor.report_to(lambda: _call_back(attempt, callback, integer), every)
        return conclude(lp, attempt, attempt.run, integer)

    return asked.run(run, method == "tableau" and tableau_worth_a_gpu(*lp.shape))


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


def conclude(
    lp: LinearProgram, attempt: Attempt, work: Callable[[], None], integer: bool = False
) -> Result:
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
    if integer and not claims.infeasible:
        claims, solution, explanation = Claims(), None, "the bound is that of the LP relaxation"
        claims.add_lower_bound(attempt.claims.lower)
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


def _call_back(attempt: Attempt, callback: Callback, integer: bool) -> None:
    if attempt.backend is not None:
        attempt.intervals.by_objective_row(attempt.backend)
    lower, upper = attempt.claims.bounds(attempt.data.maximize)
    if integer:
        lower, upper = (-np.inf, upper) if attempt.data.maximize else (lower, np.inf)
    monitor = attempt.monitor
    answer = callback(
        Progress(
            pivots=monitor.pivots, lower_bound=lower, upper_bound=upper, seconds=monitor.seconds
        )
    )
    if isinstance(answer, bool | np.bool_) and answer:
        raise Stopped("the callback stopped the solve")
