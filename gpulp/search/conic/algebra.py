"""Eigenvalues of vectors in the cones, in coordinates where the dot product is the cones' own.

There a rotated block is a second-order one, and an entry off the diagonal is scaled by sqrt(2).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gpulp.interval.rounding import Floats, Indices
from gpulp.model.conic.cones import Layout

# Up to this order, the quadratic map of a matrix block is written out.
_SMALL_ORDER = 16
_DENSE_SHARE = 0.1


class Algebra:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._root = np.sqrt(layout.multiplicity)
        self._heads = np.array([at for kind, _, at in layout.blocks if kind == "rotated"], int)

    def _turned(self, v: Floats) -> Floats:
        """Its own inverse."""
        u, w = v[self._heads], v[self._heads + 1]
        v[self._heads], v[self._heads + 1] = (u + w) * 0.5**0.5, (u - w) * 0.5**0.5
        return v

    def from_primal(self, x: Floats) -> Floats:
        return self._turned(x * self._root)

    def to_primal(self, x: Floats) -> Floats:
        return self._turned(x / self._root)

    # A coefficient or a dual slack changes the other way round.
    from_dual, to_dual = to_primal, from_primal

    def from_coefficients(self, A: Any) -> Any:
        A = sparse.csr_array((A.data / self._root[A.indices], A.indices, A.indptr), shape=A.shape)
        if not len(heads := self._heads):
            return A
        diagonal, beside = np.ones(A.shape[1]), np.zeros(A.shape[1] - 1)
        diagonal[heads], diagonal[heads + 1], beside[heads] = 0.5**0.5, -(0.5**0.5), 0.5**0.5
        return (A @ sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1])).tocsr()

    @cached_property
    def identity(self) -> Floats:
        """Zero where entries are free."""
        e = np.zeros(self.layout.size)
        for _, places in self.layout.groups:
            e[places[:, 0] if places.ndim == 2 else places.diagonal(0, 1, 2)] = 1
        return e

    @cached_property
    def rounding(self) -> Floats:
        """At each place, the share of the identity's entries that a proof of membership loses."""
        shares = np.zeros(self.layout.size)
        for _, places in self.layout.groups:
            size = places.shape[1]
            shares[places] = 3e-16 * (size * (size + 9) if places.ndim == 3 else size)
        return shares * self.identity

    def matrices(self, v: Floats, places: Indices) -> Floats:
        return v[places] / self._root[places]

    def least(self, v: Floats) -> Floats:
        """At each place, the least eigenvalue of its block. Free entries have infinity."""
        found = np.full(len(v), np.inf)
        for _, places in self.layout.groups:
            if places.ndim == 3:
                found[places] = np.linalg.eigvalsh(self.matrices(v, places))[:, :1, None]
            else:
                found[places] = (v[places[:, 0]] - np.linalg.norm(v[places[:, 1:]], axis=1))[
                    :, None
                ]
        return found

    def spectrum(self, v: Floats) -> "Spectrum":
        return Spectrum(self, v)

    def times(self, w: Floats, v: Floats) -> Floats:
        """The quadratic map of w, which is W V W for matrices and w w v for numbers."""
        found = w * w * v
        for _, places in self.layout.groups:
            if places.ndim == 3:
                own = self.matrices(w, places)
                found[places] = own @ self.matrices(v, places) @ own * self._root[places]
            elif places.shape[1] > 1:
                own, other = w[places], v[places]
                found[places] = 2 * own * (own * other).sum(1)[:, None] + _diagonal(own) * other
        return found

    def gram(self, A: Any, w: Floats) -> Any:
        """A P A' for the quadratic map P of w, sparse if it stays so."""
        m, n = A.shape
        diagonal, columns = w * w, A.tocsc()
        terms = []
        for _, places in self.layout.groups:
            if places.ndim == 3:
                diagonal[places] = 0
                write = self._of_small if places.shape[1] <= _SMALL_ORDER else self._of_large
                terms.append(write(columns, self.matrices(w, places), places))
            elif places.shape[1] > 1:
                diagonal[places] = _diagonal(w[places])
                starts = np.arange(0, places.size + 1, places.shape[1])
                blocks = sparse.csc_array(
                    (w[places].ravel(), places.ravel(), starts), (n, len(places))
                )
                terms.append(_product(2 * (along := columns @ blocks), along))
        if diagonal.any() or not terms:
            terms.append(_product(columns @ sparse.diags_array(diagonal), columns))
        if m > 300 and all(map(sparse.issparse, terms)):
            total = sum(terms[1:], terms[0])
            return total if total.nnz < _DENSE_SHARE * m * m else total.toarray()
        return sum(term.toarray() if sparse.issparse(term) else term for term in terms)

    def _of_small(self, A: Any, W: Floats, places: Indices) -> Any:
        i, j = np.tril_indices(W.shape[1])
        own = places[:, i, j]
        root = self._root[own[0]]
        maps = W[:, i[:, None], i] * W[:, j[:, None], j] + W[:, i[:, None], j] * W[:, j[:, None], i]
        steps = np.arange(len(W) + 1)
        P = sparse.bsr_array((maps * np.outer(root, root / 2), steps[:-1], steps))
        part = A[:, own.ravel()]
        return _product(part @ P.tocsr(), part)

    def _of_large(self, A: Any, matrices: Floats, places: Indices) -> Floats:
        """Row by row, on the few rows and columns of W that each touches."""
        i, j = np.tril_indices(matrices.shape[1])
        total = np.zeros((A.shape[0],) * 2)
        for W, first in zip(matrices, places[:, 0, 0], strict=True):
            used = np.flatnonzero(np.diff(A.indptr[first : first + len(i) + 1]))
            part, root = A[:, first + used].tocsr(), self._root[first + used]
            rows, columns = i[used], j[used]
            for k in np.flatnonzero(np.diff(part.indptr)):
                entries = slice(part.indptr[k], part.indptr[k + 1])
                at = part.indices[entries]
                values = part.data[entries] * root[at] / 2
                if len(at) <= len(W):
                    half = (W[:, rows[at]] * values) @ W[columns[at]]
                else:
                    lower = np.zeros_like(W)
                    lower[rows[at], columns[at]] = values
                    half = W @ lower @ W
                total[k] += part @ ((half[rows, columns] + half[columns, rows]) * root)
        return total


