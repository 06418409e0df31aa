"""The box in which the search moves, and where it puts its nonbasic variables."""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.rounding import Floats, Mask


@dataclass(frozen=True, eq=False)
class Bounds:
    """By variable, as are all arguments."""

    lower: Floats
    upper: Floats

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
