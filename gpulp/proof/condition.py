"""Enclosures of the distances to infeasibility, of the data's norm, and of their quotient."""

from dataclasses import replace

import numpy as np

from gpulp.interval.array import Interval, as_interval, point, span
from gpulp.interval.rounding import Check, Floats
from gpulp.model.distances import Distance, GroundSet
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.program import data_of
from gpulp.proof.dual_bound import dual_bound
from gpulp.proof.linear_program import LpClaims


class DistanceClaims:
    """The distance is the least optimum of its cases, which are taken by their numbers."""

    def __init__(self, distance: Distance, check: Check) -> None:
        self._distance, self._check = distance, check
        self.upper = np.inf
        # Each holds unless the case's optimum is above `upper`.
        self.lower_bounds = np.zeros(len(distance.cases))
        self._case: tuple[int, LpClaims]
        self._common: Enclosure

    def enclosure(self) -> Interval:
        return span(self.lower_bounds.min(initial=self.upper), self.upper)

    def case(self, k: int) -> LpClaims:
        program = self._distance.program(self._distance.cases[k], self.upper)
        self._case = k, LpClaims(data_of(program), self._check)
        return self._case[1]

    def by_case(self) -> None:
        k, claims = self._case
        self.upper = min(self.upper, claims.upper)
        self.lower_bounds[k] = max(self.lower_bounds[k], claims.lower)

    def common(self) -> LpClaims:
        """The LP that each case is, but for its one fixed column."""
        data = data_of(self._distance.program(None, self.upper))
        self._common = enclose_program(data)
        return LpClaims(data, self._check)

    def by_duals(self, k: int, y: Floats) -> None:
        """After `common`. They are unscaled."""
        lp = self._common
        column, value = self._distance.cases[k]
        own = np.arange(lp.n + lp.m) == column
        lower, upper = (
            side.map(lambda v: np.where(own, value, v)) for side in (lp.lower, lp.upper)
        )
        bound = dual_bound(replace(lp, lower=lower, upper=upper), y)
        self.lower_bounds[k] = max(self.lower_bounds[k], bound)


def enclose_norm(ground: GroundSet, signs: Floats) -> Interval:
    """The largest of |b|_1, |c|_1 and the maximum of |A x|_1 over |x|_inf <= 1.

    That maximum is NP-hard. It lies between its value at any x of signs and the sum of all |a|.
    """
    a, b, c = ground.enclosed

    def sum_of_sizes(values: Interval) -> Interval:
        return span(np.maximum(0, np.maximum(values.lo, -values.hi)), values.magnitude).sum()

    attained = sum_of_sizes(a.times(point(np.where(signs < 0, -1.0, 1.0))))
    parts = span(attained.lo, sum_of_sizes(as_interval(a.values)).hi), *map(sum_of_sizes, (b, c))
    return span(max(part.lo for part in parts), max(part.hi for part in parts))


def condition_number(norm: Interval, rho_p: Interval, rho_d: Interval) -> Interval:
    def over(distance: Floats) -> Interval:
        if 0 < distance < np.inf:
            return norm / point(distance)
        return span(0.0, 0.0) if distance else span(np.inf, np.inf)

    return span(over(np.minimum(rho_p.hi, rho_d.hi)).lo, over(np.minimum(rho_p.lo, rho_d.lo)).hi)
