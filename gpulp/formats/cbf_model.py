"""What a CBF file states, and its program in the inequality form.

The program's x is the scalar variables, and then the lower triangle of each matrix variable.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate
from typing import Any

from gpulp.formats.conic_text import Sparse, require_room
from gpulp.formats.literals import negated, total
from gpulp.model.conic.cones import Cones
from gpulp.model.conic.program import ConicProgram

# By name: where its rows come among those of b - A x, and their sign. F has no rows.
DOMAINS = {"L=": (0, 1), "L+": (1, 1), "L-": (1, -1), "Q": (2, 1), "QR": (3, 1), "F": (4, 0)}


@dataclass
class CbfModel:
    """x and g are the scalar variables and constraints, X and G the matrix ones."""

    maximize: bool | None = None
    offset: Decimal = Decimal(0)
    domains: dict[str, list[tuple[str, int]]] = field(default_factory=lambda: {"x": [], "g": []})
    orders: dict[str, list[int]] = field(default_factory=lambda: {"X": [], "G": []})
    # By keyword and indices.
    values: dict[str, dict[tuple[int, ...], Decimal]] = field(default_factory=dict)

    def count(self, kind: str) -> int:
        if kind in self.orders:
            return len(self.orders[kind])
        return sum(length for _, length in self.domains[kind])


class Assembly:
    def __init__(self, model: CbfModel) -> None:
        self.model, self.orders = model, model.orders["G"] + model.orders["X"]
        squares = [k * k for k in self.orders]
        require_room(model.count("x") + model.count("g") + sum(squares))
        self.rows, self.cones = self._scalar_rows()
        self.matrix_rows = list(accumulate(squares, initial=self.cones.size - sum(squares)))
        triangles = (k * (k + 1) // 2 for k in model.orders["X"])
        self.matrix_columns = list(accumulate(triangles, initial=model.count("x")))
        self.c, self.A, self.b = Sparse(), Sparse(), Sparse()

    def program(self) -> ConicProgram:
        self._put_coordinates()
        names = self._put_variables()
        m, n = self.cones.size, len(names)
        data = self.c.entries(1, n), self.A.entries(m, n), self.b.entries(1, m), self.cones
        offset, maximize = self.model.offset, bool(self.model.maximize)
        return ConicProgram(*data, offset, maximize, inequality=True, col_names=names)

    def _scalar_rows(self) -> tuple[dict[str, list[tuple[int, int]]], Cones]:
        """For each constraint and variable, its row and its sign there."""
        domains = self.model.domains
        sizes: list[list[int]] = [[] for _ in range(5)]
        for name, length in domains["g"] + domains["x"]:
            sizes[DOMAINS[name][0]].append(length)
        starts = list(accumulate(map(sum, sizes), initial=0))
        rows: dict[str, list[tuple[int, int]]] = {"g": [], "x": []}
        for kind, own in rows.items():
            for name, length in domains[kind]:
                group, sign = DOMAINS[name]
                own += [(starts[group] + k, sign) for k in range(length)]
                starts[group] += length
        return rows, Cones(0, sum(sizes[1]), sizes[2], sizes[3], self.orders, zero=sum(sizes[0]))

    def _put_coordinates(self) -> None:
        def given(keyword: str) -> Any:
            return self.model.values.get(keyword, {}).items()

        rows = self.rows["g"]
        for (j,), value in given("OBJACOORD"):
            self.c.add(0, j, value)
        for (block, i, j), value in given("OBJFCOORD"):
            self.c.add(0, *self._inner(block, i, j, value))
        for (g, j), value in given("ACOORD"):
            self._put(rows[g], j, value)
        for (g, block, i, j), value in given("FCOORD"):
            self._put(rows[g], *self._inner(block, i, j, value))
        for (g,), value in given("BCOORD"):
            self._put(rows[g], None, value)
        for (block, column, i, j), value in given("HCOORD"):
            self._put_symmetric(block, i, j, column, value)
        for (block, i, j), value in given("DCOORD"):
            self._put_symmetric(block, i, j, None, value)

    def _put_variables(self) -> list[str]:
        """The rows that hold them in their cones. Returns their names."""
        one, names = Decimal(1), [f"x{j}" for j in range(self.model.count("x"))]
        for j, row in enumerate(self.rows["x"]):
            self._put(row, j, one)
        for block, order in enumerate(self.model.orders["X"]):
            for i in range(order):
                for j in range(i + 1):
                    self._put_symmetric(self.model.count("G") + block, i, j, len(names), one)
                    names.append(f"X{block}[{i},{j}]")
        return names

    def _put(self, signed_row: tuple[int, int], column: int | None, value: Any) -> None:
        """Makes sign * value * x[column], or that constant, a term of b - A x."""
        row, sign = signed_row
        if sign and column is None:
            self.b.add(0, row, value if sign > 0 else negated(value))
        elif sign and column is not None:
            self.A.add(row, column, negated(value) if sign > 0 else value)

    def _put_symmetric(self, block: int, i: int, j: int, column: int | None, value: Any) -> None:
        for place in {i * self.orders[block] + j, j * self.orders[block] + i}:
            self._put((self.matrix_rows[block] + place, 1), column, value)

    def _inner(self, block: int, i: int, j: int, value: Any) -> tuple[int, Any]:
        """In an inner product of matrices, an entry off the diagonal counts twice."""
        column = self.matrix_columns[block] + i * (i + 1) // 2 + j
        return column, value if i == j else total(value, value)
