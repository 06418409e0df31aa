"""Upper bounds on a minimum: local search proposes points, and `prove` alone accepts them."""

import warnings

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.nonlinear.graph import Verdict
from gpulp.nonlinear.model import Model
from gpulp.simplex.monitor import Monitor

_LOCAL_STEPS, _PROJECTIONS = 100, 12
# How far inside its inequalities a point is put, against the size of their terms.
_MARGINS = (1e-15, 1e-12, 1e-9)
# The share of the equality tolerance that a point may use.
_USED = 0.98


class Incumbent:
    def __init__(self, model: Model, tolerance: float, monitor: Monitor) -> None:
        """`tolerance` is a double that is no more than the equality tolerance."""
        self._model, self._graph, self._monitor = model, model.graph, monitor
        self._sides = model.sides(tolerance)
        self._exact = model.is_equation & (tolerance == 0)
        self._lower, self._upper = np.sort(model.inner, axis=1).T
        # A proven upper bound, and a box that holds a feasible point which attains it.
        self.best: tuple[float, Floats | None] = np.inf, None

    def prove(self, boxes: Floats, solved: bool = False) -> bool:
        """Takes the best feasible box. `solved` says that each holds a zero of the equations."""
        model = self._model
        nodes, defined = self._graph.evaluate(boxes)
        values, objectives = nodes[:, model.constraints], nodes[:, self._graph.outputs[-1], 1]
        met = (values[..., 0] >= self._sides[:, 0]) & (values[..., 1] <= self._sides[:, 1])
        feasible = defined & model.holds(boxes) & (met | (solved & model.is_equation)).all(axis=1)
        objectives = np.where(feasible, objectives, np.inf)
        if len(boxes) and objectives.min() < self.best[0]:
            self.best = float(objectives.min()), boxes[objectives.argmin()].copy()
        return bool(feasible.any())

    def as_boxes(self, points: Floats) -> Floats:
        """Within the bounds. A fixed variable keeps its enclosure."""
        points = np.clip(points[np.isfinite(points).all(axis=1)], self._lower, self._upper)
        return np.where(self._model.fixed[:, None], self._model.outer, points[..., None])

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

        x = np.clip(x, self._lower, self._upper)
        unit, equations = max(1.0, abs(at(x)[0][-1])), self._model.is_equation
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
        if not np.isfinite(x).all() or self.prove(self.as_boxes(x[None])):
            return
        for margin in _MARGINS:
            x, near = self._projected(np.clip(x, self._lower, self._upper), margin)
            if not near or self.prove(self.as_boxes(x[None])) or self._prove_equations(x):
                return

    def _projected(self, x: Floats, margin: float) -> tuple[Floats, bool]:
        """Gauss-Newton steps onto the missed constraints, and whether they converged."""
        active, held = self._exact.copy(), self._model.fixed.copy()
        for _ in range(_PROJECTIONS):
            values, jacobian = (part[:-1] for part in self._linearise(x))
            if not np.isfinite(values).all():
                return x, False
            sizes = (
                np.abs(jacobian) @ np.abs(x)
                + np.abs(jacobian).max(axis=1, initial=0) * 1e-3
                + 1e-300
            )
            upper = np.where(self._model.is_equation, _USED * self._sides[:, 1], -margin * sizes)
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

    def _prove_equations(self, x: Floats) -> bool:
        """Interval Newton on as many variables as there are equations, chosen to be independent."""
        from scipy.linalg import qr

        model = self._model
        free = np.flatnonzero((x > self._lower) & (x < self._upper) & ~model.fixed)
        box = self.as_boxes(x[None])
        # An equation that the variables on their bounds already satisfy needs no unknown.
        loose = box.copy()
        loose[0, free] += (1e-6 * (1 + np.abs(x[free])))[:, None] * [-1, 1]
        open_rows = model.is_equation & self._graph.evaluate(loose)[0][0, model.constraints].any(
            axis=1
        )
        if not 0 < open_rows.sum() <= len(free):
            return False
        jacobian = self._linearise(x)[1][:-1][open_rows][:, free]
        unknowns = free[qr(jacobian, mode="r", pivoting=True)[1][: open_rows.sum()]]
        for share in (4e-15, 1e-12, 1e-8):
            grown = box.copy()
            grown[0, unknowns] += (share * (np.abs(x[unknowns]) + 1e-2))[:, None] * [-1, 1]
            if (
                self._graph.newton(grown, model.constraints[open_rows], unknowns)[0]
                == Verdict.ONE_ROOT
            ):
                return self.prove(grown, solved=True)
        return False
