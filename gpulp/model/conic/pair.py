"""A conic program and its dual, with the exact numbers that they are made of."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, as_interval, point
from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.conic.cones import Layout
from gpulp.model.numbers import Numbers


@dataclass(frozen=True, eq=False)
class Terms:
    """A matrix in which each entry is a sum of terms: a whole factor times a number of the user's.

    So it can be rearranged without rounding. `sources` count through the vectors of `pool`.
    """

    pool: tuple[Numbers, ...]
    rows: Indices
    columns: Indices
    sources: Indices
    factors: Floats

    def take(self, chosen: Any) -> "Terms":
        fields = self.rows, self.columns, self.sources, self.factors
        return Terms(self.pool, *(field[chosen] for field in fields))

    def transposed(self) -> "Terms":
        return replace(self, rows=self.columns, columns=self.rows)

    def enclosed(self, shape: tuple[int, int]) -> IntervalMatrix:
        places = self.rows.astype(np.int64) * shape[1] + self.columns
        order = np.argsort(places, kind="stable")
        first = np.diff(places[order], prepend=-1) != 0
        pools = zip(*(numbers.enclosed for numbers in self.pool), strict=True)
        values = Enclosed(*(np.concatenate(pool)[self.sources[order]] for pool in pools))
        size = int(first.sum()), len(order)
        summing = IntervalMatrix.sparse(size, np.cumsum(first) - 1, np.arange(size[1]), values)
        sums = summing.times(point(self.factors[order]))
        stored = (sums.lo != 0) | (sums.hi != 0)
        # What is left of terms that cancel must not look like data to the search.
        mid = np.where(sums.lo * sums.hi < 0, 0.0, sums.mid)
        rows, columns = np.divmod(places[order][first][stored], shape[1])
        values = Enclosed(mid, sums.lo, sums.hi).map(lambda v: v[stored])
        return IntervalMatrix.sparse(shape, rows, columns, values)

    def exact(self) -> dict[tuple[int, int], Fraction] | None:
        """By row and column. None if a number is uncertain."""
        sums: dict[tuple[int, int], Any] = defaultdict(Fraction)
        start = 0
        for numbers in self.pool:
            own = self.take((start <= self.sources) & (self.sources < start + numbers.shape[0]))
            chosen = own.sources - start
            start += numbers.shape[0]
            ends = numbers.enclosed.map(lambda v, chosen=chosen: v[chosen])  # type: ignore[misc]
            if numbers.given is None and (ends.lo < ends.hi).any():
                return None
            values = map(Fraction, ends.mid) if numbers.given is None else numbers.exact(chosen)
            places = zip(own.rows.tolist(), own.columns.tolist(), strict=True)
            for place, value, factor in zip(places, values, own.factors.tolist(), strict=True):
                sums[place] += value * int(factor)
        return sums


@dataclass(frozen=True, eq=False)
class Pair:
    """The primal side minimises c.x, with A x = b and x in the cones.

    The dual side minimises -b.y, with z = c - A'y in the cones and zero where x is free. The terms
    are those of [[A, b], [c, 0]].
    """

    terms: Terms
    m: int
    layout: Layout

    @property
    def n(self) -> int:
        return self.layout.size

    @cached_property
    def _whole(self) -> IntervalMatrix:
        return self.terms.enclosed((self.m + 1, self.n + 1))

    @cached_property
    def A(self) -> IntervalMatrix:
        return self._whole.take(np.arange(self.m), np.arange(self.n))

    @cached_property
    def b(self) -> Interval:
        column = self._whole.take(np.arange(self.m), np.array([self.n]))
        return as_interval(column.to_dense())[:, 0]

    @cached_property
    def c(self) -> Interval:
        return as_interval(self._whole.take_rows(np.array([self.m])).to_dense())[0, : self.n]

    def without_constants(self, primal: bool) -> "Pair":
        """The feasible points of that side are then the rays of this pair's."""
        kept = self.terms.columns < self.n if primal else self.terms.rows < self.m
        return replace(self, terms=self.terms.take(kept))
