"""What the driver asks of a back end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Protocol

from gpulp.interval.array import Interval
from gpulp.interval.rounding import Check, Floats, Indices


@dataclass(frozen=True)
class Settings:
    """How the steps choose. Nothing that is proven depends on these."""

    # A basic variable this far outside its bounds counts as feasible.
    primal_tolerance: float
    # A reduced cost this far on the wrong side counts as feasible.
    dual_tolerance: float
    # Smaller entries are never pivots.
    pivot_tolerance: float
    # Smaller entries of the pivot row and column move into the intervals.
    drop_tolerance: float
    flip_bounds: bool


@dataclass(frozen=True, eq=False)
class Vertex:
    """The approximate state of a dual simplex, by row and by column of the tableau."""

    values: Floats
    row_lower: Floats
    row_upper: Floats
    positions: Floats
    column_lower: Floats
    column_upper: Floats
    costs: Floats


@dataclass(frozen=True, eq=False)
class Start:
    """How Gauss-Jordan steps build a basis. Each is given a row or a column, and finds the other.

    A column takes its largest entry among the rows whose variable has a merit. A row takes the
    column of most merit, among those whose entry is at least `share` of its largest.
    """

    # By variable.
    merits: Floats
    # A line that offers no larger pivot is passed over.
    least: float
    share: float
    drop: float
    by_row: bool


class RunStatus(IntEnum):
    """As in kernels/search/state.h."""

    RUNNING = 0
    OPTIMAL = 1
    INFEASIBLE = 2


@dataclass(frozen=True)
class Run:
    status: RunStatus
    pivots: int
    # With INFEASIBLE: the row that no move repairs.
    row: int = -1


class Backend(Protocol):
    """The storage of one tableau, and the steps on it.

    Rows 0 to m - 1 belong to the basic variables and row m to c.x. For every feasible z,
    z[basic[i]] - entries[i] @ z[nonbasic] lies in rhs[i]. Every method keeps that true.
    Arrays that come back are the caller's own.
    """

    name: str
    # As many pivots as one call may make without keeping a time limit waiting.
    pivots_per_call: int
    # Pivots between two recomputations of the vertex by the driver.
    pivots_per_stretch: int

    @property
    def basic(self) -> Indices: ...

    @property
    def nonbasic(self) -> Indices: ...

    def entries(self, rows: Any, columns: Any = slice(None)) -> Floats:
        """Part of the m + 1 by n tableau, indexed as in NumPy."""

    def rhs(self) -> Interval:
        """The m + 1 intervals."""

    def norms(self) -> Floats:
        """The sum of the squared entries in each of the m rows, since `load`."""

    def reset(self, check: Check) -> None:
        """Make every activity basic. If `check` raises, the tableau is void until next reset."""

    def pivot(self, row: int, column: int, drop: float = 0.0) -> None:
        """Exchange basic[row] and nonbasic[column]. A zero entry raises ZeroDivisionError."""

    def start(self, lines: Indices, how: Start) -> int:
        """A Gauss-Jordan step on each line in turn. Returns the number of pivots."""

    def refresh(self, rows: Sequence[int]) -> None:
        """Narrow the intervals of some rows from the original data."""

    def multiply(self, vector: Floats) -> Floats:
        """About entries[:m] @ vector."""

    def combine(self, weights: Floats) -> Floats:
        """About weights @ entries[:m]."""

    def load(self, vertex: Vertex, settings: Settings) -> None:
        """Set the state on which the steps below work. Other pivots outdate it."""

    def vertex(self) -> Vertex: ...

    def price(self) -> int:
        """The leaving row, or -1 if the vertex is feasible."""

    def ratio_test(self, row: int) -> int:
        """The entering column, or -1 if nothing repairs the row."""

    def step(self, row: int, column: int) -> None:
        """Pivot, move the vertex, and flip the variables whose reduced costs change sign."""

    def run(self, limit: int) -> Run:
        """Up to `limit` rounds of price, ratio test and step."""


def run_stepwise(
    limit: int,
    price: Callable[[], int],
    ratio_test: Callable[[int], int],
    step: Callable[[int, int], None],
) -> Run:
    """`Backend.run`, driven from Python."""
    for pivots in range(limit):
        row = price()
        if row < 0:
            return Run(RunStatus.OPTIMAL, pivots)
        column = ratio_test(row)
        if column < 0:
            return Run(RunStatus.INFEASIBLE, pivots, row)
        step(row, column)
    return Run(RunStatus.RUNNING, limit)
