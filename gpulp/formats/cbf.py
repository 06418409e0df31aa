"""The Conic Benchmark Format, as a program in the inequality form.

Its x is the scalar variables, and then the lower triangle of each matrix variable, by rows.
"""

import itertools
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from gpulp.errors import InputError
from gpulp.formats.conic_text import Sparse, parse_finite, parse_whole, require_room
from gpulp.formats.literals import BadLine, negated, total
from gpulp.formats.text import Source, quoted
from gpulp.model.conic.cones import Cones
from gpulp.model.conic.program import ConicProgram

# By name: where its rows come among those of b - A x, and its least size. F has no rows.
_DOMAINS = {"L=": (0, 1), "L+": (1, 1), "L-": (1, 1), "Q": (2, 1), "QR": (3, 2), "F": (4, 1)}
# What the numbers before the value count. A capital is a matrix, with its row and column last.
_COORDINATES = {
    "OBJFCOORD": "X",
    "OBJACOORD": "x",
    "FCOORD": "gX",
    "ACOORD": "gx",
    "BCOORD": "g",
    "HCOORD": "Gx",
    "DCOORD": "G",
}
_NOUNS = {"x": "variable", "X": "matrix variable", "g": "constraint", "G": "matrix constraint"}
_UNSUPPORTED = {
    "INT": "integer variables are",
    "POWCONES": "power cones are",
    "POW*CONES": "power cones are",
    "CHANGE": "a sequence of problems is",
}


