"""A pair in doubles, as the search sees it, and a solver's answer to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.interval.rounding import Floats
from gpulp.model.conic.cones import Layout
from gpulp.model.conic.pair import Pair
from gpulp.search.conic.algebra import Algebra

# The solvers scale columns of up to this size, or its inverse, well enough themselves.
_RANGE = 1e6


@dataclass(frozen=True, eq=False)
class Problem:
    """In the coordinates of `algebra`, with `A` in compressed rows."""

    A: Any
    b: Floats
    c: Floats
    algebra: Algebra

    @staticmethod
    def of(pair: Pair) -> "Problem":
        algebra = Algebra(pair.layout, _units(pair))
        A = algebra.from_coefficients(pair.A.approximate)
        return Problem(A, pair.b.mid, algebra.from_dual(pair.c.mid), algebra)

    @property
    def layout(self) -> Layout:
        return self.algebra.layout

    def slack(self, y: Floats) -> Floats:
        return self.c - y @ self.A


def _units(pair: Pair) -> Floats:
    """Powers of two that bring columns of extreme sizes near to the others."""
    sizes, units = np.abs(pair.c.mid), np.ones(pair.n)
    np.maximum.at(sizes, pair.A.coordinates()[1], np.abs(pair.A.mid))
    if not sizes.any() or sizes.max() < _RANGE * sizes[sizes > 0].min():
        return units
    sizes /= np.exp(np.log(sizes[sizes > 0]).mean())

    def roots(sizes: Floats) -> Floats:
        is_extreme = (sizes > _RANGE) | ((sizes > 0) & (sizes < 1 / _RANGE))
        return np.where(is_extreme, np.ldexp(1.0, -np.frexp(sizes)[1] // 2), 1.0)

    units[: pair.layout.free] = roots(sizes[: pair.layout.free]) ** 2
    for kind, places in pair.layout.groups:
        if kind == "semidefinite":
            own = roots(sizes[places.diagonal(0, 1, 2)])
            units[places] = own[:, :, None] * own[:, None, :]
        elif kind == "rotated":
            own = roots(sizes[places[:, :2]])
            units[places] = own.prod(axis=1, keepdims=True)
            units[places[:, :2]] = own**2
        else:
            units[places] = roots(sizes[places].max(axis=1, keepdims=True)) ** 2
    return units


@dataclass(frozen=True, eq=False)
class Answer:
    """Points of the two sides, or with `is_ray` a ray of one. Either may be missing."""

    x: Floats | None = None
    y: Floats | None = None
    is_ray: bool = False
    iterations: int = 0

    def of(self, primal: bool) -> Floats | None:
        return self.x if primal else self.y
