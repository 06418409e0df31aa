"""The polygons of a region as one LP with two variables a row, over the coordinates in use."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from gpulp.dispatch import solve
from gpulp.engine.solver import Solver
from gpulp.interval.array import Interval, as_interval, span
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Status
from gpulp.polytope.cycles import Row
from gpulp.polytope.polygon import Polygon, half_planes
from gpulp.proof.exact.program import Rational

Plane = tuple[int, int]
Prisms = Sequence[tuple[Plane, Polygon]]


class Inequalities:
    """rows[i] . x <= sides[i], exactly.

    The first m are the polygons' edges. Then come the lower sides of the bounding box, and then the
    upper ones; in `lp` those are the bounds of the columns.
    """

    def __init__(self, prisms: Prisms) -> None:
        self.coordinates = sorted({j for plane, _ in prisms for j in plane})
        column = {j: k for k, j in enumerate(self.coordinates)}
        self.rows: list[Row] = []
        self.sides: list[Rational] = []
        ranges: list[list[tuple[Rational, Rational]]] = [[] for _ in column]
        for plane, polygon in prisms:
            columns = [column[j] for j in plane]
            for *normal, side in half_planes(polygon):
                if all(normal):  # the box has the others
                    self.rows.append(dict(zip(columns, normal, strict=True)))
                    self.sides.append(side)
            for axis, k in enumerate(columns):
                values = [vertex[axis] for vertex in polygon]
                ranges[k].append((min(values, default=mpq(1)), max(values, default=mpq(0))))
        lower = [max(lo for lo, _ in found) for found in ranges]
        upper = [min(hi for _, hi in found) for found in ranges]

        self.m, self.n = len(self.rows), len(column)
        matrix = np.zeros((self.m, self.n), dtype=object)
        for line, row in zip(matrix, self.rows, strict=True):
            line[list(row)] = list(row.values())
        self.lp = LinearProgram(
            np.zeros(self.n), matrix, None, self.sides, lower, upper, maximize=True
        )
        self.rows += [{k: mpq(sign)} for sign in (-1, 1) for k in range(self.n)]
        self.sides += [-bound for bound in lower] + upper

        data = data_of(self.lp)
        self.A, self.b = as_interval(data.matrix.to_dense()), as_interval(data.row_upper.enclosed)
        self.box = span(data.col_lower.enclosed.lo, data.col_upper.enclosed.hi)
        self.crossed = any(lo > hi for lo, hi in zip(lower, upper, strict=True))

    @cached_property
    def empty(self) -> bool | None:
        """Proven either way, or None."""
        status = solve(self.lp, backend="cpu", threads=1).status
        return None if status == Status.INCONCLUSIVE else status == Status.INFEASIBLE

    def solver(self) -> Solver:
        """A new one, so that threads may share the region."""
        return self._solver.copy()

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.lp)

    def doubtful_rows(self, x: Interval) -> Indices:
        """Those that are not proven to hold throughout a box."""
        edges = data_of(self.lp).matrix.times(x).hi > self.b.lo
        return np.flatnonzero(np.concatenate([edges, x.lo <= self.box.lo, x.hi >= self.box.hi]))

    def excess(self, i: int, x: Sequence[Rational]) -> Rational:
        return sum(a * x[k] for k, a in self.rows[i].items()) - self.sides[i]

    def basis_of(self, solver: Solver, x: Floats) -> list[int]:
        """The n rows that meet in the solver's vertex."""
        nonbasic = np.ones(self.n + self.m, dtype=bool)
        nonbasic[solver.basis] = False
        columns = np.flatnonzero(nonbasic[: self.n])
        at_upper = (self.box.hi - x < x - self.box.lo)[columns]
        edges = np.flatnonzero(nonbasic[self.n :])
        return [*edges.tolist(), *(self.m + columns + self.n * at_upper).tolist()]
