"""What a solve reports."""

from dataclasses import dataclass, field
from enum import StrEnum

from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats


class Status(StrEnum):
    """All but `INCONCLUSIVE` are proven."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to one linear program, in the problem's own sense and with its offset.

    `status`, the two bounds, `x_enclosure` and `ray` are proven. `objective`, `x`, `duals` and
    `reduced_costs` are approximate, and None unless the search reached an optimum.
    """

    status: Status
    lower_bound: float
    upper_bound: float
    objective: float | None = None
    x: Floats | None = field(default=None, repr=False)
    duals: Floats | None = field(default=None, repr=False)
    reduced_costs: Floats | None = field(default=None, repr=False)
    x_enclosure: Interval | None = field(default=None, repr=False)
    ray: Floats | None = field(default=None, repr=False)
    pivots: int
    backend: str
    method: str
    message: str
    interrupted: bool = field(default=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback sees. The bounds are proven, and infinite where nothing is yet."""

    pivots: int
    lower_bound: float
    upper_bound: float
    seconds: float
