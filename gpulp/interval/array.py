"""Arrays of intervals, with outward rounding."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp.errors import InputError
from gpulp.interval.convert import Enclosed, as_exact_array, enclose, locator, refuse_where
from gpulp.interval.products import Ends, dense_product, midpoint, sparse_product
from gpulp.interval.rounding import (
    Floats,
    Mask,
    add_down,
    add_up,
    div_up,
    mul_ends_up,
    standard_environment,
    sum_up,
)
from gpulp.interval.sparse import is_sparse


class Interval:
    """An array of closed intervals of real numbers. An infinite end means no bound.

    It can be indexed. `+ - * /` and `@` take intervals, numbers, arrays and, for `@`, SciPy sparse
    matrices. Each result is proven to hold the exact one for all numbers of the operands. Zero
    times an unbounded interval is zero, and a divisor that holds zero gives the whole line.

    Parameters
    ----------
    lo, hi : array_like
        The ends, which are kept as attributes. Those that are no doubles are rounded outward.
        Without `hi`, the intervals are around `lo`.
    """

    __slots__ = ("hi", "lo")
    lo: Floats
    hi: Floats

    # Makes NumPy leave mixed operations to us.
    __array_ufunc__ = None

    @standard_environment
    def __init__(self, lo: Any, hi: Any = None) -> None:
        first = _enclose(lo, "lo")
        second = first if hi is None else _enclose(hi, "hi")
        try:
            ends = np.broadcast_arrays(first.lo, second.hi)
        except ValueError:
            shapes = f"{first.lo.shape} and {second.hi.shape}"
            raise InputError(f"lo and hi have the mismatched shapes {shapes}") from None
        self.lo, self.hi = (np.array(end, order="C") for end in ends)
        check_ends(self, "lo", "hi")

    @property
    def shape(self) -> tuple[int, ...]:
        """As for a NumPy array."""
        return self.lo.shape

    @property
    def ndim(self) -> int:
        """As for a NumPy array."""
        return self.lo.ndim

    @property
    def T(self) -> "Interval":
        """The transpose."""
        return span(self.lo.T, self.hi.T)

    @property
    @standard_environment
    def mid(self) -> Floats:
        """A finite double in each interval: about its centre, or the point nearest to zero."""
        return midpoint(self.lo, self.hi)

    @property
    def width(self) -> Floats:
        """hi - lo, rounded up."""
        return add_up(self.hi, -self.lo)

    @property
    @standard_environment
    def magnitude(self) -> Floats:
        """The largest absolute value in each interval."""
        return np.maximum(np.abs(self.lo), np.abs(self.hi))

    @standard_environment
    def contains(self, other: Any) -> Mask:
        """A mask of where something lies wholly inside, decided exactly.

        Parameters
        ----------
        other : array_like or Interval
            It is broadcast.
        """
        inner = self._operand(other)
        return (self.lo <= inner.lo) & (inner.hi <= self.hi)

    def sum(self, axis: int | None = None) -> "Interval":
        """Intervals that hold the sums.

        Parameters
        ----------
        axis : int, optional
            As in NumPy.
        """
        try:
            return span(-sum_up(-self.lo, axis), sum_up(self.hi, axis))
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"axis must be an axis of {self.shape}, not {axis!r:.40}") from None

    def _operand(self, other: Any) -> "Interval":
        other = as_interval(other)
        pairs = zip(self.shape[::-1], other.shape[::-1], strict=False)
        if self.shape != other.shape and any(a != b and 1 not in (a, b) for a, b in pairs):
            raise InputError(f"the shapes {self.shape} and {other.shape} do not match")
        return other

    def __len__(self) -> int:
        return len(self.lo)

    def __getitem__(self, index: Any) -> "Interval":
        return span(self.lo[index], self.hi[index])

    def __repr__(self) -> str:
        with np.printoptions(floatmode="unique"):
            return f"Interval({self.lo!r}, {self.hi!r})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """One opaque object, which is SciPy's cue to leave `sparse @ interval` to us."""
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError("an Interval is not an array of numbers: use .lo, .hi or .mid")
        box = np.empty((), dtype=object)
        box[()] = self
        return box

    def __neg__(self) -> "Interval":
        return span(-self.hi, -self.lo)

    def __add__(self, other: Any) -> "Interval":
        other = self._operand(other)
        return span(add_down(self.lo, other.lo), add_up(self.hi, other.hi))

    def __sub__(self, other: Any) -> "Interval":
        return self + -self._operand(other)

    def __rsub__(self, other: Any) -> "Interval":
        return -self + other

    @standard_environment
    def __mul__(self, other: Any) -> "Interval":
        other = self._operand(other)
        return span(-_product_up(-self, other), _product_up(self, other))

    @standard_environment
    def __truediv__(self, other: Any) -> "Interval":
        """A divisor that holds zero gives the whole line."""
        other = self._operand(other)
        return span(-_quotient_up(-self, other), _quotient_up(self, other))

    def __rtruediv__(self, other: Any) -> "Interval":
        return self._operand(other) / self

    @standard_environment
    def __matmul__(self, other: Any) -> "Interval":
        if is_sparse(other):
            return span(*sparse_product(other, _ends(self), transposed=True))
        return span(*dense_product(_ends(self), _ends(as_interval(other))))

    @standard_environment
    def __rmatmul__(self, other: Any) -> "Interval":
        if is_sparse(other):
            return span(*sparse_product(other, _ends(self), transposed=False))
        return as_interval(other) @ self

    __radd__ = __add__
    __rmul__ = __mul__


