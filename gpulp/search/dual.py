"""The dual simplex: the back end makes the steps, and this keeps them accurate and moving."""

from dataclasses import dataclass

import numpy as np

from gpulp.backends.protocol import RunStatus, Settings, Vertex
from gpulp.interval.rounding import Floats
from gpulp.search import tolerances
from gpulp.search.basis import Basis
from gpulp.search.bounds import Bounds
from gpulp.search.rules import Rules
from gpulp.search.tolerances import Accuracy

# After this many stretches in a row without progress, each with a larger perturbation, give up.
_MAX_STALLS = 30
_MAX_PERTURBATION = 1e-3
# Where fewer costs than this share are nonzero, long steps flip many variables for no gain.
_FLIP_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class DualEnd:
    """RUNNING means that the search stalled."""

    status: RunStatus
    z: Floats
    # With INFEASIBLE: the variable that cannot be brought into its bounds.
    variable: int = -1


class DualSimplex:
    def __init__(self, basis: Basis, rules: Rules) -> None:
        self._basis, self._backend, self._rules = basis, basis.backend, rules
        self._random = np.random.default_rng(1)

    def run(self, bounds: Bounds, z: Floats, costs: Floats, accuracy: Accuracy) -> DualEnd:
        """Make the vertex feasible, keeping it optimal for costs near the reduced `costs`.

        Costs on the wrong side are shifted, so any basis will do as a start.
        """
        flip_bounds = np.count_nonzero(costs) >= _FLIP_SHARE * self._basis.lp.n
        size, stalls, pivot_level = accuracy.perturbation, 0, 0
        z, costs = self._make_dual_feasible(bounds, z, costs, accuracy)
        costs = self._perturb(bounds, z, costs, size)
        while stalls < _MAX_STALLS:
            z = self._basis.values(z, passes=2)
            if not np.isfinite(z).all():
                break
            noise = tolerances.NOISE * np.abs(z).max(initial=0)
            settings = Settings(
                primal_tolerance=max(accuracy.primal, noise),
                dual_tolerance=accuracy.dual,
                pivot_tolerance=tolerances.PIVOTS[pivot_level],
                drop_tolerance=tolerances.DROP,
                flip_bounds=bool(flip_bounds),
            )
            objective, pivots = costs @ z, self._basis.monitor.pivots
            start_costs = costs
            status, variable, z, costs = self._stretch(bounds, z, costs, settings)
            moved = self._basis.monitor.pivots > pivots
            if self._basis.repair():
                z, costs = self._make_dual_feasible(bounds, z, costs, accuracy)
            elif status == RunStatus.OPTIMAL:
                return DualEnd(status, z)
            elif status == RunStatus.INFEASIBLE and not moved:
                pivot_level += 1
                if pivot_level == len(tolerances.PIVOTS):
                    return DualEnd(status, z, variable)
                continue
            pivot_level = 0
            if start_costs @ z - objective > tolerances.PROGRESS * abs(objective):
                stalls = 0
            else:
                stalls += 1
                size = min(4 * size, _MAX_PERTURBATION)
                costs = self._perturb(bounds, z, costs, size)
        return DualEnd(RunStatus.RUNNING, z)

    def _stretch(
        self, bounds: Bounds, z: Floats, costs: Floats, settings: Settings
    ) -> tuple[RunStatus, int, Floats, Floats]:
        backend, monitor = self._backend, self._basis.monitor
        basic, nonbasic = backend.basic, backend.nonbasic
        by_row = (v[basic] for v in (z, bounds.lower, bounds.upper))
        by_column = (v[nonbasic] for v in (z, bounds.lower, bounds.upper, costs))
        backend.load(Vertex(*by_row, *by_column), settings)
        # A pivot below the usual tolerance is a last resort, so only one is made.
        left = backend.pivots_per_stretch if settings.pivot_tolerance == tolerances.PIVOTS[0] else 1
        while True:
            limit = min(left, monitor.pivots_until_report, backend.pivots_per_call)
            run = self._rules.run(backend, settings, limit)
            monitor.count(run.pivots)
            left -= run.pivots
            if run.status != RunStatus.RUNNING or not left:
                break
        basic, nonbasic, vertex = backend.basic, backend.nonbasic, backend.vertex()
        z, costs = np.empty_like(z), np.zeros_like(z)
        z[basic], z[nonbasic], costs[nonbasic] = vertex.values, vertex.positions, vertex.costs
        return run.status, int(basic[run.row]) if run.row >= 0 else -1, z, costs

    def _make_dual_feasible(
        self, bounds: Bounds, z: Floats, costs: Floats, accuracy: Accuracy
    ) -> tuple[Floats, Floats]:
        z = bounds.flipped(bounds.nearest(z), costs, accuracy.dual)
        return z, np.where(bounds.improvable(z, costs, 0.0), 0.0, costs)

    def _perturb(self, bounds: Bounds, z: Floats, costs: Floats, size: float) -> Floats:
        """Push each nonbasic cost away from zero by a random amount, which breaks ties."""
        nonbasic = self._backend.nonbasic
        side = 1.0 * (z == bounds.lower) - (z == bounds.upper)
        amounts = size * self._random.uniform(1, 2, len(nonbasic))
        costs = costs.copy()
        costs[nonbasic] += side[nonbasic] * amounts * (1 + np.abs(costs[nonbasic]))
        return costs
