"""The search for an optimal basis, from any start."""

from dataclasses import replace

import numpy as np

from gpulp.backends.protocol import Backend, RunStatus
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure
from gpulp.search import tolerances
from gpulp.search.basis import Basis
from gpulp.search.bounds import Bounds
from gpulp.search.dual import DualSimplex
from gpulp.search.guess import Guess, Outcome
from gpulp.search.monitor import Monitor
from gpulp.search.primal import primal_simplex
from gpulp.search.rules import Rules
from gpulp.search.tolerances import Accuracy

# Rounds of the dual simplex and its primal clean-up.
_MAX_ROUNDS = 12


class TableauSearch:
    """Keeps its tableau and vertex, so that a solve for nearby costs takes few pivots."""

    resolution = 2.0**-48

    def __init__(
        self,
        lp: Enclosure,
        backend: Backend,
        monitor: Monitor,
        rules: Rules,
        start: Indices | None = None,
    ) -> None:
        self.lp = lp
        self.basis = Basis(lp, backend, monitor)
        self._dual = DualSimplex(self.basis, rules)
        self._bounds = self._own_bounds = Bounds.of(lp)
        self._z = self._bounds.nearest(np.zeros(lp.n + lp.m))
        self._cold = start is None
        if start is not None:
            self.basis.install(start)

    def optimise(
        self, c: Floats, accuracy: Accuracy = tolerances.COARSE, bounds: Bounds | None = None
    ) -> Guess:
        bounds = bounds or self._own_bounds
        self._z, self._bounds = bounds.same_sides(self._z, self._bounds), bounds
        return self._optimise(np.concatenate([c, np.zeros(self.lp.m)]), accuracy)

    def correct(self, costs: Floats, bounds: Bounds) -> Guess:
        self._z, self._bounds = np.zeros_like(costs), bounds
        return self._optimise(costs, tolerances.COARSE)

    def _optimise(self, costs: Floats, accuracy: Accuracy) -> Guess:
        """The dual simplex works on perturbed costs, and the primal undoes that."""
        basis, bounds = self.basis, self._bounds
        cold, self._cold = self._cold, False
        if cold:
            self._start(costs, accuracy)
        for turn in range(_MAX_ROUNDS):
            basis.repair()
            self._z = z = basis.values(bounds.nearest(self._z))
            reduced = basis.reduced_costs(costs)
            guess = Guess(Outcome.STALLED, z, reduced, basis.backend.basic)
            if not (np.isfinite(z).all() and np.isfinite(reduced).all()):
                break
            within = _above_noise(accuracy, z, reduced)
            feasible = (bounds.violations(z) <= 2 * within.primal).all()
            if feasible and not bounds.improvable(z, reduced, 2 * within.dual).any():
                return replace(guess, outcome=Outcome.OPTIMAL)
            if feasible and (turn or not cold):
                end = primal_simplex(basis, bounds, z.copy(), costs, within, 5 * len(z))
                self._z = end.z
                if end.ray is not None:
                    return self._guess(Outcome.UNBOUNDED, costs, end.ray)
            else:
                result = self._dual.run(bounds, z, reduced, within)
                self._z = result.z
                if result.status == RunStatus.INFEASIBLE:
                    return self._guess(Outcome.INFEASIBLE, costs, self._farkas(result.variable))
                if result.status == RunStatus.RUNNING:
                    break
                accuracy = replace(
                    accuracy, perturbation=max(accuracy.perturbation / 8, accuracy.dual)
                )
        return self._guess(Outcome.STALLED, costs, None)

    def _start(self, costs: Floats, accuracy: Accuracy) -> None:
        """Take the equations out of the basis, and look for a basis that is dual feasible."""
        basis, bounds = self.basis, self._bounds
        boxed = np.isfinite(bounds.upper - bounds.lower)[: self.lp.n].all()
        # Among open columns, the elimination would spoil a start that is dual feasible already.
        if boxed or not self._dual_feasible(costs, accuracy):
            basis.eliminate_equations()
        reduced = basis.reduced_costs(costs)
        if not self._dual_feasible(reduced, accuracy):
            self._dual.run(bounds.recession(), np.zeros_like(reduced), reduced, accuracy)

    def _dual_feasible(self, reduced: Floats, accuracy: Accuracy) -> bool:
        z = self._bounds.flipped(self._z, reduced, accuracy.dual)
        return not self._bounds.improvable(z, reduced, accuracy.dual).any()

    def _farkas(self, variable: int) -> Floats:
        """The multipliers that give the row which keeps the variable from its bound."""
        costs = np.zeros_like(self._z)
        costs[variable] = 1.0 if self._z[variable] > self._bounds.upper[variable] else -1.0
        return (self.basis.reduced_costs(costs) - costs)[self.lp.n :]

    def _guess(self, outcome: Outcome, costs: Floats, ray: Floats | None) -> Guess:
        z = self.basis.values(self._bounds.nearest(self._z))
        return Guess(outcome, z, self.basis.reduced_costs(costs), self.basis.backend.basic, ray)


def _above_noise(accuracy: Accuracy, z: Floats, reduced_costs: Floats) -> Accuracy:
    return replace(
        accuracy,
        primal=max(accuracy.primal, tolerances.NOISE * np.abs(z).max(initial=0)),
        dual=max(accuracy.dual, tolerances.NOISE * np.abs(reduced_costs).max(initial=0)),
    )
