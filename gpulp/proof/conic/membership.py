"""Whether a whole box lies in the cones. Each of them is its own dual."""

import numpy as np

from gpulp.interval.array import Interval, span
from gpulp.interval.definite import are_semidefinite, inverse_roots
from gpulp.interval.rounding import mul_down, mul_up, sum_up
from gpulp.model.conic.cones import Layout


def in_cones(layout: Layout, box: Interval, dual: bool) -> bool:
    """True is proven. Free entries are not looked at."""
    if dual and layout.semidefinite:
        half = 1 / layout.multiplicity
        box = span(mul_down(box.lo, half), mul_up(box.hi, half))
    if not np.isfinite(box.magnitude).all():
        return False
    return all(_TESTS[kind](box[places]) for kind, places in layout.groups)


def _in_quadratic(blocks: Interval, heads: int) -> bool:
    """t t >= |w|^2 with one head t >= 0, or 2 u v >= |w|^2 with two heads u, v >= 0."""
    least = blocks.lo[:, :heads]
    if not (least >= 0).all():
        return False
    # Both sides are scaled alike, so that the squares stay in range.
    scale = (inverse_roots(least[:, 0]) * inverse_roots(least[:, -1]))[:, None]
    least, tail = mul_down(least, scale), mul_up(blocks.magnitude[:, heads:], scale)
    product = mul_down(mul_down(least[:, 0], least[:, -1]), float(heads))
    return bool((product >= sum_up(mul_up(tail, tail), 1)).all())


_TESTS = {
    "nonnegative": lambda blocks: bool((blocks.lo >= 0).all()),
    "second_order": lambda blocks: _in_quadratic(blocks, 1),
    "rotated": lambda blocks: _in_quadratic(blocks, 2),
    "semidefinite": are_semidefinite,
}
