"""Scaling by powers of two, which gives exactly the same problem in other units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, point
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure

# Keeps every factor and its inverse a normal double.
MAX_EXPONENT = 1000


@dataclass(frozen=True, eq=False)
class Scaling:
    """z = 2^variables * scaled z, and the objective is 2^objective times the scaled one."""

    variables: Indices
    objective: int

    @property
    def factors(self) -> Interval:
        return point(np.ldexp(1.0, self.variables))

    @property
    def objective_factor(self) -> Interval:
        return point(np.ldexp(1.0, self.objective))


def scale(lp: Enclosure, scaling: Scaling) -> tuple[Enclosure, Scaling]:
    """If any number would be rounded on the way, nothing is scaled."""
    variables, objective = scaling.variables, scaling.objective
    columns, rows = variables[: lp.n], variables[lp.n :]
    try:
        if np.abs(variables).max(initial=abs(objective)) > MAX_EXPONENT:
            raise FloatingPointError
        matrix = lp.A
        if len(np.unique(variables)) > 1:
            i, j = matrix.coordinates()
            matrix = matrix.with_values(_shift(matrix.values, columns[j] - rows[i]))
        scaled = replace(
            lp,
            c=_shift(lp.c, columns - objective),
            A=matrix,
            lower=_shift(lp.lower, -variables),
            upper=_shift(lp.upper, -variables),
            offset=_shift(lp.offset, -objective),
        )
    except FloatingPointError:
        return lp, Scaling(np.zeros_like(variables), 0)
    return scaled, scaling


def _shift(numbers: Enclosed, exponents: Any) -> Enclosed:
    def exactly(values: Floats) -> Floats:
        shifted = np.ldexp(values, exponents)
        if not np.array_equal(np.ldexp(shifted, -exponents), values):
            raise FloatingPointError
        return shifted

    return numbers.map(exactly)
