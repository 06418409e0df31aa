"""From rationals back to doubles."""

import math
import sys
from fractions import Fraction
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats
from gpulp.proof.rational import Rational, Vector


def as_fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _rounded(vector: Vector, direction: int) -> Floats:
    pairs = (
        (int(v.numerator), int(v.denominator * vector.scale)) if v else (0, 1)
        for v in vector.values
    )
    return np.array([_quotient(p, q, direction) for p, q in pairs], dtype=float) + 0.0


def _quotient(p: int, q: int, direction: int) -> float:
    """p / q for q > 0, rounded up, down, or with `direction` 0 to nearest."""
    try:
        near = p / q
    except OverflowError:
        near = sys.float_info.max * (1 if p > 0 else -1)
    a, b = near.as_integer_ratio()
    return math.nextafter(near, direction * math.inf) if direction * (p * b - a * q) > 0 else near


def enclosure(vector: Vector) -> Interval:
    return span(_rounded(vector, -1), _rounded(vector, 1))


def rounded(value: Rational, direction: int) -> float:
    return _quotient(int(value.numerator), int(value.denominator), direction) + 0.0


def nearest(vector: Vector) -> Floats:
    return _rounded(vector, 0)


def as_ray(vector: Vector) -> NDArray[Any]:
    """A positive multiple, exactly: in doubles if they can hold one, and otherwise in Fractions."""
    common = gmpy2.lcm(*(value.denominator for value in vector.values))
    integers = [int(value * common) for value in vector.values]
    divisor = math.gcd(*integers)
    integers = [value // divisor for value in integers]
    unit = 2 ** (max(map(abs, integers)).bit_length() - 1)
    fractions = [Fraction(value, unit) for value in integers]
    doubles = [float(value) for value in fractions]
    return np.array(doubles) if doubles == fractions else np.array(fractions, dtype=object)
