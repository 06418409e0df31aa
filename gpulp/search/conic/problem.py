"""A pair in doubles, as the search sees it, and a solver's answer to it."""

from dataclasses import dataclass
from typing import Any

from gpulp.interval.rounding import Floats
from gpulp.model.conic.cones import Layout
from gpulp.model.conic.pair import Pair
from gpulp.search.conic.algebra import Algebra


@dataclass(frozen=True, eq=False)
class Problem:
    """In the coordinates of `algebra`, with `A` in compressed rows."""

    A: Any
    b: Floats
    c: Floats
    algebra: Algebra

    @staticmethod
    def of(pair: Pair) -> "Problem":
        algebra = Algebra(pair.layout)
        A = algebra.from_coefficients(pair.A.approximate)
        return Problem(A, pair.b.mid, algebra.from_dual(pair.c.mid), algebra)

    @property
    def layout(self) -> Layout:
        return self.algebra.layout

    def slack(self, y: Floats) -> Floats:
        return self.c - y @ self.A


@dataclass(frozen=True, eq=False)
class Answer:
    """Points of the two sides, or with `is_ray` a ray of one. Either may be missing."""

    x: Floats | None = None
    y: Floats | None = None
    is_ray: bool = False
    iterations: int = 0

    def of(self, primal: bool) -> Floats | None:
        return self.x if primal else self.y
