"""Bounds that the rows of a linear program imply for its unbounded variables."""

from gpulp import _native
from gpulp.interval.array import Interval, span
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.matrix import IntervalMatrix

# Passes stop after about this many entries, a fraction of a second.
_WORK = 10**7


def implied_box(a: IntervalMatrix, box: Interval) -> Interval:
    """Fill in the infinite sides of a box of z = (x, s), keeping every z in it with s = A x."""
    lo, hi = box.lo.copy(), box.hi.copy()
    _native.propagate(cpu_path(), a, box, lo, hi, 2 + _WORK // (a.mid.size + len(lo) + 1))
    return span(lo, hi)
