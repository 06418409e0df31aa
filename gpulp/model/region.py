"""The polygons of a region as one LP with two variables a row, over the coordinates in use."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from gpulp.interval.array import Interval, as_interval, span
from gpulp.interval.cycles import Row
from gpulp.interval.rounding import Indices
from gpulp.model.polygon import Polygon, Rational, half_planes
from gpulp.model.program import LinearProgram, data_of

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

    def doubtful_rows(self, x: Interval) -> Indices:
        """Those that are not proven to hold throughout a box."""
        edges = data_of(self.lp).matrix.times(x).hi > self.b.lo
        return np.flatnonzero(np.concatenate([edges, x.lo <= self.box.lo, x.hi >= self.box.hi]))

    def excess(self, i: int, x: Sequence[Rational]) -> Rational:
        return sum(a * x[k] for k, a in self.rows[i].items()) - self.sides[i]

    def contains(self, box: Interval, x: Sequence[Rational]) -> bool:
        """For a point and a box around it."""
        return all(self.excess(i, x) <= 0 for i in self.doubtful_rows(box).tolist())
