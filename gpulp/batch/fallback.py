"""A batch's LPs through the Python driver: all of them on `numpy`, and those that a kernel left."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.backends.job import LOWER_UNSETTLED, UPPER_UNSETTLED, Job
from gpulp.interval.array import point
from gpulp.interval.rounding import Floats
from gpulp.lp.pipeline import PIVOTS_PER_VARIABLE, bound_from_above, bound_from_below
from gpulp.model.enclosure import enclose_program
from gpulp.proof.items import ItemClaims, SideClaims, UpperClaims, item_program, open_box
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.scaling import scale
from gpulp.search import tolerances
from gpulp.search.driver import TableauSearch
from gpulp.search.guess import Outcome
from gpulp.search.monitor import Monitor, Stopped
from gpulp.search.rules import Rules
from gpulp.search.scaling import propose_scaling, unscaled_costs, unscaled_point

# As kCloseGap in kernels/search/goal.h.
_CLOSE = 2.0**-32


@dataclass(frozen=True, eq=False)
class _End:
    """Of one search. Without an optimum there is no x."""

    pivots: int
    x: Floats | None = None
    duals: Floats | None = None

    def settles(self, claims: LpClaims, cutoff: float) -> bool:
        if claims.infeasible or claims.lower > cutoff:
            return True
        if self.x is None or claims.lower == -np.inf:
            return False
        objective = float(claims.data.c.enclosed.mid @ self.x)
        allowed = _CLOSE * max(1, abs(objective))
        return claims.lp.uncertain or abs(objective - claims.lower) <= allowed


# Fills in the claims, as far as a cutoff.
_Minimise = Callable[[LpClaims, float], _End]


def run_on_numpy(job: Job) -> list[int]:
    """As the kernels: fill the outputs, and return the totals."""
    for k in range(job.count):
        item = job.item(k)
        out = item.outputs
        if job.columns is not None:
            open_box(item.inputs, out)
            out["unsettled"][0, job.columns] = LOWER_UNSETTLED | UPPER_UNSETTLED
            _tighten(item, _WarmPolytope(item).minimise)
            continue
        if k % job.plan.group == 0:
            polytope = _WarmPolytope(item)
        out["converged"][:] = False
        out["x"][:] = out["duals"][:] = np.nan
        _solve(item, polytope.minimise, fresh=True)
        _leave_upper_bound(item)
    return [0, int(np.count_nonzero(job.outputs["unsettled"]))]


def unsettled_items(job: Job, total: int, read: Any = np.asarray) -> list[int]:
    """The sparse simplex proves no upper bounds, so it leaves all of those."""
    if job.sparse is not None and job.columns is None and "upper" in job.outputs:
        for k in range(total := job.count):
            _leave_upper_bound(job.item(k))
    if not total:
        return []
    return np.flatnonzero(
        read(job.outputs["unsettled"]).reshape(job.count, -1).any(axis=1)
    ).tolist()


def _leave_upper_bound(item: Job) -> None:
    out = item.outputs
    if "upper" in out:
        out["upper"][:] = np.inf
        if out["lower"][0] < np.inf and out["lower"][0] <= item.inputs["cutoff"][0]:
            out["unsettled"] |= UPPER_UNSETTLED


def take_over(item: Job, backend: str) -> int:
    """Improve one item's outputs by full solves. Returns the number of its LPs that got one."""
    count, marks = 0, item.outputs["unsettled"][0]

    def minimise(claims: LpClaims, cutoff: float) -> _End:
        nonlocal count
        count += 1
        solve = bound_from_below(claims, cutoff, backend)
        if (found := solve.solution) is None or claims.infeasible or claims.unbounded:
            return _End(solve.monitor.pivots)
        return _End(solve.monitor.pivots, found.z[: item.n], found.reduced_costs[item.n :])

    if item.columns is not None:
        _tighten(item, minimise)
        return count
    if marks & LOWER_UNSETTLED:
        _solve(item, minimise, fresh=False)
    if (
        "upper" in item.outputs
        and item.outputs["lower"][0] < np.inf
        and (claims := UpperClaims.of(item))
    ):
        item.outputs["pivots"] += bound_from_above(claims, backend).monitor.pivots
        claims.record(item.outputs)
    return 1


def _solve(item: Job, minimise: _Minimise, fresh: bool) -> None:
    out = item.outputs
    claims = ItemClaims(item, fresh)
    end = minimise(claims, claims.cutoff)
    out["pivots"] += end.pivots
    out["unsettled"][:] = 0 if end.settles(claims, claims.cutoff) else LOWER_UNSETTLED
    if end.x is not None or claims.infeasible:
        out["converged"][:] = True
        out["x"][:], out["duals"][:] = (np.nan, np.nan) if end.x is None else (end.x, end.duals)
    claims.record(out["duals"][0])


def _tighten(item: Job, minimise: _Minimise) -> None:
    """The sides that are marked as unsettled, which stay so unless they are settled now."""
    out = item.outputs
    lo, hi, marks = out["lower"][0], out["upper"][0], out["unsettled"][0]
    # Of the vertices so far. A side that one of them attains needs no LP.
    least, most = np.full(item.n, np.inf), np.full(item.n, -np.inf)
    for j, upper in np.argwhere(marks[:, None] & [LOWER_UNSETTLED, UPPER_UNSETTLED]).tolist():
        settled = (lo > hi).any() or (most[j] >= hi[j] if upper else least[j] <= lo[j])
        if not settled:
            claims = SideClaims(item, j, bool(upper))
            end = minimise(claims, np.inf)
            claims.record(out)
            out["pivots"] += end.pivots
            settled = end.settles(claims, np.inf)
            if end.x is not None:
                least, most = np.minimum(least, end.x), np.maximum(most, end.x)
        if settled:
            marks[j] ^= UPPER_UNSETTLED if upper else LOWER_UNSETTLED


class _WarmPolytope:
    """One NumPy tableau, which serves objective after objective."""

    def __init__(self, item: Job) -> None:
        lp = enclose_program(item_program(item, point(np.zeros(item.n))))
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
