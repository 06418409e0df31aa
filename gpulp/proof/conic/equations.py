"""A box that holds a solution of the equations of one side of a pair."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gpulp.interval.array import Interval, point
from gpulp.interval.definite import enclose_short_solution
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.conic.pair import Pair

# Of a dense matrix of integers whose rank is taken.
_MOST_ENTRIES = 10**7


class Rank(NamedTuple):
    """A proposal: `spanning` are enough of the other equations to imply the `dependent` ones."""

    dependent: Indices
    spanning: Indices


class Equations:
    """A x = b, or the dual side's (A'y) = c where x is free."""

    def __init__(self, pair: Pair, primal: bool) -> None:
        self._pair, self._primal = pair, primal
        free = np.arange(pair.layout.free)
        self.matrix = pair.A if primal else pair.A.take(np.arange(pair.m), free).transposed()
        self._terms = pair.terms if primal else pair.terms.transposed()
        self._kept = np.arange(self.matrix.shape[0])
        self._kept_matrix = self.matrix

    def leave_out(self, rank: Rank) -> bool:
        """Whether the dependent equations are proven to follow, once the rest prove independent.

        They do if the spanning ones, which are among the rest, are as many as the exact rank of
        both sets together, sides included.
        """
        every = np.arange(self.matrix.shape[0])
        dependent = np.isin(every, rank.dependent)
        spanning = np.isin(every, rank.spanning) & ~dependent
        if self._exact_rank(np.flatnonzero(dependent | spanning)) > spanning.sum():
            return False
        self._kept = np.flatnonzero(~dependent)
        self._kept_matrix = self.matrix.take_rows(self._kept)
        return True

    def box_around(self, near: Floats, weights: Floats) -> Interval | None:
        """For every member of the data. A variable of small weight gets a small radius."""
        if not len(self._kept):
            return point(near)
        residual = self._pair.residual(point(near), self._primal)[: self.matrix.shape[0]]
        if not residual.magnitude.any():
            return point(near)
        step = enclose_short_solution(
            self._kept_matrix, residual[self._kept], weights, self._pair.terms.uncertain
        )
        return None if step is None else point(near) + step

    def _exact_rank(self, chosen: Indices) -> float:
        """Infinite if a number is uncertain, or if there are too many."""
        from flint import fmpz_mat

        terms = self._terms.take(np.isin(self._terms.rows, chosen))
        places = {column: k for k, column in enumerate(np.unique(terms.columns).tolist())}
        if len(chosen) * len(places) > _MOST_ENTRIES or (entries := terms.exact()) is None:
            return math.inf
        rows = defaultdict(list)
        for (row, column), value in entries.items():
            rows[row].append((places[column], value))
        integers = fmpz_mat(len(rows), len(places))
        for i, own in enumerate(rows.values()):
            common = math.lcm(*{int(value.denominator) for _, value in own})
            for j, value in own:
                integers[i, j] = int(value * common)
        return integers.rank()
