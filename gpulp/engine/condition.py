"""`gpulp.condition`: how far an LP is from having no feasible point, or no dual one."""

import contextlib
from dataclasses import replace

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.solve import suited_method
from gpulp.errors import InputError
from gpulp.interval.array import Interval, as_interval, point, span
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats, standard_environment
from gpulp.model.arguments import as_seconds
from gpulp.model.distances import Distance, GroundSet
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Condition
from gpulp.proof.outer import dual_bound
from gpulp.simplex.bounds import Bounds
from gpulp.simplex.guess import Outcome
from gpulp.simplex.monitor import Monitor, Stopped

# An LP whose quick bound is not this near the least optimum so far is proven in full.
_NEAR = 1 - 1e-9
_SIGN_ROUNDS = 20


@standard_environment
def condition(lp: LinearProgram, time_limit: float | None = None) -> Condition:
    """Enclose the distances to primal and dual infeasibility, and the condition number.

    Integrality is ignored. At the time limit, or on Ctrl-C, the intervals are true but wide.
    """
    monitor, data = Monitor(as_seconds(time_limit, "time_limit")), data_of(lp)
    if data.uncertain:
        raise InputError("condition needs exact data, not intervals")
    ground = GroundSet(data)
    rho_p, rho_d = span(0.0, np.inf), span(0.0, np.inf)
    complete = interrupted = False
    try:
        with contextlib.suppress(Stopped):
            _enclose(ground.primal_distance(), rho_p, monitor)
            _enclose(ground.dual_distance(), rho_d, monitor)
            complete = True
    except KeyboardInterrupt:
        interrupted = True
    norm = _norm(ground)
    nearest = span(np.minimum(rho_p.lo, rho_d.lo), np.minimum(rho_p.hi, rho_d.hi))
    return Condition(
        rho_p=rho_p,
        rho_d=rho_d,
        condition=span(_over(norm, nearest.hi).lo, _over(norm, nearest.lo).hi),
        norm=norm,
        complete=complete,
        interrupted=interrupted,
    )


def _over(norm: Interval, distance: Floats) -> Interval:
    if 0 < distance < np.inf:
        return norm / point(distance)
    return span(0.0, 0.0) if distance else span(np.inf, np.inf)


def _enclose(distance: Distance, rho: Interval, monitor: Monitor) -> None:
    """The least optimum of the LPs, which take turns on one warm basis. `rho` narrows meanwhile."""

    def attempt(program: LinearProgram) -> Attempt:
        data = data_of(program)
        return Attempt(data, Plan(Choice("cpu", 1), suited_method(data)), monitor)

    def prove_in_full(case: tuple[int, int]) -> float:
        (full := attempt(distance.program(case, float(rho.hi)))).run()
        rho.hi[...] = min(float(rho.hi), full.claims.upper)
        return full.claims.lower

    if not distance.cases:
        rho.lo[...] = np.inf
        return
    least = prove_in_full(distance.cases[0])
    if 0 < rho.hi < np.inf:
        warm = attempt(distance.program(None, float(rho.hi)))
        lp, scaling, (searcher, _) = warm.lp, warm.intervals.scaling, next(warm.searchers())
        found = []
        for column, value in distance.cases[1:]:
            lower, upper = (
                Enclosed(*(end.copy() for end in ends)) for ends in (lp.lower, lp.upper)
            )
            for end in (*lower, *upper):
                end[column] = np.ldexp(value, -scaling.variables[column])
            case = replace(lp, lower=lower, upper=upper)
            guess = searcher.optimise(lp.c.mid, bounds=Bounds.of(case))
            bound = dual_bound(case, guess.reduced_costs[lp.n :])
            bound = float(scaling.unscale_objective(span(bound, np.inf)).lo)
            # One that is all but zero most likely settles the matter.
            if guess.outcome == Outcome.OPTIMAL and bound < (1 - _NEAR) * rho.hi:
                bound = prove_in_full((column, value))
            if rho.hi == 0:
                return
            found.append((bound, (column, value)))
        for bound, which in sorted(found):
            least = min(least, bound if bound >= _NEAR * rho.hi else prove_in_full(which))
        rho.lo[...] = max(0.0, min(least, float(rho.hi)))


def _norm(ground: GroundSet) -> Interval:
    """The largest of |b|_1, |c|_1 and the maximum of |A x|_1 over |x|_inf <= 1.

    That maximum is NP-hard. It lies between its value at any x of signs and the sum of all |a|.
    """
    a, b, c = ground.enclosed()
    x = np.ones(a.shape[1])
    for _ in range(_SIGN_ROUNDS):
        x = np.where(a.approximate.T @ np.where(a.approximate @ x < 0, -1.0, 1.0) < 0, -1.0, 1.0)

    def sum_of_sizes(values: Interval) -> Interval:
        return span(np.maximum(0, np.maximum(values.lo, -values.hi)), values.magnitude).sum()

    of_a = span(sum_of_sizes(a.times(point(x))).lo, sum_of_sizes(as_interval(a.values)).hi)
    parts = of_a, sum_of_sizes(b), sum_of_sizes(c)
    return span(max(part.lo for part in parts), max(part.hi for part in parts))
