"""The arrays of one tableau in host memory, laid out as kernels/proof/types.h says."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gpulp._native import PADDING
from gpulp.backends.machine import available_memory, format_bytes
from gpulp.backends.protocol import Vertex
from gpulp.errors import TooLarge
from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats, Indices

CACHED_ENTRIES = 2**19
DEPTH, _LOOKS = 8, 16
_CACHE_LINE = 64
# Some hundredths of a second.
_ENTRIES_PER_CALL = 2 * 10**7
# Below this size it is not worth asking the system.
_SURELY_FITS = 2**25


def padded(count: int) -> int:
    return -(-count // PADDING) * PADDING


def stride_of(n: int) -> int:
    # With a stride that is a multiple of 1 KiB, a column falls into a few sets of the cache. One
    # more line would leave a row's loads waiting on its neighbour's stores, 4 KiB away.
    return padded(n) + (3 * PADDING if n and padded(n) % 128 == 0 else 0)


class Deferral(NamedTuple):
    """As Deferred in kernels/proof/types.h."""

    depth: int
    least_rows: int
    looks: int


def deferral(m: int, n: int) -> Deferral:
    """Pivots wait for each other where they would go through more than the cache."""
    rows = 1 + CACHED_ENTRIES // (n + 1)
    return Deferral(DEPTH if m >= rows else 0, rows, _LOOKS)


def require_memory(m: int, n: int) -> None:
    """Refuse a tableau that cannot fit, before any work is spent on its problem."""
    size = 8 * (m + 1) * stride_of(n)
    if size > _SURELY_FITS and size > (available := available_memory()):
        raise _too_large(m, n, f"only {format_bytes(available)} of memory is available")


def _too_large(m: int, n: int, cause: str) -> TooLarge:
    size = format_bytes(8 * (m + 1) * stride_of(n))
    return TooLarge(f"the tableau of {m} rows by {n} columns needs {size}, but {cause}")


def aligned_zeros(doubles: int) -> Floats:
    block = np.zeros(doubles + _CACHE_LINE // 8)
    start = -block.ctypes.data % _CACHE_LINE // 8
    return block[start : start + doubles]


class Vectors:
    """All of a tableau but its entries, in one block that a device copies at once.

    Each vector is padded with zeros, on which every kernel does nothing.
    """

    def __init__(self, m: int, n: int) -> None:
        rows, columns = padded(m + 1), padded(n)
        self.block = aligned_zeros(8 * rows + 11 * columns + PADDING)
        by_row = self.block[: 7 * rows].reshape(7, rows)
        by_column = self.block[7 * rows : 7 * rows + 10 * columns].reshape(10, columns)
        self.rhs_lo, self.rhs_hi, self.norms, self.factors = by_row[:4]
        self.values, self.row_lower, self.row_upper = by_row[4:]
        self.magnitudes, self.residual_lo, self.residual_hi = by_column[:3]
        self.positions, self.column_lower, self.column_upper, self.costs = by_column[3:7]
        self.ratios, self.reaches, self.moves = by_column[7:]
        integers = self.block[7 * rows + 10 * columns :].view(np.int32)
        self.touched, self.flipped = integers[:rows], integers[rows : rows + columns]
        self.variables = integers[rows + columns :][: m + n]
        self.basic, self.nonbasic = self.variables[:m], self.variables[m:]
        self.control = integers[-2 * PADDING :]
        # So that pricing never picks the objective row.
        self.row_lower[m], self.row_upper[m] = -np.inf, np.inf
        at_rows = (self.values, self.row_lower, self.row_upper)
        at_columns = (self.positions, self.column_lower, self.column_upper, self.costs)
        self.state = Vertex(*(v[:m] for v in at_rows), *(v[:n] for v in at_columns))


class Workspace(Vectors):
    def __init__(self, m: int, n: int) -> None:
        require_memory(m, n)
        super().__init__(m, n)
        self.stride, self.deferral = stride_of(n), deferral(m, n)
        self.pending_rows = aligned_zeros(self.deferral.depth * self.stride)
        self.pending_factors = aligned_zeros(self.deferral.depth * (m + 1))
        try:
            self.entries = aligned_zeros((m + 1) * self.stride).reshape(m + 1, self.stride)
        except MemoryError:
            raise _too_large(m, n, "the system refused that much memory") from None


class Storage(ABC):
    """The part of a back end that only reads and writes its vectors."""

    m: int

    @abstractmethod
    def vectors(self) -> Vectors:
        """On the host, and up to date."""

    @property
    def basic(self) -> Indices:
        return self.vectors().basic.astype(np.intp)

    @property
    def nonbasic(self) -> Indices:
        return self.vectors().nonbasic.astype(np.intp)

    def rhs(self) -> Interval:
        v = self.vectors()
        return span(v.rhs_lo[: self.m + 1].copy(), v.rhs_hi[: self.m + 1].copy())

    def norms(self) -> Floats:
        return self.vectors().norms[: self.m].copy()

    def store(self, vertex: Vertex) -> None:
        for name, own in vars(self.vectors().state).items():
            own[:] = getattr(vertex, name)

    def vertex(self) -> Vertex:
        return Vertex(*(own.copy() for own in vars(self.vectors().state).values()))


class HostStorage(Storage):
    pivots_per_stretch = 200

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n
        self.workspace = Workspace(m, n)
        self.table, self.state = self.workspace.entries[:, :n], self.workspace.state
        at_once = max(1, self.workspace.deferral.depth)
        self.pivots_per_call = at_once * (1 + _ENTRIES_PER_CALL // (m * n + 1))

    def vectors(self) -> Vectors:
        return self.workspace

    def entries(self, rows: Any, columns: Any = slice(None)) -> Floats:
        return np.array(self.table[rows, columns])
