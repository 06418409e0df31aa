"""A batch's LPs through the Python driver: all of them on `numpy`, and those that a kernel left."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.batch import Job
from gpulp.backends.choice import Choice
from gpulp.engine.outer_bound import PIVOTS_PER_VARIABLE, outer_bound
from gpulp.interval.array import Interval, point, span
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import LinearProgram, data_of
from gpulp.proof.outer import dual_bound, proves_infeasible, reduced_costs, usable_duals
from gpulp.proof.rows import probed_box
from gpulp.simplex import tolerances
from gpulp.simplex.driver import Search
from gpulp.simplex.guess import Outcome
from gpulp.simplex.monitor import Monitor, Stopped
from gpulp.simplex.rules import Rules
from gpulp.simplex.scaling import scale


@dataclass(frozen=True, eq=False)
class _Answer:
    bound: float
    pivots: int
    x: Floats | None = None
    duals: Floats | None = None

    @property
    def converged(self) -> bool:
        return self.x is not None or self.bound == np.inf

    def settles(self, cutoff: float) -> bool:
        return self.bound > cutoff or (self.converged and self.bound > -np.inf)


_Minimise = Callable[[Interval, float], _Answer]


def run_on_numpy(job: Job) -> NDArray[np.int64]:
    """As the kernels: fill the outputs, and return the totals."""
    for k in range(job.count):
        item = job.item(k)
        if job.columns is not None:
            item.outputs["lower"][:], item.outputs["upper"][:] = (
                item.inputs[f"col_{side}"] for side in ("lower", "upper")
            )
            _tighten(item, _WarmPolytope(item).minimise)
            continue
        if k % job.group == 0:
            polytope = _WarmPolytope(item)
        for name, nothing in (
            ("lower", -np.inf),
            ("converged", False),
            ("x", np.nan),
            ("duals", np.nan),
        ):
            item.outputs[name][:] = nothing
        _solve(item, polytope.minimise)
    return np.array([0, job.outputs["unsettled"].sum()])


def take_over(item: Job, backend: str) -> None:
    """Improve one item's outputs with the whole proof layer."""

    def minimise(c: Interval, cutoff: float) -> _Answer:
        attempt = outer_bound(data_of(_program(item, c)), cutoff, backend)
        monitor = attempt.monitor
        claims, found = attempt.claims, attempt.solution
        if found is None or claims.infeasible or claims.unbounded:
            return _Answer(claims.lower, monitor.pivots)
        return _Answer(
            claims.lower, monitor.pivots, found.z[: item.n], found.reduced_costs[item.n :]
        )

    (_solve if item.columns is None else _tighten)(item, minimise)


def _program(item: Job, c: Interval) -> LinearProgram:
    given = {name: array[0] for name, array in item.inputs.items()}
    bounds = (given[name] for name in ("row_lower", "row_upper", "col_lower", "col_upper"))
    a = span(given["a_lo"], given["a_hi"])
    return LinearProgram(c, a, *bounds)


def _solve(item: Job, minimise: _Minimise) -> None:
    out, cutoff = item.outputs, float(item.inputs["cutoff"][0])
    c = span(item.inputs["c_lo"][0], item.inputs["c_hi"][0])
    answer = minimise(c, cutoff)
    out["lower"][:] = max(out["lower"][0], answer.bound)
    out["pivots"] += answer.pivots
    out["converged"] |= answer.converged
    out["unsettled"][:] = not answer.settles(cutoff)
    if answer.converged:
        out["x"][:], out["duals"][:] = (
            np.nan if v is None else v for v in (answer.x, answer.duals)
        )
    if "probed_lo" in out:
        lp = enclose_program(data_of(_program(item, c)))
        y = point(usable_duals(lp, out["duals"][0]))
        beyond = out["lower"][0] > cutoff or out["lower"][0] == np.inf
        box = None if beyond else probed_box(lp, reduced_costs(lp, y), cutoff)
        out["probed_lo"][:], out["probed_hi"][:] = (
            (np.inf, -np.inf) if box is None else (box.lo, box.hi)
        )


def _tighten(item: Job, minimise: _Minimise) -> None:
    lo, hi = item.outputs["lower"][0], item.outputs["upper"][0]
    least, most = np.full(item.n, np.inf), np.full(item.n, -np.inf)
    for j, sign in ((j, sign) for j in np.asarray(item.columns).tolist() for sign in (1, -1)):
        if (lo > hi).any() or (least[j] <= lo[j] if sign > 0 else most[j] >= hi[j]):
            continue
        answer = minimise(point(sign * (np.arange(item.n) == j).astype(float) + 0.0), np.inf)
        item.outputs["pivots"] += answer.pivots
        item.outputs["unsettled"] += not answer.settles(np.inf)
        if answer.bound == np.inf:
            lo[j], hi[j] = np.inf, -np.inf
        elif sign > 0:
            lo[j] = max(lo[j], answer.bound)
        else:
            hi[j] = min(hi[j], -answer.bound + 0.0)
        if answer.x is not None:
            least, most = np.minimum(least, answer.x), np.maximum(most, answer.x)
    if (lo > hi).any():
        lo[:], hi[:] = np.inf, -np.inf


class _WarmPolytope:
    """One NumPy tableau, which serves objective after objective."""

    def __init__(self, item: Job) -> None:
        program = _program(item, point(np.zeros(item.n)))
        self._lp, self._scaling = scale(enclose_program(data_of(program)))
        self._monitor = Monitor()
        backend = Choice("numpy", 1).create(self._lp)
        self._search = Search(self._lp, backend, self._monitor, Rules())

    def minimise(self, c: Interval, cutoff: float) -> _Answer:
        m, n = self._lp.A.shape
        if self._lp.crossed.any():
            return _Answer(np.inf, 0)
        scaled = c * self._scaling.factors[:n]
        if not np.isfinite(scaled.magnitude).all():
            return _Answer(-np.inf, 0)
        lp = self._lp.with_costs(Enclosed(scaled.mid, scaled.lo, scaled.hi))
        # The search's tolerances suit costs near 1.
        unit = 2.0 ** np.clip(np.frexp(scaled.magnitude.max(initial=0))[1], -1000, 1000)
        costs, monitor = lp.c.mid / unit, self._monitor
        before, limit = monitor.pivots, PIVOTS_PER_VARIABLE * (m + n + 1)

        def bound_now() -> float:
            reduced = self._search.basis.reduced_costs(np.concatenate([costs, np.zeros(m)]))
            return dual_bound(lp, unit * reduced[n:])

        def watch() -> None:
            if monitor.pivots - before >= limit or bound_now() > cutoff:
                raise Stopped

        monitor.report_to(watch, limit if cutoff == np.inf else 1)
        with contextlib.suppress(Stopped):
            guess = self._search.optimise(costs)
            if guess.outcome == Outcome.OPTIMAL:
                guess = self._search.optimise(costs, tolerances.FINE)
            pivots = monitor.pivots - before
            if guess.outcome == Outcome.OPTIMAL:
                duals = self._scaling.approximate_costs(unit * guess.reduced_costs)[n:]
                return _Answer(
                    bound_now(), pivots, self._scaling.approximate_point(guess.z)[:n], duals
                )
            infeasible = guess.outcome == Outcome.INFEASIBLE and guess.ray is not None
            if infeasible and proves_infeasible(lp, usable_duals(lp, np.asarray(guess.ray))):
                return _Answer(np.inf, pivots)
        return _Answer(bound_now(), monitor.pivots - before)
