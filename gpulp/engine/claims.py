"""What has been proven so far about one program."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Indices, add_up, mul_up

if TYPE_CHECKING:
    from gpulp.proof.exact.program import Vector


@dataclass(frozen=True, eq=False)
class Solution:
    """An approximate optimum of the minimisation. Vectors are by variable."""

    objective: float
    z: Floats
    reduced_costs: Floats
    basic: Indices


@dataclass(slots=True, eq=False)
class Branch:
    """A node of a tree: split at x[column] <= value, or closed. Without duals, two bounds cross."""

    # The column, the value, and the lower and the upper child.
    split: tuple[int, int, Any, Any] | None = None
    # Doubles or a Vector. They prove that the node is empty if `farkas`, or else its bound.
    duals: Any = None
    farkas: bool = False


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a certificate is made of, in rationals.

    Without `x` the duals are a Farkas ray. Without either, two bounds cross.
    """

    x: "Vector | None"
    duals: "Vector | None"
    # Of an integer program: it takes the place of the duals. The objective may lie on a grid.
    tree: Branch | None = None
    grid: Fraction | None = None


def is_within(lower: float, upper: float, tolerance: float, size: float) -> bool:
    """Whether both bounds are finite, and upper - lower <= tolerance * size."""
    finite = math.isfinite(lower) and math.isfinite(upper)
    return finite and bool(add_up(upper, -lower) <= -mul_up(-tolerance, size))


class Claims:
    """The best proven statements about the minimisation, in the user's units, without integrality.

    Each is true from the moment that it is recorded, so a solve may be cut off anywhere.
    """

    def __init__(self) -> None:
        self.lower, self.upper = -math.inf, math.inf
        self.x_enclosure: Interval | None = None
        self.ray: NDArray[Any] | None = None
        self.optimum: Fraction | None = None
        self.evidence: Evidence | None = None

    @property
    def infeasible(self) -> bool:
        return self.lower == math.inf

    @property
    def unbounded(self) -> bool:
        return self.upper == -math.inf

    def add_lower_bound(self, bound: float) -> None:
        self.lower = max(self.lower, bound)

    def add_feasible_box(self, x: Interval, upper: float) -> None:
        """x holds a feasible point whose objective is at most `upper`."""
        if self.x_enclosure is None or upper <= self.upper:
            self.x_enclosure, self.upper = x, upper

    def add_infeasibility(self, ray: NDArray[Any] | None) -> None:
        self.ray, self.lower = ray, math.inf

    def add_improving_ray(self, ray: NDArray[Any] | None) -> None:
        """With a feasible point, that is unboundedness."""
        if self.x_enclosure is not None:
            self.ray, self.upper = ray, -math.inf

    def gap_within(self, tolerance: float, floor: float = 1.0) -> bool:
        """Whether upper - lower <= tolerance * max(floor, |bound|), for both bounds."""
        size = max(floor, min(abs(self.lower), abs(self.upper)))
        return is_within(self.lower, self.upper, tolerance, size)

    def bounds(self, maximize: bool) -> tuple[float, float]:
        """In the problem's own sense. Adding zero turns -0.0 into 0.0."""
        lower, upper = (-self.upper, -self.lower) if maximize else (self.lower, self.upper)
        return lower + 0.0, upper + 0.0
