"""A product of cones, and where each block lies in a vector."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.arguments import as_ordered

# Vectors are dense, so this is about a gibibyte.
MAX_ENTRIES = 2**24
_LEAST_SIZES = {"second_order": 1, "rotated": 2, "semidefinite": 1}


@dataclass(frozen=True, init=False)
class Cones:
    """The blocks of a vector, in the order of these arguments, which are kept as attributes.

    Parameters
    ----------
    free, nonnegative : int
        How many entries are any number, and how many are at least 0.
    second_order : sequence of int
        The length of each block (t, w) with t >= |w|.
    rotated : sequence of int
        The length of each block (u, v, w) with 2 u v >= |w|^2 and u, v >= 0.
    semidefinite : sequence of int
        The order k of each positive semidefinite matrix. It takes k * k entries.
    zero : int
        In the inequality form, how many equations come first. They take the place of `free`.
    """

    free: int
    nonnegative: int
    second_order: tuple[int, ...]
    rotated: tuple[int, ...]
    semidefinite: tuple[int, ...]
    zero: int

    def __init__(
        self,
        free: int = 0,
        nonnegative: int = 0,
        second_order: Sequence[int] = (),
        rotated: Sequence[int] = (),
        semidefinite: Sequence[int] = (),
        *,
        zero: int = 0,
    ) -> None:
        for name, count in (("free", free), ("nonnegative", nonnegative), ("zero", zero)):
            object.__setattr__(self, name, _as_size(count, name, 0))
        for name, given in zip(_LEAST_SIZES, (second_order, rotated, semidefinite), strict=True):
            if (listed := as_ordered(given, name, MAX_ENTRIES + 1)) is None:
                raise InputError(f"{name} must be a list of sizes, not {given!r:.40}")
            sizes = (_as_size(s, f"{name}[{k}]", _LEAST_SIZES[name]) for k, s in enumerate(listed))
            object.__setattr__(self, name, tuple(sizes))
        if self.size > MAX_ENTRIES:
            raise InputError(f"the cones have more than the limit of {MAX_ENTRIES} entries")

    @property
    def size(self) -> int:
        """The length of the vector."""
        linear = self.free + self.zero + self.nonnegative
        matrices = sum(k * k for k in self.semidefinite)
        return linear + sum(self.second_order) + sum(self.rotated) + matrices


def _as_size(value: Any, name: str, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


class Group(NamedTuple):
    """Blocks of one kind and size. `places` is (blocks, size), or (blocks, size, size)."""

    kind: str
    places: Indices


def triangle(order: int) -> Indices:
    """For each entry of a symmetric matrix, its place in the lower triangle taken by rows."""
    i, j = np.indices((order, order))
    row = np.maximum(i, j)
    return row * (row + 1) // 2 + np.minimum(i, j)


@dataclass(frozen=True)
class Layout:
    """As `Cones`, but a matrix is stored as its lower triangle.

    A coefficient of an entry off the diagonal stands for both of its places. So in a vector of the
    dual cone, such an entry is twice that of the matrix.
    """

    free: int = 0
    nonnegative: int = 0
    second_order: tuple[int, ...] = ()
    rotated: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()

    @cached_property
    def blocks(self) -> list[tuple[str, int, int]]:
        """The kind, the size and the first place of each block that is not linear."""
        found, start = [], self.free + self.nonnegative
        for kind in _LEAST_SIZES:
            for size in getattr(self, kind):
                found.append((kind, size, start))
                start += size * (size + 1) // 2 if kind == "semidefinite" else size
        return found

    @cached_property
    def size(self) -> int:
        vectors = self.free + self.nonnegative + sum(self.second_order) + sum(self.rotated)
        return vectors + sum(k * (k + 1) // 2 for k in self.semidefinite)

    @cached_property
    def groups(self) -> list[Group]:
        """All but the free entries."""
        starts: dict[tuple[str, int], list[int]] = {}
        for kind, size, start in self.blocks:
            starts.setdefault((kind, size), []).append(start)
        linear = Group("nonnegative", self.free + np.arange(self.nonnegative)[:, None])
        return [linear] * bool(self.nonnegative) + [
            Group(kind, np.add.outer(own, triangle(k) if kind == "semidefinite" else np.arange(k)))
            for (kind, k), own in starts.items()
        ]

    @cached_property
    def stored_at(self) -> Indices:
        """For each entry of a vector with whole matrices, its place here."""
        matrices = [at + triangle(k).ravel() for kind, k, at in self.blocks if kind[:4] == "semi"]
        vectors = matrices[0][0] if matrices else self.size
        return np.concatenate([np.arange(vectors), *matrices])

    @cached_property
    def multiplicity(self) -> Floats:
        """2 off the diagonal of a matrix, and 1 elsewhere."""
        return np.bincount(self.stored_at, minlength=self.size).astype(float)


def layout_of(cones: Cones) -> Layout:
    """The multipliers of equations are free, so the two share their place."""
    sizes = cones.second_order, cones.rotated, cones.semidefinite
    return Layout(cones.free + cones.zero, cones.nonnegative, *sizes)
