"""The arrays of one tableau in host memory, laid out as kernels/types.h says."""

import dataclasses
from typing import Any

import numpy as np

from gpulp._native import PADDING
from gpulp.backends.machine import available_memory, format_bytes
from gpulp.backends.protocol import Vertex
from gpulp.errors import TooLarge
from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats, Indices

_CACHE_LINE = 64
# Below this size it is not worth asking the system.
_SURELY_FITS = 2**25


def padded(count: int) -> int:
    return -(-count // PADDING) * PADDING


def stride_of(n: int) -> int:
    # With a stride that is a multiple of 1 KiB, a column falls into a few sets of the cache.
    return padded(n) + (PADDING if n and padded(n) % 128 == 0 else 0)


def require_memory(m: int, n: int) -> None:
    """Refuse a tableau that cannot fit, before any work is spent on its problem."""
    size = 8 * (m + 1) * stride_of(n)
    if size > _SURELY_FITS and size > (available := available_memory()):
        raise _too_large(m, n, f"only {format_bytes(available)} of memory is available")


def _too_large(m: int, n: int, cause: str) -> TooLarge:
    size = format_bytes(8 * (m + 1) * stride_of(n))
    return TooLarge(f"the tableau of {m} rows by {n} columns needs {size}, but {cause}")


def _aligned_zeros(rows: int, stride: int) -> Floats:
    block = np.zeros(rows * stride + _CACHE_LINE // 8)
    start = -block.ctypes.data % _CACHE_LINE // 8
    return block[start : start + rows * stride].reshape(rows, stride)


class Workspace:
    """Each vector is padded with zeros, on which every kernel does nothing."""

    def __init__(self, m: int, n: int) -> None:
        require_memory(m, n)
        self.stride = stride_of(n)
        try:
            self.entries = _aligned_zeros(m + 1, self.stride)
        except MemoryError:
            raise _too_large(m, n, "the system refused that much memory") from None
        by_row, by_column = _aligned_zeros(7, padded(m + 1)), _aligned_zeros(10, padded(n))
        self.rhs_lo, self.rhs_hi, self.norms, self.factors = by_row[:4]
        self.values, self.row_lower, self.row_upper = by_row[4:]
        self.magnitudes, self.residual_lo, self.residual_hi = by_column[:3]
        self.positions, self.column_lower, self.column_upper, self.costs = by_column[3:7]
        self.ratios, self.reaches, self.moves = by_column[7:]
        self.variables = np.zeros(m + n, dtype=np.int32)
        self.basic, self.nonbasic = self.variables[:m], self.variables[m:]
        self.touched = np.zeros(padded(m + 1), dtype=np.int32)
        self.flipped = np.zeros(padded(n), dtype=np.int32)
        # So that pricing never picks the objective row.
        self.row_lower[m], self.row_upper[m] = -np.inf, np.inf


class HostStorage:
    """The part of a back end that only reads and writes a workspace."""

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n
        self.workspace = w = Workspace(m, n)
        self.table = w.entries[:, :n]
        by_row = (w.values, w.row_lower, w.row_upper)
        by_column = (w.positions, w.column_lower, w.column_upper, w.costs)
        self.state = Vertex(*(v[:m] for v in by_row), *(v[:n] for v in by_column))

    @property
    def basic(self) -> Indices:
        return self.workspace.basic.astype(np.intp)

    @property
    def nonbasic(self) -> Indices:
        return self.workspace.nonbasic.astype(np.intp)

    def entries(self, rows: Any, columns: Any = slice(None)) -> Floats:
        return np.array(self.table[rows, columns])

    def rhs(self) -> Interval:
        w = self.workspace
        return span(w.rhs_lo[: self.m + 1].copy(), w.rhs_hi[: self.m + 1].copy())

    def norms(self) -> Floats:
        return self.workspace.norms[: self.m].copy()

    def store(self, vertex: Vertex) -> None:
        for field in dataclasses.fields(Vertex):
            getattr(self.state, field.name)[:] = getattr(vertex, field.name)

    def vertex(self) -> Vertex:
        return Vertex(*(getattr(self.state, f.name).copy() for f in dataclasses.fields(Vertex)))
