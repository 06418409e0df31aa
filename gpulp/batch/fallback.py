"""A batch's LPs through the Python driver: all of them on `numpy`, and those that a kernel left."""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpulp.backends.choice import Choice
from gpulp.backends.job import Job
from gpulp.interval.array import point
from gpulp.interval.rounding import Floats
from gpulp.lp.pipeline import PIVOTS_PER_VARIABLE, bound_from_below
from gpulp.model.enclosure import enclose_program
from gpulp.proof.items import ItemClaims, SideClaims, item_program, open_box
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.scaling import scale
from gpulp.search import tolerances
from gpulp.search.driver import TableauSearch
from gpulp.search.guess import Outcome
from gpulp.search.monitor import Monitor, Stopped
from gpulp.search.rules import Rules
from gpulp.search.scaling import propose_scaling, unscaled_costs, unscaled_point


@dataclass(frozen=True, eq=False)
class _End:
    """Of one search. Without an optimum there is no x."""

    pivots: int
    x: Floats | None = None
    duals: Floats | None = None

    def settles(self, claims: LpClaims, cutoff: float) -> bool:
        finite = self.x is not None and claims.lower > -np.inf
        return finite or claims.infeasible or claims.lower > cutoff


# Fills in the claims, as far as a cutoff.
_Minimise = Callable[[LpClaims, float], _End]


def run_on_numpy(job: Job) -> NDArray[np.int64]:
    """As the kernels: fill the outputs, and return the totals."""
    for k in range(job.count):
        item = job.item(k)
        if job.columns is not None:
            open_box(item.inputs, item.outputs)
            _tighten(item, _WarmPolytope(item).minimise)
            continue
        if k % job.group == 0:
            polytope = _WarmPolytope(item)
        item.outputs["converged"][:] = False
        item.outputs["x"][:] = item.outputs["duals"][:] = np.nan
        _solve(item, polytope.minimise, fresh=True)
    return np.array([0, job.outputs["unsettled"].sum()])


def take_over(item: Job, backend: str) -> None:
    """Improve one item's outputs by full solves."""

    def minimise(claims: LpClaims, cutoff: float) -> _End:
        solve = bound_from_below(claims, cutoff, backend)
        if (found := solve.solution) is None or claims.infeasible or claims.unbounded:
            return _End(solve.monitor.pivots)
        return _End(solve.monitor.pivots, found.z[: item.n], found.reduced_costs[item.n :])

    if item.columns is None:
        _solve(item, minimise, fresh=False)
    else:
        _tighten(item, minimise)


def _solve(item: Job, minimise: _Minimise, fresh: bool) -> None:
    out = item.outputs
    claims = ItemClaims(item.inputs, out, fresh)
    end = minimise(claims, claims.cutoff)
    out["pivots"] += end.pivots
    out["unsettled"][:] = not end.settles(claims, claims.cutoff)
    if end.x is not None or claims.infeasible:
        out["converged"][:] = True
        out["x"][:], out["duals"][:] = (np.nan, np.nan) if end.x is None else (end.x, end.duals)
    claims.record(out["duals"][0])


def _tighten(item: Job, minimise: _Minimise) -> None:
    out = item.outputs
    lo, hi = out["lower"][0], out["upper"][0]
    # Of the vertices so far. A side that one of them attains needs no LP.
    least, most = np.full(item.n, np.inf), np.full(item.n, -np.inf)
    for j, upper in itertools.product(np.asarray(item.columns).tolist(), (False, True)):
        if (lo > hi).any() or (most[j] >= hi[j] if upper else least[j] <= lo[j]):
            continue
        claims = SideClaims(item.inputs, j, upper)
        end = minimise(claims, np.inf)
        claims.record(out)
        out["pivots"] += end.pivots
        out["unsettled"] += not end.settles(claims, np.inf)
        if end.x is not None:
            least, most = np.minimum(least, end.x), np.maximum(most, end.x)


class _WarmPolytope:
    """One NumPy tableau, which serves objective after objective."""

    def __init__(self, item: Job) -> None:
        lp = enclose_program(item_program(item.inputs, point(np.zeros(item.n))))
        self._lp, self._scaling = scale(lp, propose_scaling(lp))
        self._monitor = Monitor()
        tableau = Choice("numpy", 1).create(self._lp)
        self._search = TableauSearch(self._lp, tableau, self._monitor, Rules())

    def minimise(self, claims: LpClaims, cutoff: float) -> _End:
        m, n = self._lp.A.shape
        monitor, search = self._monitor, self._search
        costs = np.ldexp(claims.lp.c.mid, self._scaling.variables[:n])
        if claims.infeasible or not np.isfinite(costs).all():
            return _End(0)
        # The search's tolerances suit costs near 1.
        unit = 2.0 ** np.clip(np.frexp(np.abs(costs).max(initial=0))[1], -1000, 1000)
        costs = costs / unit
        before = monitor.pivots
        limit = PIVOTS_PER_VARIABLE * (m + n + 1)

        def offer_duals() -> Floats:
            reduced = search.basis.reduced_costs(np.concatenate([costs, np.zeros(m)]))
            claims.by_duals(y := unscaled_costs(unit * reduced, self._scaling)[n:])
            return y

        def watch() -> None:
            offer_duals()
            if monitor.pivots - before >= limit or claims.lower > cutoff:
                raise Stopped

        monitor.report_to(watch, limit if cutoff == np.inf else 1)
        with contextlib.suppress(Stopped):
            guess = search.optimise(costs)
            if guess.outcome == Outcome.OPTIMAL:
                guess = search.optimise(costs, tolerances.FINE)
            y = offer_duals()
            if guess.outcome == Outcome.OPTIMAL:
                return _End(monitor.pivots - before, unscaled_point(guess.z, self._scaling)[:n], y)
            if guess.outcome == Outcome.INFEASIBLE and guess.ray is not None:
                ray = np.ldexp(guess.ray, -self._scaling.variables[n:])
                claims.by_farkas_ray(ray, needs_ray=False)
        return _End(monitor.pivots - before)