class CbfReader:
    def __init__(self, source: Source) -> None:
        self.source, self.line = source, 0
        self.records = self._records()
        self.maximize: bool | None = None
        self.offset = Decimal(0)
        self.domains: dict[str, list[tuple[str, int]]] = {"x": [], "g": []}
        self.orders: dict[str, list[int]] = {"X": [], "G": []}
        self.values: dict[str, dict[tuple[int, ...], Decimal]] = {key: {} for key in _COORDINATES}

    def read(self) -> ConicProgram:
        try:
            seen = set()
            for words in self.records:
                if (keyword := " ".join(words).upper()) in seen:
                    raise BadLine(f"{keyword} comes for the second time")
                seen.add(keyword)
                self._section(keyword)
            if self.maximize is None:
                raise BadLine("the file ends without OBJSENSE")
            if not (self.domains["x"] or self.orders["X"]):
                raise BadLine("the file ends without VAR or PSDVAR")
            return self._program()
        except BadLine as error:
            raise InputError(f"{self.source.place(self.line)}: {error}") from None

    def _records(self) -> Iterator[list[str]]:
        for line, text in enumerate(self.source.lines, 1):
            if words := text.partition("#")[0].split():
                self.line = line
                yield words

    def _fields(self, count: int, keyword: str) -> list[str]:
        if (words := next(self.records, None)) is None:
            raise BadLine(f"the file ends within {keyword}")
        if len(words) != count:
            raise BadLine(
                f"a line of {keyword} has {count} fields here, not {quoted(' '.join(words))}"
            )
        return words

    def _count(self, keyword: str) -> int:
        return parse_whole(self._fields(1, keyword)[0], f"the count of {keyword}", 0, 2**31)

    def _section(self, keyword: str) -> None:
        if keyword == "VER":
            parse_whole(self._fields(1, keyword)[0], "the version", 1, 4)
        elif keyword == "OBJSENSE":
            if (sense := self._fields(1, keyword)[0].upper()) not in ("MIN", "MAX"):
                raise BadLine(f"the sense is MIN or MAX, not {quoted(sense)}")
            self.maximize = sense == "MAX"
        elif keyword == "OBJBCOORD":
            self.offset = parse_finite(self._fields(1, keyword)[0])
        elif keyword in ("VAR", "CON"):
            self._read_domains(keyword, self.domains["x" if keyword == "VAR" else "g"])
        elif keyword in ("PSDVAR", "PSDCON"):
            orders, entries = self.orders["X" if keyword == "PSDVAR" else "G"], 0
            for _ in range(self._count(keyword)):
                orders.append(parse_whole(self._fields(1, keyword)[0], "the order", 1))
                require_room(entries := entries + orders[-1] ** 2)
        elif keyword in _COORDINATES:
            self._read_coordinates(keyword)
        elif keyword not in _UNSUPPORTED:
            raise BadLine(f"expected a keyword of CBF, not {quoted(keyword)}")
        elif keyword != "INT" or self._count(keyword):
            raise BadLine(f"{_UNSUPPORTED[keyword]} not supported")

    def _read_domains(self, keyword: str, domains: list[tuple[str, int]]) -> None:
        size, count = (
            parse_whole(word, f"a count of {keyword}") for word in self._fields(2, keyword)
        )
        for _ in range(count):
            name, length = self._fields(2, keyword)
            if (name := name.upper()) not in _DOMAINS:
                raise BadLine(
                    f"the cone {quoted(name)} is not supported: {', '.join(_DOMAINS)} are"
                )
            domains.append((name, parse_whole(length, f"the size of {name}", _DOMAINS[name][1])))
        if (found := sum(length for _, length in domains)) != size:
            raise BadLine(f"the cones of {keyword} have {found} entries, but it declares {size}")

    def _read_coordinates(self, keyword: str) -> None:
        kinds, values = _COORDINATES[keyword], self.values[keyword]
        counts = [len(self.orders[k]) if k.isupper() else self._size(k) for k in kinds]
        matrix = next((at for at, kind in enumerate(kinds) if kind.isupper()), None)
        for _ in range(self._count(keyword)):
            *words, value = self._fields(len(kinds) + (1 if matrix is None else 3), keyword)
            place = []
            for word, kind, count in zip(words, kinds, counts, strict=False):
                if not count:
                    raise BadLine(f"no {_NOUNS[kind]} is declared before {keyword}")
                place.append(parse_whole(word, f"the {_NOUNS[kind]}", 0, count - 1))
            if matrix is not None:
                last = self.orders[kinds[matrix]][place[matrix]] - 1
                place += sorted(parse_whole(w, "a row or column", 0, last) for w in words[-2:])[
                    ::-1
                ]
            if tuple(place) in values:
                raise BadLine("this entry, or its mirror image, is given already")
            values[tuple(place)] = parse_finite(value)

    def _size(self, kind: str) -> int:
        return sum(length for _, length in self.domains[kind])

    def _program(self) -> ConicProgram:
        scalars, orders = self._size("x"), self.orders["G"] + self.orders["X"]
        require_room(scalars + self._size("g") + sum(k * k for k in orders))
        rows, cones = self._rows(orders)
        matrix_rows = [
            *itertools.accumulate(
                (k * k for k in orders), initial=cones.size - sum(k * k for k in orders)
            )
        ]
        lengths = (k * (k + 1) // 2 for k in self.orders["X"])
        matrix_columns = [*itertools.accumulate(lengths, initial=scalars)]
        c, A, b = Sparse(), Sparse(), Sparse()

        def put(row: int, sign: int, column: int | None, value: Any) -> None:
            """Makes sign * value * x[column], or that constant, a term of b - A x."""
            if sign and column is None:
                b.add(0, row, value if sign > 0 else negated(value))
            elif sign and column is not None:
                A.add(row, column, negated(value) if sign > 0 else value)

        def put_symmetric(block: int, i: int, j: int, column: int | None, value: Any) -> None:
            for place in {i * orders[block] + j, j * orders[block] + i}:
                put(matrix_rows[block] + place, 1, column, value)

        def inner(block: int, i: int, j: int, value: Any) -> tuple[int, Any]:
            """In an inner product of matrices, an entry off the diagonal counts twice."""
            column = matrix_columns[block] + i * (i + 1) // 2 + j
            return column, value if i == j else total(value, value)

        for (j,), value in self.values["OBJACOORD"].items():
            c.add(0, j, value)
        for (block, i, j), value in self.values["OBJFCOORD"].items():
            c.add(0, *inner(block, i, j, value))
        for (g, j), value in self.values["ACOORD"].items():
            put(*rows["g"][g], j, value)
        for (g, block, i, j), value in self.values["FCOORD"].items():
            put(*rows["g"][g], *inner(block, i, j, value))
        for (g,), value in self.values["BCOORD"].items():
            put(*rows["g"][g], None, value)
        for (block, column, i, j), value in self.values["HCOORD"].items():
            put_symmetric(block, i, j, column, value)
        for (block, i, j), value in self.values["DCOORD"].items():
            put_symmetric(block, i, j, None, value)
        one, names = Decimal(1), [f"x{j}" for j in range(scalars)]
        for j, (row, sign) in enumerate(rows["x"]):
            put(row, sign, j, one)
        for block, order in enumerate(self.orders["X"]):
            for i, j in ((i, j) for i in range(order) for j in range(i + 1)):
                put_symmetric(len(self.orders["G"]) + block, i, j, len(names), one)
                names.append(f"X{block}[{i},{j}]")
        m, n = cones.size, len(names)
        data = c.entries(1, n), A.entries(m, n), b.entries(1, m)
        return ConicProgram(
            *data, cones, self.offset, bool(self.maximize), inequality=True, col_names=names
        )

    def _rows(self, orders: list[int]) -> tuple[dict[str, list[tuple[int, int]]], Cones]:
        """For each constraint and variable, its row of b - A x and its sign there, or 0 for none."""
        sizes: list[list[int]] = [[] for _ in range(5)]
        for name, length in self.domains["g"] + self.domains["x"]:
            sizes[_DOMAINS[name][0]].append(length)
        starts = [*itertools.accumulate(map(sum, sizes), initial=0)]
        rows: dict[str, list[tuple[int, int]]] = {"g": [], "x": []}
        for kind, own in rows.items():
            for name, length in self.domains[kind]:
                group, sign = _DOMAINS[name][0], {"F": 0, "L-": -1}.get(name, 1)
                own += [(starts[group] + k, sign) for k in range(length)]
                starts[group] += length
        return rows, Cones(0, sum(sizes[1]), sizes[2], sizes[3], orders, zero=sum(sizes[0]))
