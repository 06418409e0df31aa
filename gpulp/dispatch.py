"""`gpulp.solve`: its arguments, and the choice between an LP and an integer program."""

from gpulp.backends.choice import Choice, request, tableau_worth_a_gpu
from gpulp.engine.attempt import Plan
from gpulp.engine.solve import Callback, read_exact, solve_lp, suited_method
from gpulp.errors import InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.arguments import as_count, as_flag, as_seconds, require_callable, require_one_of
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.rules import Pricing, RatioTest, Rules

METHODS = ("auto", "tableau", "highs")
_BUILT_IN = Rules()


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
    rules = Rules(pricing, ratio_test)
    return dispatch(
        lp, backend, method, threads, time_limit, exact, relax, rules, callback, callback_every
    )


@standard_environment
def dispatch(
    lp: LinearProgram,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    relax: bool = False,
    rules: Rules = _BUILT_IN,
    callback: Callback | None = None,
    callback_every: int = 1,
    certify: bool = False,
) -> Result:
    """With `certify`, a tree keeps to steps that a certificate can state, and records them."""
    monitor = Monitor(as_seconds(time_limit, "time_limit"))
    data, asked = data_of(lp), request(backend, threads)
    require_one_of(method, "method", METHODS)
    exact, every = read_exact(exact, data), as_count(callback_every, "callback_every")
    integer = not as_flag(relax, "relax") and bool(data.integrality.any())
    for name, value in (*vars(rules).items(), ("callback", callback)):
        require_callable(value, name)
    if method == "highs" and rules.given:
        raise InputError('pricing and ratio_test need method="tableau"')
    if method == "auto":
        method = "tableau" if rules.given or backend in ("cuda", "numpy") else suited_method(data)

    def run(choice: Choice) -> Result:
        if method == "tableau":
            choice.require_memory(*lp.shape)
        plan = Plan(choice, method, rules, exact)
        if not integer:
            return solve_lp(lp, plan, monitor, callback, every)
        from gpulp.integer.solve import IntegerSolve

        return IntegerSolve(lp, plan, certify, monitor).run(callback, every)

    return asked.run(run, method == "tableau" and tableau_worth_a_gpu(*lp.shape))
