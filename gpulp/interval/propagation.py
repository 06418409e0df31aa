"""Bounds that the rows of a linear program imply for its unbounded variables."""

import numpy as np

from gpulp import _native
from gpulp.interval.array import Interval, span
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.matrix import IntervalMatrix

# Passes stop after about this many entries, a fraction of a second.
_WORK = 10**7


def implied_box(a: IntervalMatrix, box: Interval) -> Interval:
    """Fill in the infinite sides of a box of z = (x, s), keeping every z in it with s = A x."""
    lo, hi = box.lo.copy(), box.hi.copy()
    open_lo, open_hi = np.isinf(lo), np.isinf(hi)
    n = a.shape[1]
    infinite = np.count_nonzero(open_lo[:n]) + np.count_nonzero(open_hi[:n])
    for _ in range(2 + _WORK // (a.mid.size + len(lo) + 1)):
        _native.propagate(cpu_path(), a, open_lo, open_hi, lo, hi)
        before, infinite = infinite, np.isinf(lo[:n]).sum() + np.isinf(hi[:n]).sum()
        if infinite == before:
            break
    return span(lo, hi)
