"""`gpulp.solve`."""

from collections.abc import Callable

import numpy as np

from gpulp.backends.choice import Choice, request, tableau_worth_a_gpu
from gpulp.engine.attempt import Attempt
from gpulp.engine.claims import Claims
from gpulp.engine.report import report
from gpulp.interval.rounding import standard_environment
from gpulp.model.arguments import as_count, as_flag, as_seconds, require_callable, require_one_of
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Progress, Result
from gpulp.simplex.monitor import Monitor, Stopped
from gpulp.simplex.rules import Pricing, RatioTest, Rules
from gpulp.simplex.scaling import scale

METHODS = ("auto", "tableau")


@standard_environment
def solve(
    lp: LinearProgram,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    *,
    relax: bool = False,
    pricing: Pricing | None = None,
    ratio_test: RatioTest | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
    callback_every: int = 1,
) -> Result:
    """Solve a linear program, and prove what can be proven about it.

    `time_limit` is in seconds. At that limit, or on Ctrl-C, the result holds the bounds proven by
    then. `relax` drops integrality.

    `pricing(state)` returns the leaving row and `ratio_test(state, row)` the entering column, in
    place of the built-in rules; see `SimplexState`. A poor rule costs time, never truth.
    `callback(progress)` is called every `callback_every` pivots, and stops the solve by returning
    True.
    """
    monitor = Monitor(as_seconds(time_limit, "time_limit"))
    data, asked = data_of(lp), request(backend, threads)
    require_one_of(method, "method", METHODS)
    integer = data.integrality & (not as_flag(relax, "relax"))
    every = as_count(callback_every, "callback_every")
    for name, value in (("pricing", pricing), ("ratio_test", ratio_test), ("callback", callback)):
        require_callable(value, name)

    def run(choice: Choice) -> Result:
        choice.require_memory(*lp.shape)
        scaled, scaling = scale(enclose_program(data))
        claims = Claims(scaled, scaling, integer)
        attempt = Attempt(scaled, scaling, claims, monitor)

        def call_back() -> None:
            attempt.bound_from_tableau()
            lower, upper = claims.bounds(lp.maximize)
            progress = Progress(
                pivots=monitor.pivots, lower_bound=lower, upper_bound=upper, seconds=monitor.seconds
            )
            answer = callback and callback(progress)
            if isinstance(answer, bool | np.bool_) and answer:
                raise Stopped("the callback stopped the solve")

        if callback is not None:
            monitor.report_to(call_back, every)
        stop: BaseException | None = None
        try:
            attempt.run(choice, Rules(pricing, ratio_test))
        except (Stopped, KeyboardInterrupt) as error:
            stop = error
            attempt.salvage()
        return report(lp, attempt, choice.backend, stop)

    return asked.run(run, tableau_worth_a_gpu(*lp.shape))
