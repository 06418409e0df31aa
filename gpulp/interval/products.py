"""The `@` of intervals: accurate sums with a vector, and BLAS between dense matrices."""

import sys
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.array import Interval, as_interval, span
from gpulp.interval.convert import Enclosed, enclose
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, add_down, add_up, mul_up, standard_environment
from gpulp.interval.sparse import canonical_entries, is_sparse

_TINY = sys.float_info.min
# The relative error of one operation, in any rounding mode.
_EPSILON = sys.float_info.epsilon
# Up to here no partial sum can overflow, which under a directed mode would leave no trace.
_SAFE = sys.float_info.max / 4


@standard_environment
def matmul(left: Any, right: Any) -> Interval:
    """Enclose a product of vectors and matrices, of which one may be SciPy sparse."""
    a, b = _operand(left, "the left operand"), _operand(right, "the right operand")
    if a.shape[-1] != b.shape[0]:
        raise InputError(f"@ cannot multiply the shapes {a.shape} and {b.shape}")
    if isinstance(a, IntervalMatrix):
        return _by_columns(a, as_interval(b), transposed=False)
    if isinstance(b, IntervalMatrix):
        return _by_columns(b, a.T, transposed=True).T
    if a.ndim == 1 and b.ndim == 1:
        return _as_matrix(a[None]).times(b)[0]
    if a.ndim == 1:
        return _as_matrix(b).times(a, transposed=True)
    product = _blas_product(a, b) if b.ndim == 2 else None
    return _by_columns(_as_matrix(a), b, transposed=False) if product is None else product


def _operand(value: Any, name: str) -> Interval | IntervalMatrix:
    if is_sparse(value):
        entries = canonical_entries(value, name)
        values = enclose(entries.values, entries.locator(name))
        if np.isinf(values.mid).any():
            raise InputError(f"{name} has an infinite entry")
        return IntervalMatrix.sparse(entries.shape, entries.rows, entries.columns, values)
    interval = as_interval(value)
    if interval.ndim not in (1, 2):
        raise InputError(f"{name} of @ must have 1 or 2 dimensions, not {interval.ndim}")
    return interval


def _as_matrix(a: Interval) -> IntervalMatrix:
    return IntervalMatrix.dense(Enclosed(a.lo, a.lo, a.hi))  # `times` does not read the centre


def _by_columns(a: IntervalMatrix, b: Interval, transposed: bool) -> Interval:
    if b.ndim == 1:
        return a.times(b, transposed=transposed)
    lo, hi = np.empty((2, a.shape[transposed], b.shape[1]))
    for j in range(b.shape[1]):
        column = a.times(b[:, j], transposed=transposed)
        lo[:, j], hi[:, j] = column.lo, column.hi
    return span(lo, hi)


def _blas_product(a: Interval, b: Interval) -> Interval | None:
    """A product by midpoints and radii, or None if it comes near overflow.

    BLAS threads keep a rounding mode and a flush-to-zero of their own, so the error is bounded a
    priori. In any order of summation, k products summed in doubles miss their exact sum by at most
    gamma * sum |products| + 4 k tiny, with gamma = 2 k epsilon, if no operand is subnormal.
    """
    k = a.shape[1]
    gamma, underflow = 2 * k * _EPSILON, 4 * k * _TINY

    def product_up(x: Floats, y: Floats) -> Floats:
        """For x, y >= 0. As gamma < 1/2, 1 / (1 - gamma) <= 1 + 2 gamma."""
        product = _without_subnormals(x) @ _without_subnormals(y)
        return mul_up(add_up(product, underflow), add_up(1.0, 2 * gamma))

    (a_mid, a_radius), (b_mid, b_radius) = _midpoint_and_radius(a), _midpoint_and_radius(b)
    a_size, b_size = np.abs(a_mid), np.abs(b_mid)
    radius = product_up(a_size, add_up(mul_up(gamma, b_size), b_radius))
    if not (radius <= gamma * _SAFE).all():
        return None
    if a_radius.any():
        radius = add_up(radius, product_up(a_radius, add_up(b_size, b_radius)))
    if not (radius <= _SAFE).all():
        return None
    centre, radius = a_mid @ b_mid, add_up(radius, underflow)
    return span(add_down(centre, -radius), add_up(centre, radius))


def _midpoint_and_radius(a: Interval) -> tuple[Floats, Floats]:
    mid = a.mid
    mid[np.abs(mid) < _TINY] = 0
    return mid, np.maximum(add_up(a.hi, -mid), add_up(mid, -a.lo))


def _without_subnormals(x: Floats) -> Floats:
    return np.where((x > 0) & (x < _TINY), _TINY, x)
