"""`minimize_separable`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.array import Interval, point
from gpulp.interval.rounding import Floats, Indices, standard_environment
from gpulp.lp.pipeline import LpSolve, Options
from gpulp.lp.report import progress_of
from gpulp.lp.solver import Solver
from gpulp.model.arguments import as_ordered, as_seconds, as_tolerance
from gpulp.model.numbers import read_matrix
from gpulp.model.program import LinearProgram, data_of, program_of
from gpulp.model.result import Progress, Status
from gpulp.nonlinear.separable.segments import Segments
from gpulp.proof.dual_bound import usable_duals
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.separable import SeparableClaims
from gpulp.search.guess import snapped, without_noise
from gpulp.search.monitor import Monitor, cause_of, run_until_stopped

# The search ends after this many stages, or this many in a row that hardly move a bound.
_STAGES, _IDLE_STAGES = 500, 12
# Of the tolerance: what the one-dimensional minima may lose together.
_SLACK = 1 / 64
# Relative: the boxes around an approximate solution in which an exactly feasible one is sought.
_RADII = (2.0**-42, 2.0**-32, 2.0**-20)
_MESSAGES = {
    Status.OPTIMAL: "the minimum is proven to lie between the bounds",
    Status.INFEASIBLE: "no point is feasible",
    Status.UNBOUNDED: "the linear terms fall without limit",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparableMinimum:
    """The minimum of a separable program.

    Attributes
    ----------
    status, lower_bound, upper_bound, x_enclosure
        Proven, as in `Minimum`. The status may also be "unbounded".
    x, duals : ndarray or None
        Approximate.
    stages : list of Progress
        The best bounds after each stage.
    pivots, message, interrupted
        As in `gpulp.Result`.
    """

    status: Status
    lower_bound: float
    upper_bound: float
    x: Floats | None = field(repr=False)
    x_enclosure: Interval | None = field(repr=False)
    duals: Floats | None = field(repr=False)
    stages: list[Progress] = field(repr=False)
    pivots: int
    message: str
    interrupted: bool = field(repr=False)


@standard_environment
def minimize_separable(
    terms: Iterable[Callable[[Any], Any]],
    A: Any,
    row_lower: Any,
    row_upper: Any,
    col_lower: Any,
    col_upper: Any,
    tolerance: float = 1e-9,
    *,
    time_limit: float | None = None,
) -> SeparableMinimum:
    """Enclose the least sum of each term at its own variable under linear constraints.

    Parameters
    ----------
    terms : sequence of callable
        Convex functions such as `lambda t: t**4 - t`. Each is called once, on a `Variable`.
    A, row_lower, row_upper, col_lower, col_upper : array_like
        As for `gpulp.LinearProgram`, without intervals.
    tolerance, time_limit : optional
        As for `minimize`.

    Returns
    -------
    SeparableMinimum
        Its bounds are proven even if a term is not convex.
    """
    monitor = Monitor(as_seconds(time_limit, "time_limit"))
    tolerance = as_tolerance(tolerance, "tolerance")
    if not (functions := as_ordered(terms, "terms")):
        raise InputError(f"terms must list a function for each variable, not {terms!r:.40}")
    n = len(functions)
    if (columns := read_matrix(A, n, False)[0].shape[1]) != n:
        raise InputError(f"terms has {n} entries, but A has {columns} columns")
    data = data_of(LinearProgram(np.zeros(n), A, row_lower, row_upper, col_lower, col_upper))
    if data.uncertain:
        raise InputError("A and the row bounds must hold numbers, not intervals")

    claims = SeparableClaims(functions, data, monitor.check)
    search = _Stages(claims, tolerance, monitor)
    stop = run_until_stopped(search.run)

    status = claims.status(tolerance)
    message = _MESSAGES.get(status, cause_of(stop, search.obstacle()))
    if search.concavity and not (claims.infeasible or claims.unbounded):
        status, message = Status.INCONCLUSIVE, f"{search.concavity}; the bounds hold all the same"
    lower, upper = claims.bounds()
    return SeparableMinimum(
        status=status,
        lower_bound=lower,
        upper_bound=upper,
        x=None if claims.x_enclosure is None else claims.x_enclosure.mid,
        x_enclosure=claims.x_enclosure,
        duals=search.duals,
        stages=search.stages,
        pivots=monitor.pivots,
        message=message,
        interrupted=isinstance(stop, KeyboardInterrupt),
    )


class _Stages:
    def __init__(self, claims: SeparableClaims, tolerance: float, monitor: Monitor) -> None:
        self._claims, self._terms = claims, claims.terms
        self._tolerance = tolerance
        self._monitor = monitor
        self._has_start = False
        self.stages: list[Progress] = []
        self.duals: Floats | None = None
        self.concavity: str | None = None

    def run(self) -> None:
        claims, monitor = self._claims, self._monitor
        monitor.check()
        solver = Solver(program_of(claims.data))
        solver.lower_bound()
        monitor.count(solver.pivots)
        if (start := solver.x) is not None:
            self._has_start = True
            self._look_for_concavity()
            self._refine(Segments(self._terms, solver, monitor, start), solver)
        if claims.upper == np.inf:
            self._solve(claims.constraints)
            claims.by_constraints()

    def obstacle(self) -> str:
        """What keeps the bounds apart."""
        if not self._has_start:
            return "no point was found within the rows and bounds"
        if self._claims.upper == np.inf:
            return "no point is proven feasible, with all terms defined"
        if self._claims.lower == -np.inf:
            return "no lower bound is proven; finite bounds inside the terms' domains may help"
        return "the bounds cannot be brought closer"

    def _look_for_concavity(self) -> None:
        points = self._terms.concave_points()
        if len(found := np.flatnonzero(~np.isnan(points))):
            self.concavity = f"terms[{found[0]}] is not convex near {points[found[0]]:.6g}"

    def _refine(self, segments: Segments, solver: Solver) -> None:
        claims = self._claims
        idle = 0
        gap = value = np.inf
        while len(self.stages) < _STAGES and idle < _IDLE_STAGES:
            if (duals := segments.solve(claims.data.matrix.approximate)) is None:
                self._offer_nearby(np.zeros(claims.lp.n), segments.x)
                self._solve(claims.recession)
                claims.by_recession()
                break
            self.duals = duals
            targets, estimate = self._offer_stage(segments, solver.basis, duals)
            self.stages.append(progress_of(claims, self._monitor))
            if claims.infeasible or claims.gap_within(self._tolerance):
                return
            # While a bound is missing, the search goes on for as long as the objective moves.
            left = estimate - claims.lower if claims.lower > -np.inf else abs(value - estimate)
            idle, gap = (0, left) if left < 0.9 * gap else (idle + 1, gap)
            value = estimate
            segments.refine(targets)
        if not claims.unbounded:
            self._offer_nearby(segments.costs, segments.x)

    def _offer_stage(self, segments: Segments, basic: Indices, y: Floats) -> tuple[Floats, float]:
        """Returns the minimisers of the Lagrangian, and the approximate objective at x."""
        claims, x, costs = self._claims, segments.x, segments.costs
        estimate = float(self._terms.evaluate(point(x)[None])[0].hi.sum())
        allowed = self._tolerance * max(1.0, abs(estimate) if np.isfinite(estimate) else 0)
        slack = _SLACK * allowed / len(x)
        bound, targets = claims.by_lagrangian(y, costs, x, slack)
        if bound == -np.inf and self._terms.linear.any():
            # A linear term without a bound needs a reduced cost of exactly zero.
            claims.by_lagrangian(without_noise(usable_duals(claims.lp, y)), costs, x, slack, basic)
        worth_more = claims.upper == np.inf or estimate - claims.lower <= allowed
        if not claims.by_vertex(basic, self._vertex(x)) and worth_more and np.isfinite(estimate):
            self._offer_nearby(costs, x)
        return targets, estimate

    def _vertex(self, x: Floats) -> Floats:
        """Rows that were active may have left their bounds in a line search, and go back."""
        lp = self._claims.lp
        s = lp.A.approximate @ x
        lower, upper = lp.lower.mid[lp.n :], lp.upper.mid[lp.n :]
        nearer = np.where(s - lower <= upper - s, lower, upper)
        on_bound = np.abs(s - nearer) <= _RADII[-1] * (abs(lp.A.approximate) @ np.abs(x))
        return snapped(lp, np.append(x, np.where(on_bound, nearer, s)))

    def _offer_nearby(self, costs: Floats, x: Floats) -> None:
        """For a degenerate vertex: a full solve on a small box around x."""
        for share in _RADII:
            radius = share * (np.abs(x) + np.abs(x).mean())
            self._solve(nearby := self._claims.nearby(x - radius, x + radius, costs))
            if self._claims.by_nearby() or nearby.x_enclosure is not None:
                return

    def _solve(self, claims: LpClaims) -> None:
        LpSolve(claims, Options(method="tableau"), self._monitor).run()
