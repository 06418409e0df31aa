"""`problem.solve(solver=GPULP())`. The proven bounds are in `problem.solver_stats.extra_stats`."""

import time
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy import Maximize
from cvxpy.constraints import PSD, SOC
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

import gpulp
from gpulp.conic import Cones, ConicProgram
from gpulp.interfaces.rows import is_within_gap, solve_with

_STATUSES = {"optimal": keys.OPTIMAL, "infeasible": keys.INFEASIBLE, "unbounded": keys.UNBOUNDED}


class GPULP(ConicSolver):  # type: ignore[misc]
    """Keyword arguments, here or to `solve`, are those of `gpulp.solve`, `decimal`, and with
    cones `x_bound` and `dual_bound`.
    """

    MIP_CAPABLE = BOUNDED_VARIABLES = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]  # noqa: RUF012

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "GPULP"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return ""

    def apply(self, problem: Any) -> tuple[Any, Any]:
        data, inverse = super().apply(problem)
        data[keys.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[keys.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        data[keys.OFFSET] = inverse[keys.OFFSET]
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        started, options = time.monotonic(), self._options | dict(solver_opts or {})
        options.pop("use_quad_obj", None)
        n = len(data[keys.C])
        lower, upper = (
            np.full(n, side) if data.get(key) is None else np.array(data[key], dtype=float)
            for key, side in ((keys.LOWER_BOUNDS, -np.inf), (keys.UPPER_BOUNDS, np.inf))
        )
        build = _conic if data[self.DIMS].soc or data[self.DIMS].psd else _linear
        lp = build(data, lower, upper, options)
        result = solve_with(lp, options)
        if verbose:
            print(result)
        added = data[self.DIMS].zero + np.arange(lp.shape[0] - len(data[keys.B]))
        duals = None if result.duals is None else -np.delete(result.duals, added)
        return result, duals, time.monotonic() - started, n, is_within_gap(result, options)

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        result, multipliers, seconds, n, is_near = solution
        stats = {
            keys.SOLVE_TIME: seconds,
            keys.NUM_ITERS: result.pivots + result.iterations,
            keys.EXTRA_STATS: result,
        }
        status = _STATUSES.get(
            "optimal" if is_near else result.status,
            keys.USER_LIMIT if result.stopped else keys.OPTIMAL_INACCURATE,
        )
        if status in (keys.INFEASIBLE, keys.UNBOUNDED):
            return failure_solution(status, stats)
        if result.x is None and not result.stopped:
            return failure_solution(keys.SOLVER_ERROR, stats)
        duals = None
        if multipliers is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(
                multipliers, utilities.extract_dual_value, constraints
            )
        # At a limit CVXPY wants a point, or it would raise and lose the bounds.
        x = np.full(n, np.nan) if result.x is None else result.x
        value = np.nan if result.objective is None else result.objective
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, stats)


def _linear(data: Any, lower: Any, upper: Any, options: dict[str, Any]) -> gpulp.LinearProgram:
    b, binary = data[keys.B], data[keys.BOOL_IDX]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    return gpulp.LinearProgram(
        data[keys.C],
        data[keys.A],
        np.where(np.arange(len(b)) < data[GPULP.DIMS].zero, b, -np.inf),
        b,
        lower,
        upper,
        offset=np.asarray(data[keys.OFFSET]).item(),
        integrality=np.isin(np.arange(len(lower)), binary + data[keys.INT_IDX]),
        decimal=options.pop("decimal", False),
    )


def _conic(data: Any, lower: Any, upper: Any, options: dict[str, Any]) -> ConicProgram:
    """The variables' bounds become the first inequalities. Matrices come whole and unscaled."""
    dims, A, b = data[GPULP.DIMS], sparse.csr_array(data[keys.A]), data[keys.B]
    unit, sides = sparse.eye_array(len(lower), format="csr"), np.append(-lower, upper)
    finite = np.flatnonzero(sides < np.inf)
    bounds = sparse.vstack([-unit, unit], "csr")[finite]
    return ConicProgram(
        data[keys.C],
        sparse.vstack([A[: dims.zero], bounds, A[dims.zero :]]),
        np.concatenate([b[: dims.zero], sides[finite], b[dims.zero :]]),
        Cones(0, len(finite) + dims.nonneg, dims.soc, (), dims.psd, zero=dims.zero),
        offset=np.asarray(data[keys.OFFSET]).item(),
        inequality=True,
        **{
            name: options.pop(name)
            for name in ("decimal", "x_bound", "dual_bound")
            if name in options
        },
    )


def proven_bounds(problem: Any) -> tuple[float, float]:
    """On the optimum of a solved problem, in its own sense. CVXPY hands over a minimisation."""
    result = problem.solver_stats.extra_stats
    if isinstance(problem.objective, Maximize):
        return -result.upper_bound + 0.0, -result.lower_bound + 0.0
    return result.lower_bound, result.upper_bound
