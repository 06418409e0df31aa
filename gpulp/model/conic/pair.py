"""A conic program and its dual, with the exact numbers that they are made of."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, as_interval, concatenate, point
from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.model.conic.cones import Layout
from gpulp.model.numbers import Numbers

_NOISE = 1e-15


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

    @property
    def uncertain(self) -> bool:
        return any(numbers.given is None for numbers in self.pool)

    def take(self, chosen: Any) -> "Terms":
        fields = self.rows, self.columns, self.sources, self.factors
        return Terms(self.pool, *(field[chosen] for field in fields))

    def transposed(self) -> "Terms":
        return replace(self, rows=self.columns, columns=self.rows)

    def enclosed(self, shape: tuple[int, int]) -> tuple[IntervalMatrix, IntervalMatrix | None]:
        """The matrix, and that less its `mid` unless the two are equal."""
        places = self.rows.astype(np.int64) * shape[1] + self.columns
        order = np.argsort(places, kind="stable")
        places, sources, factors = places[order], self.sources[order], self.factors[order]
        first = np.diff(places, prepend=-1) != 0
        heads = np.concatenate([numbers.enclosed.mid for numbers in self.pool])[sources]
        tails = None
        if any(numbers.enclosed.lo is not numbers.enclosed.hi for numbers in self.pool):
            tails = concatenate(numbers.tails for numbers in self.pool)[sources]
        mid, rest = _sums(first, factors, heads, tails)
        rows, columns = np.divmod(places[first], shape[1])
        is_exact = not (rest.lo.any() or rest.hi.any())
        sums = point(mid) if is_exact else rest + point(mid)
        stored = np.flatnonzero(sums.magnitude)
        values = Enclosed(mid, sums.lo, sums.hi).map(lambda v: v[stored])
        whole = IntervalMatrix.sparse(shape, rows[stored], columns[stored], values)
        rest = rest[stored]
        return whole, None if is_exact else whole.with_values(Enclosed(rest.mid, rest.lo, rest.hi))

    def exact(self) -> dict[tuple[int, int], Any] | None:
        """By row and column. None if a number is uncertain."""
        from gmpy2 import mpq

        sums: dict[tuple[int, int], Any] = defaultdict(mpq)
        start = 0
        for numbers in self.pool:
            own = self.take((start <= self.sources) & (self.sources < start + numbers.shape[0]))
            chosen, which = np.unique(own.sources - start, return_inverse=True)
            start += numbers.shape[0]
            ends = numbers.enclosed
            inexact = (ends.lo < ends.hi)[chosen]
            if numbers.given is None and inexact.any():
                return None
            values = np.array([mpq(value) for value in ends.mid[chosen].tolist()], object)
            if inexact.any():
                values[inexact] = [mpq(value) for value in numbers.exact(chosen[inexact])]
            places = zip(own.rows.tolist(), own.columns.tolist(), strict=True)
            for place, term in zip(
                places, values[which] * own.factors.astype(np.int64), strict=True
            ):
                sums[place] += term
        return sums


def _sums(
    first: Mask, factors: Floats, heads: Floats, tails: Interval | None
) -> tuple[Floats, Interval]:
    """Of each run of factors * (heads + tails): a double near it, and what that leaves."""
    count = int(first.sum())
    if tails is None and count == len(first) and (np.abs(factors) == 1).all():
        return factors * heads, point(np.zeros(count))
    runs, terms = np.cumsum(first) - 1, np.arange(len(first))
    summing = IntervalMatrix.sparse((count, len(first)), runs, terms, Enclosed(*[factors] * 3))
    mid = np.bincount(runs, factors * heads, count).astype(float)
    # What is left of terms that cancel must not look like data to the search.
    mid[~(np.abs(mid) > _NOISE * np.bincount(runs, np.abs(factors * heads), count))] = 0
    rest = summing.times(point(heads), plus=point(-mid))
    return mid, rest if tails is None else summing.times(tails, plus=rest)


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
    def _enclosed(self) -> tuple[IntervalMatrix, IntervalMatrix | None]:
        return self.terms.enclosed((self.m + 1, self.n + 1))

    @cached_property
    def A(self) -> IntervalMatrix:
        return self._enclosed[0].take(np.arange(self.m), np.arange(self.n))

    @cached_property
    def b(self) -> Interval:
        column = self._enclosed[0].take(np.arange(self.m), np.array([self.n]))
        return as_interval(column.to_dense())[:, 0]

    @cached_property
    def c(self) -> Interval:
        row = self._enclosed[0].take_rows(np.array([self.m]))
        return as_interval(row.to_dense())[0, : self.n]

    def residual(self, box: Interval, primal: bool) -> Interval:
        """(b - A x, -c.x) or (c - A'y, -b.y), to the last digits however much cancels."""
        whole, tails = self._enclosed
        v = concatenate([-box, point(np.ones(1))])
        leading = whole.centre.times(v, None, not primal)
        return leading if tails is None else tails.times(v, leading, not primal)

    def without_constants(self, primal: bool) -> "Pair":
        """The feasible points of that side are then the rays of this pair's."""
        kept = self.terms.columns < self.n if primal else self.terms.rows < self.m
        return replace(self, terms=self.terms.take(kept))
