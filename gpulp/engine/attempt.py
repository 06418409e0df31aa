"""One solve on the tableau: the search, and then the proofs, cheapest first."""

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.backends.protocol import Backend
from gpulp.engine.claims import Claims
from gpulp.interval.array import point
from gpulp.model.enclosure import Enclosure
from gpulp.proof.basis import basis_bound, enclose_vertex, without_noise
from gpulp.proof.outer import dual_bound, proves_infeasible, usable_duals
from gpulp.proof.shifted_costs import shifted_cost_bound
from gpulp.simplex import tolerances
from gpulp.simplex.driver import Guess, Outcome, Search
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.rules import Rules
from gpulp.simplex.scaling import Scaling
from gpulp.simplex.tableau import objective_row_bound

# No dearer proof is tried for a lower bound that is this near the approximate optimum.
_TIGHT = 1e-13
# Where costs hold open variables to their bounds, smaller multipliers leave them a margin.
_SHARES = (1.0, 1 - 2.0**-20, 1 - 2.0**-8)


class Attempt:
    """Works on the scaled problem. When it is cut off, `claims` and `guess` hold what it has."""

    def __init__(self, lp: Enclosure, scaling: Scaling, claims: Claims, monitor: Monitor) -> None:
        self.lp, self.scaling, self.claims, self.monitor = lp, scaling, claims, monitor
        self.backend: Backend | None = None
        self.guess: Guess | None = None

    def run(self, choice: Choice, rules: Rules) -> None:
        lp = self.lp
        if lp.crossed.any():
            return self.claims.add_infeasibility(None)
        self.claims.add_lower_bound(dual_bound(lp, np.zeros(lp.m)))
        self.backend = choice.create(lp, self.monitor.check)
        search = Search(lp, self.backend, self.monitor, rules)
        for accuracy in (tolerances.COARSE, tolerances.FINE):
            guess = search.optimise(lp.c.mid, accuracy)
            if self.guess is None or guess.outcome == Outcome.OPTIMAL:
                self.guess = guess
            self._prove(guess)
            settled = self._is_tight() and self.claims.x_enclosure is not None
            if settled or self.claims.infeasible or guess.outcome != Outcome.OPTIMAL:
                break
        if self.guess and self.guess.outcome == Outcome.OPTIMAL and not self._is_tight():
            self.claims.add_lower_bound(shifted_cost_bound(lp, search, self.guess))

    def bound_from_tableau(self) -> None:
        """Between two pivots: the bound of the refreshed objective row."""
        if self.backend is not None:
            self.backend.refresh([self.lp.m])
            bound = objective_row_bound(self.lp, self.backend)
            self.claims.add_lower_bound(bound)
            if bound == -np.inf:
                self.salvage()

    def salvage(self) -> None:
        """After a stop, even in the middle of a pivot: any multipliers give a true bound."""
        if self.backend is not None:
            multipliers = np.zeros(self.lp.n + self.lp.m)
            multipliers[self.backend.nonbasic] = self.backend.entries(self.lp.m)
            for share in _SHARES:
                bound = dual_bound(self.lp, share * multipliers[self.lp.n :])
                if bound > -np.inf:
                    return self.claims.add_lower_bound(bound)

    def _prove(self, guess: Guess) -> None:
        lp, claims, check = self.lp, self.claims, self.monitor.check
        if guess.outcome == Outcome.INFEASIBLE and guess.ray is not None:
            ray = without_noise(usable_duals(lp, guess.ray))
            if proves_infeasible(lp, ray):
                return claims.add_infeasibility(ray)
        y = guess.reduced_costs[lp.n :]
        self.bound_from_tableau()
        claims.add_lower_bound(dual_bound(lp, without_noise(y)))
        box = enclose_vertex(lp, guess.basic, guess.z, check)
        if box is not None:
            claims.add_feasible_box(box)
        if guess.outcome == Outcome.OPTIMAL and not self._is_tight():
            claims.add_lower_bound(basis_bound(lp, guess.basic, y, check))

    def objective(self) -> float | None:
        """Of the minimisation at the approximate optimum, in the user's units."""
        if self.guess is None or self.guess.outcome != Outcome.OPTIMAL:
            return None
        value = point(self.lp.c.mid) @ point(self.guess.z[: self.lp.n]) + point(self.lp.offset.mid)
        return float(self.scaling.unscale_objective(value).mid)

    def _is_tight(self) -> bool:
        objective = self.objective()
        return objective is not None and objective - self.claims.lower <= _TIGHT * abs(objective)