def _diagonal(blocks: Floats) -> Floats:
    """The quadratic map of a second-order block w is 2 w w' plus this diagonal."""
    head, length = blocks[:, 0], np.linalg.norm(blocks[:, 1:], axis=1)
    signs = np.where(np.arange(blocks.shape[1]), 1.0, -1.0)
    return ((head - length) * (head + length))[:, None] * signs


def _product(left: Any, right: Any) -> Any:
    """left @ right.T, by BLAS if they are dense enough."""
    if left.nnz > _DENSE_SHARE * left.shape[0] * left.shape[1]:
        return left.toarray() @ right.toarray().T
    return left @ right.T


class Spectrum:
    """The eigenvalues and eigenvectors of each block of a vector, by group."""

    def __init__(self, algebra: Algebra, v: Floats) -> None:
        self._algebra, self._v = algebra, v
        self.values, self.vectors = [], []
        for _, places in algebra.layout.groups:
            if places.ndim == 3:
                values, vectors = np.linalg.eigh(algebra.matrices(v, places))
            else:
                tail = v[places[:, 1:]]
                length = np.linalg.norm(tail, axis=1)[:, None]
                values = v[places[:, :1]] + length * [-1, 1]
                vectors = tail / np.where(length > 0, length, 1)
            self.values.append(values)
            self.vectors.append(vectors)

    def mapped(self, function: Callable[[Floats], Floats], free: Any = 0.0) -> Floats:
        """The vector with these eigenvalues changed, and with `free` where entries are."""
        algebra = self._algebra
        found = np.empty(len(self._v))
        found[: algebra.layout.free] = free
        for (_, places), old, vectors in zip(
            algebra.layout.groups, self.values, self.vectors, strict=True
        ):
            new = function(old)
            if places.ndim == 3:
                found[places] = (
                    (vectors * new[:, None]) @ vectors.swapaxes(1, 2) * algebra._root[places]
                )
            else:
                found[places[:, 0]] = new.mean(axis=1)
                found[places[:, 1:]] = vectors * np.diff(new) / 2
        return found
