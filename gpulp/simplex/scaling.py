"""Scaling by powers of two, which gives exactly the same problem in other units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, point
from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.enclosure import Enclosure

_PASSES = 6
# A matrix is left alone, and so not copied, if its entries are within this power of two of 1.
# In a dense one only the largest of each line count.
_WELL_SCALED = 4
# Bounds and costs are brought to about 1 only if all of them are on one side of this range.
_UNIT_RANGE = (0, 10)
# Keeps every factor and its inverse a normal double.
_MAX_EXPONENT = 1000


@dataclass(frozen=True, eq=False)
class Scaling:
    """z = 2^variables * scaled z, and the objective is 2^objective times the scaled one."""

    variables: Indices
    objective: int

    @property
    def factors(self) -> Interval:
        return point(np.ldexp(1.0, self.variables))

    def unscale_objective(self, value: Interval) -> Interval:
        return value * point(np.ldexp(1.0, self.objective))

    def unscale_point(self, x: Interval) -> Interval:
        return x * self.factors[: len(x)]

    def approximate_point(self, z: Floats) -> Floats:
        return np.ldexp(z, self.variables)

    def approximate_costs(self, reduced_costs: Floats) -> Floats:
        return np.ldexp(reduced_costs, self.objective - self.variables)


def scale(lp: Enclosure) -> tuple[Enclosure, Scaling]:
    """Bring the entries near 1. If any number would be rounded on the way, nothing is scaled."""
    variables = _matrix_exponents(lp.A)
    bounds = np.array([lp.lower.mid, lp.upper.mid])
    variables += _unit_exponent(np.ldexp(bounds, -variables))
    variables = np.clip(variables, -_MAX_EXPONENT, _MAX_EXPONENT)
    columns, rows = variables[: lp.n], variables[lp.n :]
    objective = _unit_exponent(np.ldexp(lp.c.mid, columns))
    try:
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
    return scaled, Scaling(variables, objective)


def _shift(numbers: Enclosed, exponents: Any) -> Enclosed:
    def exactly(values: Floats) -> Floats:
        shifted = np.ldexp(values, exponents)
        if not np.array_equal(np.ldexp(shifted, -exponents), values):
            raise FloatingPointError
        return shifted

    return numbers.map(exactly)


def _unit_exponent(values: Floats) -> int:
    exponents = np.frexp(values[np.isfinite(values) & (values != 0)])[1]
    if not len(exponents):
        return 0
    too_small = min(exponents.max() - _UNIT_RANGE[0], 0)
    too_large = max(exponents.min() - _UNIT_RANGE[1], 0)
    return int(np.clip(too_small + too_large, -_MAX_EXPONENT, _MAX_EXPONENT))


def _peaks_near_one(dense: Floats, axis: int) -> bool:
    peaks = np.maximum(dense.max(axis, initial=0), -dense.min(axis, initial=0))
    return bool((np.abs(np.frexp(peaks)[1]) <= _WELL_SCALED).all())


def _matrix_exponents(a: IntervalMatrix) -> Indices:
    """Geometric means of each line's extremes, then each column's largest entry near 1."""
    m, n = a.shape
    if a.starts is None and all(_peaks_near_one(a.mid, axis) for axis in (0, 1)):
        return np.zeros(n + m, dtype=np.int32)
    # Single precision is plenty for logarithms, and NaN marks a zero.
    logs = np.log2(np.abs(a.mid), out=np.full(a.mid.shape, np.nan, np.float32), where=a.mid != 0)
    if not (np.abs(logs) > _WELL_SCALED).any():
        return np.zeros(n + m, dtype=np.int32)
    places = a.coordinates()

    def extreme(pick: np.ufunc, axis: int) -> Any:
        if a.starts is None:
            return np.nan_to_num(pick.reduce(logs, axis=1 - axis))
        found = np.full(a.shape[axis], np.nan, np.float32)
        pick.at(found, places[axis], logs)
        return np.nan_to_num(found)

    shifts = [np.zeros(m, np.float32), np.zeros(n, np.float32)]

    def subtract(shift: Any, axis: int) -> None:
        shifts[axis] += shift
        np.subtract(logs, shift[places[axis]], out=logs)

    # A dense matrix settles at once, and each pass over it is dear.
    for _ in range(1 if a.starts is None else _PASSES):
        for axis in (0, 1):
            subtract((extreme(np.fmin, axis) + extreme(np.fmax, axis)) / 2, axis)
    for axis in (0, 1):
        subtract(extreme(np.fmax, axis), axis)
    return np.rint(np.concatenate([-shifts[1], shifts[0]])).astype(np.int32)
