"""The faces of one block, as columns of the matrix T of `faces.restricted`.

A proposal is a matrix of small whole numbers. On the primal side its columns span the range of a
matrix block, or its one column is a ray of a quadratic block. On the dual side they span the null
space of a matrix block, or again give the ray. No columns of a range or ray leave zero alone.
"""

from typing import Any, NamedTuple

import numpy as np

from gpulp.interval.rounding import Floats, Indices
from gpulp.model.conic.cones import triangle

# Sums of products of two such numbers are exact.
_LARGEST = 2**12


class Part(NamedTuple):
    """A new block, and the entries T[old, new] = factors, at distinct places."""

    kind: str
    size: int
    old: Indices
    new: Indices
    factors: Floats

    @property
    def length(self) -> int:
        return self.size * (self.size + 1) // 2 if self.kind == "semidefinite" else self.size

    @staticmethod
    def selection(kind: str, old: Indices, size: int | None = None) -> "Part":
        return Part(
            kind, len(old) if size is None else size, old, np.arange(len(old)), np.ones(len(old))
        )

    @staticmethod
    def of(kind: str, size: int, matrix: Any) -> "Part":
        from scipy.sparse import coo_array

        entries = coo_array(matrix)
        entries.sum_duplicates()
        return Part(kind, size, entries.row, entries.col, entries.data)


def part_of(kind: str, size: int, vectors: Any, primal: bool) -> list[Part] | None:
    """None for a proposal that is no face. Without one, the block stays whole."""
    if vectors is None:
        length = size * (size + 1) // 2 if kind == "semidefinite" else size
        return [Part.selection(kind, np.arange(length), size)]
    vectors = np.asarray(vectors, float)
    is_small = (np.abs(vectors) <= _LARGEST).all() and (vectors == np.rint(vectors)).all()
    if not (is_small and vectors.ndim == 2 and vectors.shape[0] == size >= vectors.shape[1]):
        return None
    if kind != "semidefinite":
        return _ray(kind, vectors, primal)
    return _range(vectors) if primal else _null_space(vectors)


def _ray(kind: str, vectors: Floats, primal: bool) -> list[Part] | None:
    """The multiples t r of a ray r of the cone, with t >= 0."""
    size, heads = len(vectors), 1 if kind == "second_order" else 2
    if not vectors.size:
        return [] if primal else [Part.selection("free", np.arange(size))]
    ray = vectors[:, 0]
    pivot = int(np.argmax(ray[:heads]))
    inside = heads * ray[0] * ray[heads - 1] >= ray[heads:] @ ray[heads:]
    if not (inside and ray[:heads].min() >= 0 and ray[pivot] > 0):
        return None
    if primal:
        return [Part.of("nonnegative", 1, ray[:, None])]
    # z is such a multiple if z_p >= 0, and r_p z_k - r_k z_p = 0 for each other k.
    others, count = np.delete(np.arange(size), pivot), size - 1
    old, new = np.append(others, np.full(count, pivot)), np.tile(np.arange(count), 2)
    factors = np.append(np.full(count, ray[pivot]), -ray[others])
    return [
        Part("free", count, old, new, factors),
        Part.selection("nonnegative", np.array([pivot])),
    ]


def _range(vectors: Floats) -> list[Part]:
    """X = V Y V' is semidefinite if Y is."""
    from scipy.sparse import csr_array, kron

    order, rank = vectors.shape
    if not rank:
        return []
    i, j = np.tril_indices(order)
    product = kron(csr_array(vectors), csr_array(vectors), "csr")[i * order + j]
    return [Part.of("semidefinite", rank, product @ _copies(rank))]


def _null_space(vectors: Floats) -> list[Part] | None:
    """Let Z N = 0, and let some rows of N be a regular diagonal matrix.

    Any vector is then N u plus one that is zero in those rows, and N u adds nothing to its
    quadratic form. So Z is semidefinite if it is without those rows and columns.
    """
    from scipy.sparse import csr_array, diags_array, eye_array, kron

    order, nullity = vectors.shape
    single = np.flatnonzero(np.count_nonzero(vectors, axis=1) == 1)
    covered, first = np.unique(np.nonzero(vectors[single])[1], return_index=True)
    if not 0 < len(covered) == nullity:
        return None
    kept = np.delete(np.arange(order), single[first])
    rest = triangle(order)[np.ix_(kept, kept)][np.tril_indices(len(kept))]
    # The entries of 2 Z N. Off the diagonal, z holds 2 Z already.
    twice = diags_array(1 + np.eye(order).ravel()) @ _copies(order)
    equations = twice.T @ kron(eye_array(order), csr_array(vectors), "csr")
    return [
        Part.of("free", order * nullity, equations),
        Part.selection("semidefinite", rest, len(kept)),
    ]


def _copies(order: int) -> Any:
    """From a lower triangle to the whole matrix."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(order**2), (np.arange(order**2), triangle(order).ravel())))
