"""The box in which the search moves, and where it puts its nonbasic variables."""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.rounding import Floats, Mask
from gpulp.model.enclosure import Enclosure


@dataclass(frozen=True, eq=False)
class Bounds:
    """By variable, as are all arguments."""

    lower: Floats
    upper: Floats

    @staticmethod
    def of(lp: Enclosure) -> "Bounds":
        return Bounds(lp.lower.mid, np.maximum(lp.lower.mid, lp.upper.mid))

    def nearer_upper(self, z: Floats) -> Mask:
        return np.abs(z - self.upper) < np.abs(z - self.lower)

    def same_sides(self, z: Floats, before: "Bounds") -> Floats:
        """Each variable on the side of this box that it was nearer to in the other."""
        wanted = np.where(before.nearer_upper(z), self.upper, self.lower)
        return np.where(np.isfinite(wanted), wanted, self.nearest(np.zeros_like(z)))

    def violations(self, z: Floats) -> Floats:
        return np.maximum(self.lower - z, z - self.upper)

    def nearest(self, z: Floats) -> Floats:
        """The nearer finite bound of each variable, or 0 for a free one."""
        bound = np.where(np.abs(z - self.lower) <= np.abs(z - self.upper), self.lower, self.upper)
        return np.where(np.isfinite(bound), bound, 0.0)

    def improvable(self, z: Floats, reduced_costs: Floats, tolerance: float) -> Mask:
        """The variables that could move so as to lower the objective."""
        rising = (reduced_costs < -tolerance) & (z < self.upper)
        return rising | ((reduced_costs > tolerance) & (z > self.lower))

    def flipped(self, z: Floats, reduced_costs: Floats, tolerance: float) -> Floats:
        """Each variable on the bound that its reduced cost asks for, if it has that bound."""
        wanted = np.where(reduced_costs > 0, self.lower, self.upper)
        return np.where((np.abs(reduced_costs) > tolerance) & np.isfinite(wanted), wanted, z)

    def recession(self) -> "Bounds":
        """The directions in which the box is open, cut to unit size.

        Every basis is dual feasible for this box, and an optimal one is dual feasible for the
        original if any is.
        """
        return Bounds(-1.0 * np.isinf(self.lower), 1.0 * np.isinf(self.upper))
