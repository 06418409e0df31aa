"""What has been proven so far about one program."""

import math

import numpy as np

from gpulp.interval.array import Interval, point, span
from gpulp.interval.rounding import Floats, Mask, add_up, mul_up
from gpulp.model.enclosure import Enclosure
from gpulp.proof.basis import objective_above
from gpulp.simplex.scaling import Scaling


class Claims:
    """Takes proven statements about the scaled minimisation, and keeps the best, unscaled.

    Each is true from the moment that it is recorded, so a solve may be cut off anywhere.
    """

    def __init__(self, lp: Enclosure, scaling: Scaling, integer: Mask) -> None:
        self._lp, self._scaling, self.integer = lp, scaling, integer
        self.lower, self.upper = -math.inf, math.inf
        self.x_enclosure: Interval | None = None
        self.ray: Floats | None = None

    @property
    def infeasible(self) -> bool:
        return self.lower == math.inf

    def add_lower_bound(self, bound: float) -> None:
        self.lower = max(self.lower, float(self._scaling.unscale_objective(span(bound, np.inf)).lo))

    def add_feasible_box(self, box: Interval) -> None:
        """A box that holds a point which is feasible but for integrality."""
        x = self._scaling.unscale_point(box)
        if not ((x.lo == x.hi) & (x.lo == np.floor(x.lo)))[self.integer].all():
            return
        above = span(-np.inf, objective_above(self._lp, box))
        upper = float(self._scaling.unscale_objective(above).hi)
        if self.x_enclosure is None or upper < self.upper:
            self.x_enclosure, self.upper = x, upper

    def add_infeasibility(self, y: Floats | None) -> None:
        """`y` is the proven Farkas ray, if there is one."""
        if y is not None:
            # A ray that was rounded on its way back would not be the one that was proven.
            ray = point(y) / self._scaling.factors[self._lp.n :]
            self.ray = ray.lo if np.array_equal(ray.lo, ray.hi) else None
        self.lower = math.inf

    def gap_within(self, tolerance: float) -> bool:
        """Whether upper - lower <= tolerance * max(1, |bound|), for both bounds."""
        if not (math.isfinite(self.lower) and math.isfinite(self.upper)):
            return False
        size = max(1.0, min(abs(self.lower), abs(self.upper)))
        return bool(add_up(self.upper, -self.lower) <= -mul_up(-tolerance, size))

    def bounds(self, maximize: bool) -> tuple[float, float]:
        """In the problem's own sense. Adding zero turns -0.0 into 0.0."""
        lower, upper = (-self.upper, -self.lower) if maximize else (self.lower, self.upper)
        return lower + 0.0, upper + 0.0
