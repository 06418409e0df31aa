"""Sparse input, brought into one canonical form without rounding."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpulp.errors import InputError
from gpulp.interval.convert import Locate, as_exact_array, enclose, exact_value, refuse_where
from gpulp.interval.rounding import Indices


class Entries(NamedTuple):
    """A sparse matrix whose values may be exact objects, which SciPy cannot hold."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: NDArray[Any]

    def locator(self, name: str) -> Locate:
        return lambda k: f"{name}[{self.rows[k]}, {self.columns[k]}]"


def is_sparse(value: Any) -> bool:
    # Whoever holds a sparse array has imported the module; nobody else should pay for it.
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(value, Entries) or (sparse is not None and sparse.issparse(value))


def canonical_entries(matrix: Any, name: str, decimal: bool = False) -> Entries:
    """Sorted by row and column. Entries in one place are added exactly, as SciPy means them."""
    if not isinstance(matrix, Entries):
        if matrix.ndim != 2:
            raise InputError(f"{name} must have 2 dimensions, not {matrix.ndim}")
        try:
            coo = matrix.tocoo(copy=True)
        except ValueError as error:
            raise InputError(f"{name} is not a valid sparse matrix: {error}") from error
        matrix = Entries(coo.shape, coo.row, coo.col, as_exact_array(coo.data, name))
    m, n = matrix.shape
    outside = (matrix.rows < 0) | (matrix.rows >= m) | (matrix.columns < 0) | (matrix.columns >= n)
    refuse_where(outside, matrix.locator(name), f"is outside the shape {matrix.shape}")
    places = matrix.rows.astype(np.int64) * n + matrix.columns
    if (places[1:] > places[:-1]).all():
        return matrix
    order = np.argsort(places, kind="stable")
    entries = Entries((m, n), matrix.rows[order], matrix.columns[order], matrix.values[order])
    first = np.diff(places[order], prepend=-1) != 0
    return entries if first.all() else _add_duplicates(entries, first, name, decimal)


def _add_duplicates(
    entries: Entries, first: NDArray[np.bool_], name: str, decimal: bool
) -> Entries:
    locate = entries.locator(name)
    refuse_where(np.isinf(enclose(entries.values, locate).mid), locate, "is infinite")
    values = entries.values.astype(object)
    shared = ~first | np.append(~first[1:], False)
    values[shared] = [exact_value(value, decimal) for value in values[shared]]
    sums = np.add.reduceat(values, np.flatnonzero(first))
    return Entries(entries.shape, entries.rows[first], entries.columns[first], sums)
