"""`solve` and `prove` for a conic program: its points in the user's terms, and its Result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpulp.conic.blas import blas_threads
from gpulp.conic.pipeline import ConicSolve
from gpulp.conic.side import Side
from gpulp.interval.rounding import Floats
from gpulp.lp.report import Callback, progress_of
from gpulp.model.conic.cones import layout_of
from gpulp.model.conic.program import ConicData
from gpulp.model.result import Result, Status
from gpulp.search.conic.problem import Answer
from gpulp.search.conic.solvers import require_solver
from gpulp.search.monitor import Monitor, cause_of, run_until_stopped, stop_if


def solve_conic(
    data: ConicData,
    method: str,
    tolerance: float,
    threads: int,
    monitor: Monitor,
    callback: Callback | None,
) -> Result:
    installed = require_solver(method)
    solve = ConicSolve(data, tolerance, monitor)
    if callback is not None:
        monitor.report_to(
            lambda: stop_if(
                callback(progress_of(solve.summary()[0], monitor, data.maximize)), "solve"
            ),
            1,
        )
    return _run_and_report(solve, lambda: solve.run(installed), installed[0], threads)


def prove_conic(
    data: ConicData, x: Floats | None, duals: Floats | None, tolerance: float, monitor: Monitor
) -> Result:
    solve = ConicSolve(data, tolerance, monitor)
    given = {
        solve.own: None if x is None else _own_point(solve, x),
        solve.other: None if duals is None else _other_point(solve, duals * _sense(data)),
    }
    points = {
        side: solve.problem.algebra.from_primal(near) if side.primal else near
        for side, near in given.items()
        if near is not None
    }

    def work() -> None:
        # An exact answer may lie on the boundary, which no repair would keep.
        for side in points:
            side.offer_plain(np.asarray(given[side]))
        by_name = {"x" if side.primal else "y": point for side, point in points.items()}
        solve.prove(Answer(by_name.get("x"), by_name.get("y")))
        for side, point in points.items():
            if not solve.is_done() and side.cost(point) < 0 and side.rays.is_near(point):
                solve.prove_ray(side, point)

    return _run_and_report(solve, work, "given", 1)


def _sense(data: ConicData) -> float:
    return -1.0 if data.maximize else 1.0


def _folded(data: ConicData, whole: Floats) -> Floats:
    """The lower triangles of the symmetric parts."""
    layout = layout_of(data.cones)
    return np.bincount(layout.stored_at, whole, layout.size) / layout.multiplicity


def _own_point(solve: ConicSolve, x: Floats) -> Floats:
    data, form = solve.claims.data, solve.claims.form
    if not data.inequality:
        return _folded(data, x)
    if form.equations is None:
        return x
    slacks = _folded(data, data.b.enclosed.mid - data.matrix.approximate @ x)
    point = np.append(np.zeros(form.pair.layout.free), slacks[data.cones.zero :])
    point[form.places] = form.signs * x
    return point


def _other_point(solve: ConicSolve, duals: Floats) -> Floats:
    data, form = solve.claims.data, solve.claims.form
    if not data.inequality:
        return duals
    return -_folded(data, duals) if form.equations is None else _folded(data, duals)[form.equations]


def _duals(solve: ConicSolve, point: Floats, is_ray: bool = False) -> Floats:
    """The inverse of `_other_point`."""
    data, form = solve.claims.data, solve.claims.form
    layout = layout_of(data.cones)
    if not data.inequality:
        return point
    if form.equations is None:
        return -point[layout.stored_at]
    pair = form.pair
    slack = pair.A.approximate_times(-point, pair.c.mid * (not is_ray), transposed=True)
    duals = np.append(np.zeros(layout.free), -slack[pair.layout.free :]) / layout.multiplicity
    duals[form.equations] = point
    return duals[layout.stored_at]


def _best_point(solve: ConicSolve, side: Side, is_proven: bool) -> Floats | None:
    """A proven point may be far from optimal, and then the search's is of more use."""
    found = solve.answer.of(side.primal)
    if side.claims.box is not None and (is_proven or found is None):
        return side.claims.box.mid
    return None if found is None else side.plain(found)


def _run_and_report(
    solve: ConicSolve, work: Callable[[], None], method: str, threads: int
) -> Result:
    with blas_threads(threads):
        stop = run_until_stopped(work)
    data, form = solve.claims.data, solve.claims.form
    claims, assumes = solve.summary()
    status, sense = claims.status(solve.tolerance), _sense(data)
    lower, upper = claims.bounds(data.maximize)
    found: dict[str, Any] = {}
    if status == Status.UNBOUNDED and (ray := solve.claims.ray) is not None:
        found["ray"] = ray.mid
    elif status == Status.INFEASIBLE and (box := solve.other.claims.rays.box) is not None:
        found["ray"] = sense * _duals(solve, box.mid, is_ray=True)
    elif solve.claims.ray is None:
        is_proven = status == Status.OPTIMAL and not assumes
        if (point := _best_point(solve, solve.own, is_proven)) is not None:
            found["x"] = x = form.signs * point[form.places] + 0.0
            objective = float(data.c.enclosed.mid @ x + data.offset.enclosed.mid)
            found["objective"] = min(max(objective, lower), upper) + 0.0
        if (point := _best_point(solve, solve.other, is_proven)) is not None:
            found["duals"] = duals = sense * _duals(solve, point) + 0.0
            found["reduced_costs"] = data.c.enclosed.mid - duals @ data.matrix.approximate
    message = {
        Status.OPTIMAL: "the optimal value is proven to lie between the bounds",
        Status.INFEASIBLE: "a Farkas ray is proven, so no point is feasible",
        Status.UNBOUNDED: "a feasible point and an improving ray are proven",
        Status.INCONCLUSIVE: cause_of(stop, _shortfall(solve, claims.lower, claims.upper)),
    }[status]
    if assumes:
        message += ", provided that the a priori bounds hold"
    elif (assumed := solve.claims.summary(True)).lower > assumed.upper:
        message += ". The a priori bounds are proven wrong, and were not used"
    return Result(
        status=status,
        lower_bound=lower,
        upper_bound=upper,
        x_enclosure=claims.x_enclosure,
        pivots=0,
        iterations=solve.iterations,
        backend="cpu",
        method=" and ".join(solve.methods) or method,
        message=message,
        interrupted=isinstance(stop, KeyboardInterrupt),
        stopped=stop is not None,
        **found,
    )


def _shortfall(solve: ConicSolve, lower: float, upper: float) -> str:
    if solve.claims.ray is not None:
        return "an improving ray is proven but no feasible point: it is infeasible or unbounded"
    if np.isfinite([lower, upper]).all():
        cause = ", as the optima of a family may" * solve.claims.data.uncertain
        return f"the bounds differ by more than the tolerance{cause}"
    cause = "is proven, perhaps since none is interior"
    if np.isfinite(lower):
        return f"no feasible point {cause}; an a priori dual_bound gives the other bound"
    if np.isfinite(upper):
        return f"no dual feasible point {cause}; an a priori x_bound gives the other bound"
    return "no feasible point of the program or of its dual is proven, and no ray"
