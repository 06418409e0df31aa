"""The compiled CPU kernels, from kernels/cpu/module.cpp."""

from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import NDArray

_T = TypeVar("_T")
_Array = NDArray[Any]

PADDING: int
ROWS_PER_NODE: int

def paths() -> list[str]:
    """The instruction sets that this processor can run, fastest first."""

def call_nearest(function: Callable[..., _T], args: tuple[Any, ...], kwargs: dict[str, Any]) -> _T:
    """Call with rounding to nearest and with subnormals, then restore the thread's state."""

def call_upward(function: Callable[..., _T], args: tuple[Any, ...], kwargs: dict[str, Any]) -> _T:
    """The same, rounding upward."""

def add_product_up(
    path: str, matrix: object, transposed: bool, lo: _Array, hi: _Array, total: _Array
) -> None:
    """Replace `total` by an upper bound on total + matrix @ [lo, hi]."""

def propagate(
    path: str, matrix: object, given: object, lo: _Array, hi: _Array, passes: int
) -> None:
    """Narrow the box [lo, hi] of (x, s) by s = matrix @ x, on the sides that `given` has open."""

def run_batch(path: str, batch: bytes, threads: int) -> None:
    """Run all tasks of a gpulp.backends.structs.BATCH, whose arrays the caller keeps alive."""

def task_doubles(path: str, batch: bytes) -> int:
    """The memory that one thread needs for it."""

def address_of(array: _Array) -> int:
    """Of a contiguous array."""

def count_rows(items: object, starts: _Array) -> bool:
    """Set `starts` to the rows before each item, and in all. False for an odd item."""

def join_rows(items: object, starts: _Array, columns: int, missing: float, out: _Array) -> bool:
    """Join matrices, or with -1 columns vectors. False unless they are plain doubles in shape."""

class PlainBatch:
    """A small batch of doubles, in arrays, lists or `Interval`s. It is a `model.stacks.Layout`."""

    def read(self, arguments: tuple[object, ...], interval: type) -> bool:
        """Those of `solve_batch` and a cutoff, or those of `tighten`. False for any other form."""

    def run(
        self,
        path: str,
        arrays: dict[str, _Array],
        plan: tuple[int, int, int],
        tasks: int,
        column_count: int,
        precise: bool,
        threads: int,
    ) -> bool:
        """`arrays` are named as the fields of Batch. False if an LP is bad or unsettled."""

    def nonzeros(self) -> int: ...
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def count(self) -> int | None: ...
    @property
    def first_rows(self) -> _Array | None: ...
    @property
    def one_polytope(self) -> bool: ...

class Propagator:
    """Narrows `box` in place by a sparse matrix, on the sides that `given` has open."""

    def __init__(
        self, path: str, matrix: object, given: object, box: object, integer: _Array
    ) -> None: ...
    def run(self, passes: int) -> bool:
        """False if no integer point is left."""

class MultiplierCheck:
    """See gpulp.proof.dual_bound.MultiplierCheck."""

    def __init__(self, path: str, program: object, box: object) -> None: ...
    def run(self, y: _Array, farkas: bool, limit: float) -> float: ...

class Resident:
    """A copy of a gpulp.model.dense.DenseProgram, with kernels/search/small/resident.h.

    The arrays are flat views, which `add_rows` outdates. Each edit returns False, and changes
    nothing, unless its arguments are valid, and plain doubles that stand for themselves.
    """

    m: int
    n: int
    offset: float
    implied_bounds: bool
    a_lo: _Array
    a_hi: _Array
    c_lo: _Array
    c_hi: _Array
    lower: _Array
    upper: _Array
    # The other ends of the sides of added rows.
    inner_lower: _Array
    inner_upper: _Array
    # Nonzero for the columns whose bounds were set, and in entry n for the costs.
    edited: _Array
    tableau: _Array
    # Of the last `minimise`. `x` is the vertex if it has one, and `y` the last multipliers.
    bound: float
    pivots: int
    converged: bool
    has_vertex: bool
    x: _Array
    y: _Array
    total_pivots: int

    def __init__(
        self, path: str, program: object, plain: bool, decimal: bool, maximize: bool
    ) -> None: ...
    def copy(self) -> Resident: ...
    def set_costs(self, lo: object, hi: object) -> bool: ...
    def set_bounds(self, columns: object, lower: object, upper: object) -> bool: ...
    def add_rows(
        self,
        a_lo: object,
        a_hi: object,
        lower: object,
        upper: object,
        inner_lower: object,
        inner_upper: object,
        as_given: bool,
    ) -> bool: ...
    def minimise(self, cutoff: float, check: Callable[[], None]) -> float | None:
        """The bound, or None if a slower search could do much better."""

    def install(self, wanted: _Array) -> None: ...
    def read_basis(self, basic: _Array) -> None: ...
    def read_row(self, row: int, y: _Array) -> None: ...

