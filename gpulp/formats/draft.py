"""A model while its file is being read."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpulp._native import EntryList
from gpulp.interval.sparse import Entries
from gpulp.model.program import LinearProgram

Exact: TypeAlias = Decimal | Fraction

ZERO = Decimal(0)
INFINITY = Decimal("inf")
MINUS_INFINITY = Decimal("-inf")


@dataclass
class Draft:
    """Arithmetic on Decimals rounds to the caller's context, so readers do theirs on Fractions."""

    name: str = ""
    maximize: bool = False
    offset: Exact = ZERO
    rows: dict[str, int] = field(default_factory=dict)
    row_lower: list[Exact] = field(default_factory=list)
    row_upper: list[Exact] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    col_lower: list[Exact] = field(default_factory=list)
    col_upper: list[Exact] = field(default_factory=list)
    integrality: list[bool] = field(default_factory=list)
    costs: dict[int, Exact] = field(default_factory=dict)
    entries: EntryList = field(default_factory=EntryList)
    # Where they differ from the names in `rows` and `columns`.
    row_names: list[str] | None = None
    col_names: list[str] | None = None

    def add_row(self, name: str, lower: Exact, upper: Exact) -> None:
        self.rows[name] = len(self.rows)
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def add_column(self, name: str, integer: bool) -> None:
        self.columns[name] = len(self.columns)
        self.col_lower.append(ZERO)
        self.col_upper.append(INFINITY)
        self.integrality.append(integer)

    def program(self) -> LinearProgram:
        shape = len(self.row_lower), len(self.columns)
        rows, columns = np.empty((2, len(self.entries)), np.int32)
        values = self.entries.sorted(rows, columns)
        costs = np.full(shape[1], ZERO, object)
        costs[list(self.costs)] = _objects(list(self.costs.values()))
        return LinearProgram(
            costs,
            Entries(shape, rows, columns, _objects(values)),
            _objects(self.row_lower),
            _objects(self.row_upper),
            _objects(self.col_lower),
            _objects(self.col_upper),
            offset=self.offset,
            maximize=self.maximize,
            integrality=self.integrality,
            name=self.name,
            row_names=self.row_names or list(self.rows),
            col_names=self.col_names or list(self.columns),
        )


def _objects(values: list[Exact]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))
