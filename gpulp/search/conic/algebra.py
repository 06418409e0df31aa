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


class Algebra:
    """`units` scale the primal entries, in a way that maps each cone onto itself."""

    def __init__(self, layout: Layout, units: Floats) -> None:
        self.layout, self.units = layout, units
        self.root = np.sqrt(layout.multiplicity)
        self._heads = np.array([at for kind, _, at in layout.blocks if kind == "rotated"], int)

    def _turned(self, v: Floats) -> Floats:
        """Its own inverse."""
        u, w = v[self._heads], v[self._heads + 1]
        v[self._heads], v[self._heads + 1] = (u + w) * 0.5**0.5, (u - w) * 0.5**0.5
        return v

    def from_primal(self, x: Floats) -> Floats:
        return self._turned(x * self.root / self.units)

    def to_primal(self, x: Floats) -> Floats:
        return self._turned(x / self.root) * self.units

    def from_dual(self, z: Floats) -> Floats:
        return self._turned(z * self.units / self.root)

    def to_dual(self, z: Floats) -> Floats:
        return self._turned(z * self.root) / self.units

    def from_coefficients(self, A: Any) -> Any:
        entries = A.data * (self.units / self.root)[A.indices]
        A = sparse.csr_array((entries, A.indices, A.indptr), shape=A.shape)
        if not len(heads := self._heads):
            return A
        diagonal, beside = np.ones(A.shape[1]), np.zeros(A.shape[1] - 1)
        diagonal[heads], diagonal[heads + 1], beside[heads] = 0.5**0.5, -(0.5**0.5), 0.5**0.5
        bands: Any = [beside, diagonal, beside]
        return (A @ sparse.diags_array(bands, offsets=[-1, 0, 1])).tocsr()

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
        return v[places] / self.root[places]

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
                found[places] = own @ self.matrices(v, places) @ own * self.root[places]
            elif places.shape[1] > 1:
                own, other = w[places], v[places]
                found[places] = (
                    2 * own * (own * other).sum(1)[:, None] + quadratic_diagonal(own) * other
                )
        return found


def quadratic_diagonal(blocks: Floats) -> Floats:
    """The quadratic map of a second-order block w is 2 w w' plus this diagonal."""
    head, length = blocks[:, 0], np.linalg.norm(blocks[:, 1:], axis=1)
    signs = np.where(np.arange(blocks.shape[1]), 1.0, -1.0)
    return ((head - length) * (head + length))[:, None] * signs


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
                    (vectors * new[:, None]) @ vectors.swapaxes(1, 2) * algebra.root[places]
                )
            else:
                found[places[:, 0]] = new.mean(axis=1)
                found[places[:, 1:]] = vectors * np.diff(new) / 2
        return found