class GraphKernels:
    """kernels/proof/nonlinear, in place. gpulp.model.graph.Graph describes the methods."""

    def __init__(self, owner: object, threads: int) -> None: ...
    def evaluate(self, nodes: _Array, defined: _Array) -> None: ...
    def contract(self, nodes: _Array, slices: int, alive: _Array) -> None: ...
    def differentiate(self, nodes: _Array, outputs: _Array, jacobians: _Array) -> None: ...
    def newton(
        self, boxes: _Array, equations: _Array, unknowns: _Array, verdicts: _Array
    ) -> None: ...
    def relax(
        self,
        nodes: _Array,
        sums: _Array,
        a: _Array,
        sides: _Array,
        widths: _Array,
        remainders: _Array,
    ) -> None: ...

class TermKernels:
    """kernels/proof/nonlinear/univariate.h, for gpulp.model.terms.Terms."""

    def __init__(self, graphs: list[Any]) -> None: ...
    def evaluate(self, arguments: _Array, values: _Array, slopes: _Array) -> None: ...
    def least(
        self, domains: _Array, prices: _Array, slack: float, guesses: _Array, bounds: _Array
    ) -> None: ...
    def concave_points(self, domains: _Array, points: _Array) -> None: ...

class Kernels:
    """The operations of gpulp.backends.protocol.Backend, in place on a workspace."""

    def __init__(self, path: str, problem: object, workspace: object, threads: int) -> None: ...
    def reset(self, first: int, last: int) -> None: ...
    def pivot(self, row: int, column: int, drop: float) -> None: ...
    def start(
        self,
        lines: _Array,
        count: int,
        merits: _Array,
        least: float,
        share: float,
        drop: float,
        by_row: bool,
    ) -> int: ...
    def refresh(self, row: int) -> None: ...
    def multiply(self, vector: _Array, product: _Array) -> None: ...
    def combine(self, weights: _Array, total: _Array) -> None: ...
    def configure(
        self, primal: float, dual: float, pivot: float, drop: float, flip_bounds: bool
    ) -> None: ...
    def price(self) -> int: ...
    def ratio_test(self, row: int) -> int: ...
    def step(self, row: int, column: int) -> None: ...
    def run(self, limit: int) -> tuple[int, int, int]: ...

def round_decimals(objects: list[Any], nearest: Any, sides: Any) -> None:
    """The nearest doubles, and the signs of the numbers less those. A sign of 2 is neither."""

class EntryList:
    """The entries of a matrix, as a file lists them."""

    def __len__(self) -> int: ...
    def has(self, row: int, column: int) -> bool: ...
    def add(self, row: int, column: int, value: Any) -> None: ...
    def sorted(self, rows: Any, columns: Any) -> list[Any]:
        """By row and column, which it writes to two arrays of int32."""

class Scanner:
    """See kernels/cpu/scanner.h. Lines count from 0."""

    def __init__(self, lines: list[str], draft: Any, is_header: Any) -> None: ...
    def mps_columns(self, line: int, objective: str | None, costs: Any, marked: Any) -> int: ...
    def lp_terms(self, line: int, offset: int, terms: Any) -> tuple[int, int]: ...
    def lp_rows(self, line: int, labels: list[str | None]) -> int: ...
