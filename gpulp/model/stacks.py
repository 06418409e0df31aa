"""The arguments of the batch calls, as arrays with a leading axis."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpulp.errors import InputError
from gpulp.interval.convert import Enclosed, locator, refuse_where
from gpulp.interval.matrix import IntervalMatrix

# The kernels count a tableau's entries in 32 bits.
MAX_ENTRIES = 2**30
Starts = NDArray[np.int64]

# The infinities that each argument may hold.
_ALLOWED = {"lower": (-np.inf,), "upper": (np.inf,), "cutoff": (np.inf, -np.inf)}


def on_device(value: Any) -> bool:
    # Whoever holds a CuPy array has imported CuPy; nobody else should pay for it.
    return type(value) is not np.ndarray and isinstance(
        value, getattr(sys.modules.get("cupy"), "ndarray", ())
    )


class Stack(NamedTuple):
    """One argument, whose true values lie in [lo, hi]. Not copied where it converts exactly.

    The arrays have the shape of one item, or a leading axis more, or hold one number for all. A
    ragged one has the rows of all items in a run.
    """

    lo: Any
    hi: Any
    shape: tuple[int, ...]
    varies: bool
    ragged: bool = False

    def map(self, function: Any) -> "Stack":
        lo = function(self.lo)
        return Stack(lo, lo if self.hi is self.lo else function(self.hi), *self[2:])


class Layout(Protocol):
    """What the plan of a batch and the shapes of its outputs follow from."""

    @property
    def count(self) -> int | None:
        """None if no argument has a leading axis."""

    @property
    def first_rows(self) -> Starts | None:
        """Where the items differ in their rows: the first row of each, and the end."""

    @property
    def m(self) -> int:
        """The most rows of an item."""

    @property
    def n(self) -> int: ...

    @property
    def one_polytope(self) -> bool: ...

    def nonzeros(self) -> int:
        """Of a matrix on the host that all items share. Any other counts as full."""


@dataclass(eq=False, slots=True)
class Stacks:
    """The arguments by name, and their `Layout`."""

    stacks: dict[str, Stack]
    count: int | None
    m: int
    n: int
    on_device: bool = False
    first_rows: Starts | None = None
    # A shared matrix in compressed rows. The stack "A" then has its stored entries.
    sparse: IntervalMatrix | None = None

    @property
    def one_polytope(self) -> bool:
        return not any(s.varies for name, s in self.stacks.items() if name not in ("c", "cutoff"))

    def nonzeros(self) -> int:
        a = self.stacks["A"]
        if a.varies or self.on_device:
            return self.m * self.n
        return a.lo.size if self.sparse else int(np.count_nonzero(a.lo != 0))

    def part(self, first: int, last: int) -> "Stacks":
        """Some of the items, as views."""
        if first == 0 and last == (self.count or 1):
            return self
        items = rows = slice(first, last)
        starts = self.first_rows
        if starts is not None:
            rows = slice(starts[first], starts[last])
            starts = starts[first : last + 1] - starts[first]
        stacks = {
            name: s.map(lambda v, s=s: v[rows if s.ragged else items]) if s.varies else s
            for name, s in self.stacks.items()
        }
        return replace(self, stacks=stacks, count=last - first, first_rows=starts)

    def with_matrix(self, matrix: IntervalMatrix) -> "Stacks":
        stack = Stack(matrix.lo, matrix.hi, matrix.lo.shape, False)
        sparse = None if matrix.starts is None else matrix
        return replace(self, stacks=self.stacks | {"A": stack}, sparse=sparse)

    def in_dense_form(self) -> "Stacks":
        if self.sparse is None:
            return self
        require_few_entries(self.m, self.n)
        return self.with_matrix(IntervalMatrix.dense(self.sparse.to_dense()))

    def in_sparse_form(self) -> "Stacks":
        """The matrix must be shared, and on the host."""
        if self.sparse is not None:
            return self
        a = self.stacks["A"].map(lambda v: np.asarray(v, float).ravel())
        places = np.flatnonzero(a.lo != 0 if a.lo is a.hi else (a.lo != 0) | (a.hi != 0))
        if not np.isfinite((entries := a.map(lambda v: v[places])).lo).all():
            self.check()
        values = Enclosed(entries.lo, entries.lo, entries.hi)
        rows, columns = np.divmod(places, self.n)
        return self.with_matrix(IntervalMatrix.sparse((self.m, self.n), rows, columns, values))

    def check(self, read: Any = None) -> None:
        """Name the first bad number. `read` fetches an array from a device."""
        for name, stack in self.stacks.items():
            values = stack.hi if name.endswith("upper") else stack.lo
            values = read(values) if on_device(values) else values
            locate = (
                self._row_locator(name, values) if stack.ragged else locator(name, values.shape)
            )
            if values.dtype.kind in "iu":
                large = np.abs(values.astype(object)) > 2**53
                refuse_where(large, locate, "is too large for a double, on a GPU")
            refuse_where(np.isnan(values), locate, "is NaN")
            for side in {np.inf, -np.inf} - set(_ALLOWED.get(name.rpartition("_")[2], ())):
                refuse_where(values == side, locate, f"is {side:+}")

    def _row_locator(self, name: str, values: Any) -> Any:
        starts, width = np.asarray(self.first_rows), math.prod(values.shape[1:])

        def locate(flat: int) -> str:
            k = int(np.searchsorted(starts, flat // width, "right")) - 1
            shape = (starts[k + 1] - starts[k], *values.shape[1:])
            return locator(f"{name}[{k}]", shape)(flat - starts[k] * width)

        return locate


def require_few_entries(m: int, n: int) -> None:
    if (m + 1) * (n + 1) > MAX_ENTRIES:
        raise InputError(f"A has {m} rows and {n} columns, too many for a batch: use solve")
