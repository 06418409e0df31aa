"""The search for points that can be proven feasible."""

import warnings

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.model.system import System
from gpulp.proof.minima import MinimumClaims
from gpulp.search.monitor import Monitor

_LOCAL_STEPS, _PROJECTIONS = 100, 12
# How far inside its inequalities a point is put, against the size of their terms.
_MARGINS = (1e-15, 1e-12, 1e-9)
# The share of the equality tolerance that a point may use.
_USED = 0.98


class LocalSearch:
    def __init__(self, system: System, claims: MinimumClaims, monitor: Monitor) -> None:
        self._system, self._graph = system, system.graph
        self._claims, self._monitor = claims, monitor
        self._sides = claims.sides
        self._exact = system.is_equation & (claims.sides[:, 1] == 0)
        self._box = np.sort(system.inner, axis=1).T
        whole = np.ceil(self._box[0]), np.floor(self._box[1])
        self._box = np.where(system.integer, np.sort(whole, axis=0), self._box)
        # A search holds each integer variable where it starts.
        self._lower, self._upper = self._box

    def _rounded(self, points: Floats) -> Floats:
        return np.clip(np.where(self._system.integer, np.rint(points), points), *self._box)

    def _hold_integers(self, x: Floats) -> None:
        self._lower, self._upper = np.where(self._system.integer, self._rounded(x), self._box)

    def offer(self, points: Floats) -> bool:
        return self._claims.by_points(self._rounded(points))

    def _linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The outputs and their Jacobian, about. NaN where they are not defined."""
        values, jacobian = self._graph.differentiate(np.stack([x, x], axis=-1)[None])
        return values[0].mean(axis=-1), np.nan_to_num(jacobian[0].mean(axis=-1), posinf=0, neginf=0)

    def search_from(self, x: Floats) -> None:
        from scipy.optimize import Bounds, minimize

        last: dict[bytes, tuple[Floats, Floats]] = {}

        def at(x: Floats) -> tuple[Floats, Floats]:
            if (key := x.tobytes()) not in last:
                self._monitor.check()
                last.clear()
                values, jacobian = self._linearise(
                    np.clip(np.nan_to_num(x), self._lower, self._upper)
                )
                last[key] = np.nan_to_num(values, nan=1e100, posinf=1e100, neginf=-1e100), jacobian
            return last[key]

        self._hold_integers(x)
        x = np.clip(x, self._lower, self._upper)
        unit, equations = max(1.0, abs(at(x)[0][-1])), self._system.is_equation
        constraints = [
            {
                "type": kind,
                "fun": lambda x, k=rows: -at(x)[0][k],
                "jac": lambda x, k=rows: -at(x)[1][k],
            }
            for kind, rows in (
                ("eq", np.flatnonzero(equations)),
                ("ineq", np.flatnonzero(~equations)),
            )
            if len(rows)
        ]
        # Only this one, since another thread can make a filter outlive the block.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            found = minimize(
                lambda x: (at(x)[0][-1] / unit, at(x)[1][-1] / unit),
                x,
                method="SLSQP",
                jac=True,
                bounds=Bounds(self._lower, self._upper),
                constraints=constraints,
                options={"maxiter": _LOCAL_STEPS, "ftol": 1e-13},
            )  # type: ignore[call-overload]
        self.repair(found.x)

    def repair(self, x: Floats) -> None:
        """Looks for a proven point near one that is nearly feasible."""
        if not np.isfinite(x).all() or self.offer(x[None]):
            return
        self._hold_integers(x)
        for margin in _MARGINS:
            x, near = self._projected(np.clip(x, self._lower, self._upper), margin)
            if not near or self.offer(x[None]) or self._solve_equations(x):
                return

    def _projected(self, x: Floats, margin: float) -> tuple[Floats, bool]:
        """Gauss-Newton steps onto the missed constraints, and whether they converged."""
        active, held = self._exact.copy(), self._system.fixed | self._system.integer
        for _ in range(_PROJECTIONS):
            values, jacobian = (part[:-1] for part in self._linearise(x))
            if not np.isfinite(values).all():
                return x, False
            sizes = (
                np.abs(jacobian) @ np.abs(x)
                + np.abs(jacobian).max(axis=1, initial=0) * 1e-3
                + 1e-300
            )
            upper = np.where(self._system.is_equation, _USED * self._sides[:, 1], -margin * sizes)
            missed = np.clip(values, _USED * self._sides[:, 0], upper) - values
            if (np.abs(missed) <= 4e-16 * sizes).all():
                break
            active |= missed != 0
            norms = np.linalg.norm(jacobian[active] * ~held, axis=1) + 1e-300
            step = np.linalg.lstsq(
                jacobian[active] * ~held / norms[:, None],
                np.clip(missed[active] / norms, -1e100, 1e100),
                1e-13,
            )[0]
            moved = np.clip(x + step * ~held, self._lower, self._upper)
            held |= moved != x + step * ~held
            x = moved
        return x, bool((np.abs(missed) <= 1e-9 * sizes).all())

    def _solve_equations(self, x: Floats) -> bool:
        """Chooses for interval Newton as many independent unknowns as there are equations."""
        from scipy.linalg import qr

        system = self._system
        free = np.flatnonzero((x > self._lower) & (x < self._upper) & ~system.fixed)
        # An equation that the variables on their bounds already satisfy needs no unknown.
        loose = system.with_parameters(np.stack([x, x], axis=-1)[None])
        loose[0, free] += (1e-6 * (1 + np.abs(x[free])))[:, None] * [-1, 1]
        values = self._graph.evaluate(loose)[0][0, system.constraints]
        rows = np.flatnonzero(system.is_equation & values.any(axis=1))
        if not 0 < len(rows) <= len(free):
            return False
        jacobian = self._linearise(x)[1][rows][:, free]
        unknowns = free[qr(jacobian, mode="r", pivoting=True)[1][: len(rows)]]
        sizes = np.zeros(len(x))
        sizes[unknowns] = np.abs(x[unknowns]) + 1e-2
        return any(self._claims.by_newton(x, share * sizes, rows) for share in (4e-15, 1e-12, 1e-8))
