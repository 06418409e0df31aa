"""What a solve reports."""

from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.display import as_html, as_text, bound_rows


class Status(StrEnum):
    """All but `INCONCLUSIVE` are proven."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to one linear program, in the problem's own sense and with its offset.

    `status`, the two bounds, `x_enclosure`, `ray` and `exact_objective` are proven. `objective`,
    `x`, `duals`, `reduced_costs` and `basis` are approximate, and None without an optimum.
    """

    status: Status
    lower_bound: float
    upper_bound: float
    objective: float | None = None
    x: Floats | None = field(default=None, repr=False)
    duals: Floats | None = field(default=None, repr=False)
    reduced_costs: Floats | None = field(default=None, repr=False)
    basis: Indices | None = field(default=None, repr=False)
    x_enclosure: Interval | None = field(default=None, repr=False)
    ray: NDArray[Any] | None = field(default=None, repr=False)
    exact_objective: Fraction | None = field(default=None, repr=False)
    pivots: int
    nodes: int = field(default=0, repr=False)
    backend: str
    method: str
    message: str
    interrupted: bool = field(default=False, repr=False)
    # By a limit, a callback or Ctrl-C.
    stopped: bool = field(default=False, repr=False)
    # What a certificate needs.
    _evidence: Any = field(default=None, repr=False)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("status", f"{self.status}: {self.message}")]
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            rows += bound_rows(self.lower_bound, self.upper_bound)
        if self.objective is not None and self.status != Status.OPTIMAL:
            rows.append(("objective", f"{self.objective:.12g} (approximate)"))
        nodes = f"{self.nodes} nodes, " * bool(self.nodes)
        return [*rows, ("ran", f"{self.method} on {self.backend}, {nodes}{self.pivots} pivots")]

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback sees. The bounds are proven, and infinite where nothing is yet."""

    pivots: int
    lower_bound: float
    upper_bound: float
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Condition:
    """Proven enclosures. Both ends are infinite where the true value is."""

    # The least change of the data that leaves the LP, or its dual, without a feasible point.
    rho_p: Interval
    rho_d: Interval
    # `norm` over the smaller distance.
    condition: Interval
    norm: Interval
    complete: bool
    interrupted: bool = field(default=False, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchResult:
    """The answers to k minimisations. Only `lower_bound` is proven.

    The arrays are CuPy's if an argument was. `x` and `duals` are NaN where no optimum was reached.
    """

    # +inf is proven infeasible, and -inf is nothing proven.
    lower_bound: Any
    # The search reached an approximate optimum or a proof of infeasibility.
    converged: Any
    x: Any = field(repr=False)
    duals: Any = field(repr=False)
    pivots: Any = field(repr=False)
    # With `probe`. Proven too.
    box: "Box | None" = field(default=None, repr=False)
    backend: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Box:
    """Proven to hold every feasible x. An empty polytope has lo = +inf and hi = -inf throughout."""

    lo: Any
    hi: Any
    pivots: Any = field(repr=False)
    backend: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Vertex:
    """`x_enclosure` holds a maximiser, or is None where none is proven: an empty region has none.

    The maximum lies between the bounds.
    """

    x_enclosure: Interval | None
    lower_bound: float
    upper_bound: float