def span(lo: Any, hi: Any) -> Interval:
    """An Interval on doubles that are known to be proper ends, with no check and no copy."""
    interval = object.__new__(Interval)
    interval.lo, interval.hi = np.asarray(lo), np.asarray(hi)
    return interval


def point(x: Floats) -> Interval:
    """Finite doubles as intervals of no width."""
    return span(x, x)


def at_least(lo: Any) -> Interval:
    return span(lo, np.full(np.shape(lo), np.inf))


def at_most(hi: Any) -> Interval:
    return span(np.full(np.shape(hi), -np.inf), hi)


def as_interval(value: Any) -> Interval:
    if isinstance(value, Enclosed):
        return span(value.lo, value.hi)
    return value if isinstance(value, Interval) else Interval(value)


def concatenate(parts: Iterable[Interval]) -> Interval:
    los, his = zip(*((part.lo, part.hi) for part in parts), strict=True)
    return span(np.concatenate(los), np.concatenate(his))


def check_ends(interval: Interval, lo_name: str, hi_name: str) -> None:
    """Refuse ends between which no real number lies."""
    at_lo, at_hi = locator(lo_name, interval.shape), locator(hi_name, interval.shape)
    refuse_where(np.isnan(interval.lo), at_lo, "is NaN")
    refuse_where(np.isnan(interval.hi), at_hi, "is NaN")
    refuse_where(interval.lo > interval.hi, at_lo, f"is greater than {hi_name}")
    refuse_where(interval.lo == np.inf, at_lo, "is +inf")
    refuse_where(interval.hi == -np.inf, at_hi, "is -inf")


def _ends(interval: Interval) -> Ends:
    return Ends(interval.lo, interval.hi)


def _enclose(values: Any, name: str) -> Enclosed:
    given = as_exact_array(values, name)
    return enclose(given, locator(name, given.shape))


def _product_up(a: Interval, b: Interval) -> Floats:
    with_lo = np.maximum(mul_ends_up(a.lo, b.lo), mul_ends_up(a.lo, b.hi))
    return np.maximum(with_lo, np.maximum(mul_ends_up(a.hi, b.lo), mul_ends_up(a.hi, b.hi)))


def _quotient_up(a: Interval, b: Interval) -> Floats:
    top = np.where(b.lo > 0, a.hi, -a.lo)
    ends = np.abs(b.lo), np.abs(b.hi)
    bottom = np.where(top > 0, np.minimum(*ends), np.maximum(*ends))
    return np.where((b.lo > 0) | (b.hi < 0), div_up(top, bottom), np.inf)
