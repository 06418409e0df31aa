"""Intervals so wide that taking the wrong end shows, and their exact arithmetic."""

import math
from fractions import Fraction

import numpy as np

from gpulp import Interval
from support.exact import rationals

INF = math.inf


def wide(rng, *shape, open_share=0.0):
    """Of every sign, with ends at zero and without width among them."""
    ends = rng.normal(size=(2, *shape)) * (rng.random((2, *shape)) < 0.9)
    lo, hi = np.sort(np.where(rng.random(shape) < 0.2, ends[0], ends), axis=0)
    is_open = rng.random((2, *shape)) < open_share
    return Interval(np.where(is_open[0], -INF, lo), np.where(is_open[1], INF, hi))


def corner(interval, rng):
    """Numbers at the ends, or far out where there is none."""
    ends = np.where(rng.random(interval.shape) < 0.5, interval.lo, interval.hi)
    return rationals(np.clip(ends, -1e9, 1e9))


def exact(interval):
    return np.array([rationals(interval.lo), rationals(interval.hi)])


@np.vectorize(otypes=[object])
def _times(a, b):
    return a * b if a and b else Fraction(0)


def times(a, b):
    """Of arrays whose first axis holds the two ends."""
    products = np.array([_times(x, y) for x in a for y in b])
    return np.array([products.min(axis=0), products.max(axis=0)])
