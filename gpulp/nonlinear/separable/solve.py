"""`minimize_separable`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpulp.engine.solver import Solver
from gpulp.errors import InputError
from gpulp.interval.array import Interval, point
from gpulp.interval.rounding import Floats, standard_environment
from gpulp.model import edits
from gpulp.model.arguments import as_ordered, as_seconds, as_tolerance
from gpulp.model.enclosure import enclose_program
from gpulp.model.numbers import read_matrix
from gpulp.model.program import Data, LinearProgram, data_of, program_of
from gpulp.model.result import Progress, Status
from gpulp.nonlinear.separable.bounds import Bounds
from gpulp.nonlinear.separable.segments import Segments
from gpulp.nonlinear.separable.terms import Terms
from gpulp.simplex.monitor import Monitor, Stopped

# The search ends after this many stages, or this many in a row that hardly move a bound.
_STAGES, _IDLE_STAGES = 500, 12
# Of the tolerance: what the one-dimensional minima may lose together.
_SLACK = 1 / 64


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparableMinimum:
    """The bounds are proven under every status. `x` and `duals` are approximate."""

    status: Status
    lower_bound: float
    upper_bound: float
    x: Floats | None = field(repr=False)
    # Holds a feasible point whose objective is at most the upper bound.
    x_enclosure: Interval | None = field(repr=False)
    duals: Floats | None = field(repr=False)
    # The best bounds after each stage.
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
    """Enclose the least sum of terms[j](x[j]) with row_lower <= A x <= row_upper, within bounds.

    Each term is a convex function such as `lambda t: t**4 - t`, and is called once, on a variable.
    The search ends when the bounds are within `tolerance`, which is relative past 1.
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

    search, stop = _Search(functions, data, tolerance, monitor), None
    try:
        obstacle = search.run()
    except (Stopped, KeyboardInterrupt) as error:
        stop, obstacle = error, str(error) or "interrupted"
    claims = search.bounds.claims
    if claims.infeasible:
        status, message = Status.INFEASIBLE, "no point is feasible"
    elif claims.unbounded:
        status, message = Status.UNBOUNDED, "the linear terms fall without limit"
    elif search.concavity:
        status, message = Status.INCONCLUSIVE, f"{search.concavity}; the bounds hold all the same"
    elif claims.gap_within(tolerance):
        status, message = Status.OPTIMAL, "the minimum is proven to lie between the bounds"
    else:
        status, message = Status.INCONCLUSIVE, obstacle
    lower, upper = claims.bounds(False)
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


class _Search:
    def __init__(
        self, functions: list[Any], data: Data, tolerance: float, monitor: Monitor
    ) -> None:
        self._terms = Terms(functions, enclose_program(data).domain[: len(functions)])
        self._data = edits.within(data, self._terms.domain.lo, self._terms.domain.hi)
        self._tolerance, self._monitor = tolerance, monitor
        self.bounds = Bounds(self._data, self._terms, monitor)
        self.stages: list[Progress] = []
        self.duals: Floats | None = None
        self.concavity: str | None = None

    def run(self) -> str:
        """Returns what keeps the bounds apart, if anything does."""
        terms, monitor, claims = self._terms, self._monitor, self.bounds.claims
        monitor.check()
        solver = Solver(program_of(self._data))
        if solver.lower_bound() == np.inf:
            claims.add_infeasibility(None)
        monitor.count(solver.pivots)
        if (start := solver.x) is None:
            return "no point was found within the rows and bounds"
        self.concavity = terms.concavity()
        segments = Segments(terms, solver, monitor, start)
        idle, gap, value = 0, np.inf, np.inf
        while len(self.stages) < _STAGES and idle < _IDLE_STAGES:
            if (duals := segments.solve(self._data.matrix.approximate)) is None:
                self._try_unbounded(solver, segments.x)
                break
            self.duals = duals
            targets, estimate = self._prove(segments, solver, duals)
            seconds = monitor.seconds
            self.stages.append(
                Progress(
                    pivots=monitor.pivots,
                    lower_bound=claims.lower,
                    upper_bound=claims.upper,
                    seconds=seconds,
                )
            )
            if claims.infeasible or claims.gap_within(self._tolerance):
                return ""
            # While a bound is missing, the search goes on for as long as the objective moves.
            left = estimate - claims.lower if claims.lower > -np.inf else abs(value - estimate)
            idle, gap = (0, left) if left < 0.9 * gap else (idle + 1, gap)
            value = estimate
            segments.refine(targets)
        if not claims.unbounded:
            self.bounds.by_nearby_lp(segments.costs, segments.x)
        if (
            claims.upper == np.inf
            and Solver(program_of(self._data)).solve().status == Status.INFEASIBLE
        ):
            claims.add_infeasibility(None)
        if claims.upper == np.inf:
            return "no point is proven feasible, with all terms defined"
        if claims.lower == -np.inf:
            return "no lower bound is proven; finite bounds inside the terms' domains may help"
        return "the bounds cannot be brought closer"

    def _prove(self, segments: Segments, solver: Solver, duals: Floats) -> tuple[Floats, float]:
        """Returns the minimisers of the Lagrangian, and the approximate objective at x."""
        bounds, x, basic = self.bounds, segments.x, solver.basis
        estimate = float(self._terms.evaluate(point(x)[None])[0].sum().hi)
        allowed = self._tolerance * max(1.0, abs(estimate) if np.isfinite(estimate) else 0)
        slack = _SLACK * allowed / len(x)
        targets = bounds.by_lagrangian(duals, segments.costs, basic, x, slack)
        worth_more = bounds.claims.upper == np.inf or estimate - bounds.claims.lower <= allowed
        if not bounds.by_basis(basic, x) and worth_more and np.isfinite(estimate):
            bounds.by_nearby_lp(segments.costs, x)
        return targets, estimate

    def _try_unbounded(self, solver: Solver, x: Floats) -> None:
        """Only linear terms have columns without bounds, so a ray moves nothing else."""
        slopes, linear = self._terms.slopes, self._terms.linear
        solver.set_objective(slopes * linear)
        if solver.solve().status == Status.UNBOUNDED:
            self.bounds.by_nearby_lp(np.zeros(len(linear)), x)
            self.bounds.claims.add_improving_ray(None)
