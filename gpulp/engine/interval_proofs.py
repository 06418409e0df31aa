"""The proofs in interval arithmetic, from the scaled problem to claims in the user's units."""

import numpy as np

from gpulp.backends.protocol import Backend, Check
from gpulp.engine.claims import Claims, Solution
from gpulp.interval.array import Interval, point, span
from gpulp.interval.rounding import Floats
from gpulp.model.enclosure import Enclosure
from gpulp.proof.basis import basis_bound, enclose_vertex, objective_above, without_noise
from gpulp.proof.outer import dual_bound, proves_infeasible, usable_duals
from gpulp.proof.shifted_costs import shifted_cost_bound
from gpulp.proof.shrunk_bounds import shrunk_bounds_point
from gpulp.simplex.guess import Guess, Outcome, Searcher
from gpulp.simplex.scaling import Scaling
from gpulp.simplex.tableau import objective_row_bound

# No dearer proof is tried for a lower bound that is this near the approximate optimum.
_TIGHT = 1e-13
# Where costs hold open variables to their bounds, smaller multipliers leave them a margin.
_SHARES = (1.0, 1 - 2.0**-20, 1 - 2.0**-8)


class IntervalProofs:
    def __init__(self, lp: Enclosure, scaling: Scaling, claims: Claims, check: Check) -> None:
        self.lp, self.scaling, self._claims, self._check = lp, scaling, claims, check

    def solution(self, guess: Guess) -> Solution:
        lp, scaling = self.lp, self.scaling
        value = point(lp.c.mid) @ point(guess.z[: lp.n]) + point(lp.offset.mid)
        vectors = scaling.approximate_point(guess.z), scaling.approximate_costs(guess.reduced_costs)
        return Solution(float(scaling.unscale_objective(value).mid), *vectors, guess.basic)

    def lower_is_tight(self, guess: Guess) -> bool:
        objective = self.solution(guess).objective
        return objective - self._claims.lower <= _TIGHT * abs(objective)

    def by_duals(self, y: Floats, shrink: bool = True) -> bool:
        """Whether they give a finite bound."""
        for share in _SHARES if shrink else (1.0,):
            if (bound := dual_bound(self.lp, share * y)) > -np.inf:
                self._add_lower_bound(bound)
                return True
        return False

    def by_objective_row(self, backend: Backend) -> None:
        """Between two pivots."""
        backend.refresh([self.lp.m])
        self._add_lower_bound(bound := objective_row_bound(self.lp, backend))
        if bound == -np.inf:
            self.by_multipliers_of(backend)

    def by_multipliers_of(self, backend: Backend) -> None:
        """Even in the middle of a pivot: any multipliers give a true bound."""
        multipliers = np.zeros(self.lp.n + self.lp.m)
        multipliers[backend.nonbasic] = backend.entries(self.lp.m)
        self.by_duals(multipliers[self.lp.n :])

    def by_farkas_ray(self, y: Floats, needs_ray: bool) -> None:
        y = without_noise(usable_duals(self.lp, y))
        ray = point(y) / self.scaling.factors[self.lp.n :]
        # A ray for the user is not rounded on its way back, and needs no implied bounds.
        given = span(self.lp.lower.lo, self.lp.upper.hi)
        if np.array_equal(ray.lo, ray.hi) and proves_infeasible(self.lp, y, given):
            self._claims.add_infeasibility(ray.lo)
        elif not needs_ray and proves_infeasible(self.lp, y):
            self._claims.add_infeasibility(None)

    def by_basis(self, guess: Guess, outer_only: bool) -> None:
        """The verified solves."""
        y = guess.reduced_costs[self.lp.n :]
        vertex = None if outer_only else enclose_vertex(self.lp, guess.basic, guess.z, self._check)
        if vertex is not None and not vertex.outside.any():
            self._add_feasible_box(vertex.z, y)
        if guess.outcome == Outcome.OPTIMAL and not self.lower_is_tight(guess):
            self._add_lower_bound(basis_bound(self.lp, guess.basic, y, self._check))

    def by_shifted_costs(self, searcher: Searcher, guess: Guess) -> None:
        self._add_lower_bound(shifted_cost_bound(self.lp, searcher, guess, self._check))

    def by_shrunk_bounds(self, searcher: Searcher, guess: Guess, c: Floats) -> None:
        if found := shrunk_bounds_point(self.lp, searcher, guess, c, self._check):
            self._add_feasible_box(found[0], found[1].reduced_costs[self.lp.n :])

    def _add_lower_bound(self, bound: float) -> None:
        self._claims.add_lower_bound(float(self.scaling.unscale_objective(span(bound, np.inf)).lo))

    def _add_feasible_box(self, z: Interval, y: Floats) -> None:
        above = self.scaling.unscale_objective(span(-np.inf, objective_above(self.lp, z, y)))
        self._claims.add_feasible_box(self.scaling.unscale_point(z[: self.lp.n]), float(above.hi))
