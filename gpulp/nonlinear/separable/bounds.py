"""All that is claimed of a separable program. Nothing here needs a term to be convex."""

from dataclasses import replace

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.claims import Claims
from gpulp.interval.array import Interval, concatenate, point, span
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats, Indices
from gpulp.model import edits
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import Data
from gpulp.nonlinear.separable.terms import Terms
from gpulp.proof.basis import enclose_vertex, without_noise
from gpulp.proof.outer import pinned_reduced_costs, reduced_costs, usable_duals
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.sparse_basis import basis_system

# Relative: the boxes around an approximate solution in which an exactly feasible one is sought.
_REACHES = (2.0**-42, 2.0**-32, 2.0**-20)


class Bounds:
    def __init__(self, data: Data, terms: Terms, monitor: Monitor) -> None:
        self._data, self._terms, self._monitor, self.claims = data, terms, monitor, Claims()
        self._lp = enclose_program(data)

    def by_lagrangian(
        self, y: Floats, costs: Floats, basic: Indices, x: Floats, slack: float
    ) -> Floats:
        """With s = A x, the objective is sum (f_j(x_j) - (A'y)_j x_j) + y.s, and each part is
        bounded on its own. Returns where the parts are least.

        `costs` and `basic` are those of the LP that gave y.
        """
        terms = self._terms
        lo, hi = (np.where(terms.linear, end, costs) for end in (terms.slopes.lo, terms.slopes.hi))
        lp, y = self._lp.with_costs(Enclosed(costs, lo, hi)), usable_duals(self._lp, y)

        def record(reduced: Interval) -> tuple[float, Floats]:
            prices = span(lo, hi) - reduced[: lp.n]
            least, targets = terms.least(prices, x, slack)
            linear = (reduced[: lp.n] * lp.domain[: lp.n] + terms.constants).lo
            parts = np.where(terms.linear, linear, least)
            if (parts == np.inf).any():
                self.claims.add_infeasibility(None)
                return np.inf, targets
            rows = reduced[lp.n :] * lp.domain[lp.n :]
            bound = float(concatenate([span(parts, np.full(lp.n, np.inf)), rows]).sum().lo)
            self.claims.add_lower_bound(bound)
            return bound, targets

        bound, targets = record(reduced_costs(lp, point(y)))
        if bound == -np.inf and terms.linear.any():
            # A linear term without a bound needs a reduced cost of exactly zero.
            system = basis_system(lp, basic)
            reduced = pinned_reduced_costs(lp, without_noise(y), *system, self._monitor.check)
            if reduced is not None:
                record(reduced)
        return targets

    def by_basis(self, basic: Indices, x: Floats) -> bool:
        """Solves the rows for the basic variables, with the others where they are."""
        lp = self._lp
        s = lp.A.approximate @ x
        lower, upper = lp.lower.mid[lp.n :], lp.upper.mid[lp.n :]
        # Rows that were active at the vertex may have left their bounds in a line search.
        nearer = np.where(s - lower <= upper - s, lower, upper)
        on_bound = np.abs(s - nearer) <= _REACHES[-1] * (abs(lp.A.approximate) @ np.abs(x))
        z = np.append(x, np.where(on_bound, nearer, s))
        vertex = enclose_vertex(lp, basic, z, self._monitor.check)
        return vertex is not None and not vertex.outside.any() and self.by_box(vertex.z[: lp.n])

    def by_nearby_lp(self, costs: Floats, x: Floats) -> bool:
        """For a degenerate vertex: the whole proof layer, on a small box around x."""
        for reach in _REACHES:
            radius = reach * (np.abs(x) + np.abs(x).mean())
            data = replace(edits.within(self._data, x - radius, x + radius), c=edits.doubles(costs))
            attempt = Attempt(data, Plan(Choice("cpu", 1), "tableau"), self._monitor)
            attempt.run()
            if attempt.claims.x_enclosure is not None:
                return self.by_box(attempt.claims.x_enclosure)
        return False

    def by_box(self, box: Interval) -> bool:
        """For a box that holds a point within the rows and bounds."""
        limits = self._lp.domain[: self._lp.n]
        box = span(np.maximum(box.lo, limits.lo), np.minimum(box.hi, limits.hi))
        upper = float(self._terms.evaluate(box[None])[0].sum().hi)
        if upper < np.inf:
            self.claims.add_feasible_box(box, upper)
        return upper < np.inf
