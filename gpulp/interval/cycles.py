"""Square systems with one or two entries a row, in linear time (Laza 2001, 4.2).

Unknowns that stand in one row only are peeled off. In a regular system, what is left falls into
cycles. The numbers may be balls, which then carry the error bounds, or rationals.
"""

import math
from collections.abc import Sequence
from typing import Any

Number = Any
# From the unknowns of a row to their entries, none of which is zero.
Row = dict[int, Number]


class Cycles:
    """A singular system raises ZeroDivisionError, or with balls may give ones without bounds."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        rows_of: list[set[int]] = [set() for _ in rows]
        for i, row in enumerate(rows):
            for j in row:
                rows_of[j].add(i)
        # Pairs of a row and the unknown that it determines.
        self._peeled: list[tuple[int, int]] = []
        self._cycles: list[list[tuple[int, int]]] = []
        leaves = [j for j, used in enumerate(rows_of) if len(used) <= 1]
        while leaves:
            if not rows_of[j := leaves.pop()]:
                raise ZeroDivisionError("an unknown is in no row")
            self._peeled.append((i := rows_of[j].pop(), j))
            for other in rows[i].keys() - {j}:
                rows_of[other].remove(i)
                if len(rows_of[other]) == 1:
                    leaves.append(other)
        # As many rows as unknowns are left, so each has exactly two entries of each other.
        for j in range(len(rows)):
            cycle = []
            while rows_of[j]:
                cycle.append((i := rows_of[j].pop(), j))
                [j] = rows[i].keys() - {j}
                rows_of[j].remove(i)
            if cycle:
                self._cycles.append(cycle)

    def _entries(self, cycle: list[tuple[int, int]]) -> tuple[list[Number], list[Number]]:
        """Each row's entry for its own unknown, and for that of the next row."""
        own = [self._rows[i][j] for i, j in cycle]
        turned = zip(cycle, cycle[1:] + cycle[:1], strict=True)
        return own, [self._rows[i][j] for (i, _), (_, j) in turned]

    def solve(self, right: Sequence[Number]) -> list[Number]:
        """The x with B x = right."""
        x = list(right)
        for cycle in self._cycles:
            found = _solve_cycle(*self._entries(cycle), [right[i] for i, _ in cycle])
            for (_, j), value in zip(cycle, found, strict=True):
                x[j] = value
        for i, j in reversed(self._peeled):
            row = self._rows[i]
            x[j] = (right[i] - sum(a * x[k] for k, a in row.items() if k != j)) / row[j]
        return x

    def solve_transposed(self, right: Sequence[Number]) -> list[Number]:
        """The y with B'y = right."""
        y, left = list(right), list(right)
        for i, j in self._peeled:
            y[i] = left[j] / self._rows[i][j]
            for k in self._rows[i].keys() - {j}:
                left[k] = left[k] - self._rows[i][k] * y[i]
        for cycle in self._cycles:
            own, following = self._entries(cycle)
            # Each unknown's equation joins its own row and the one before: the cycle, backward.
            backward = cycle[::-1]
            before = following[-2::-1] + following[-1:]
            found = _solve_cycle(own[::-1], before, [left[j] for _, j in backward])
            for (i, _), value in zip(backward, found, strict=True):
                y[i] = value
        return y


def _solve_cycle(a: list[Number], b: list[Number], right: list[Number]) -> list[Number]:
    """a[k] x[k] + b[k] x[k + 1] = right[k], where x[n] is x[0].

    A round from x[0] gives x[0] = sum + product x[0]. The cycle is ill-conditioned where the
    product is near 1. It is followed in the direction in which errors shrink.
    """
    product = math.prod(-following / own for own, following in zip(a, b, strict=True))
    if not abs(product) > 1:
        return _go_round(a, b, right, product)
    x = _go_round(b[::-1], a[::-1], right[::-1], 1 / product)
    return x[:1] + x[:0:-1]


def _go_round(
    a: list[Number], b: list[Number], right: list[Number], product: Number
) -> list[Number]:
    x, value = list(right), 0
    for k in reversed(range(len(a))):
        value = (right[k] - b[k] * value) / a[k]
    x[0] = value = value / (1 - product)
    for k in reversed(range(1, len(a))):
        x[k] = value = (right[k] - b[k] * value) / a[k]
    return x
