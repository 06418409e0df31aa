"""One time step of x' = M x + q + u(t), with u(t) anywhere in a box.

With v = q + the box's centre, x(t) = z(t) + w(t). The path z follows z' = M z + v from x(0), and
w(t) is the integral of e^(M s) times the rest of u, for s from 0 to t.
"""

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.array import Interval, at_most, concatenate, point, span
from gpulp.interval.balls import exponential
from gpulp.interval.rounding import Floats

# The integral is cut into pieces on which M turns a vector by about this much, up to a limit.
_TURN, _MOST_GENERATORS = 1 / 32, 2**13


class Flow:
    """Support values of the states after `dt`, or with `tube` of those at any time until then."""

    def __init__(
        self, M: Interval, q: Interval, u: Interval, dt: Interval, box: Interval, tube: bool
    ) -> None:
        n = len(M)
        v = q + u.mid
        self.tube = tube
        augmented = concatenate([concatenate([M.T, v[None]]).T, point(np.zeros((1, n + 1)))])
        affine = _exponential(augmented * dt)
        self.matrix, self.shift = affine[:n, :n], affine[:n, n]
        self.generators, self.radii = _inputs(M, (u - u.mid).magnitude, dt)
        if tube:
            # A path stays within dt^2 / 8 max |z''| of its chord, and z'' = e^(M t) z''(0).
            bend = _growth(M, dt) @ point((M @ (M @ box + v)).magnitude)
            self.radii = (bend * dt * dt / 8 + at_most(self.radii)).hi
        _require_finite(point(self.radii))

    def costs(self, directions: Floats) -> Interval:
        """Those whose support values at time 0 `bounds` needs."""
        moved = _require_finite(point(directions) @ self.matrix)
        return concatenate([moved, point(directions)]) if self.tube else moved

    def bounds(self, directions: Floats, at_start: Floats) -> Floats:
        d, count = point(directions), len(directions)
        bounds = (d @ self.shift + at_most(at_start[:count])).hi
        if self.tube:
            bounds = np.maximum(bounds, at_start[count:])
        # The values of w(t) only grow in number with t, since u may rest at the centre.
        along = at_most((d @ self.generators).magnitude).sum(axis=1)
        return (along + point(np.abs(directions)) @ self.radii + at_most(bounds)).hi


def _inputs(M: Interval, radii: Floats, dt: Interval) -> tuple[Floats, Floats]:
    """G and e such that each w(dt) is G a + b, with |a| <= 1 and |b| <= e.

    Along d, w is at most the integral of |g(s)| radii, with g = d' e^(M s). On a piece of length h,
    |g| is below its chord plus s (h - s) / 2 max |g''|. So the trapezoid rule misses at most
    h^3 / 12 max |g''|.
    """
    n, used = len(M), np.flatnonzero(radii)
    if not len(used):
        return np.zeros((n, 0)), np.zeros(n)
    turn, pieces = M.magnitude.sum(axis=1).max() * dt.hi, 1
    while turn > _TURN * pieces and 2 * pieces * n <= _MOST_GENERATORS:
        pieces *= 2
    h = dt / pieces
    # e^(M h k) for each k, stacked. Doubling keeps the chains of products short.
    powers = point(np.eye(n))
    while len(powers) < pieces * n:
        powers = concatenate([powers, powers @ _exponential(M * (h * (len(powers) // n)))])
    curving = point((powers @ (M @ M)).magnitude) @ (_growth(M, h) @ radii)
    missed = at_most(curving.hi.reshape(pieces, n)).sum(axis=0) * (h * h * h / 12)

    weights = np.repeat([0.5, *[1.0] * (pieces - 1), 0.5], n)[:, None]
    stacked = concatenate([powers, _exponential(M * dt)])[:, used] * radii[used] * weights * h
    generators = span(*(np.hstack(np.split(end, pieces + 1)) for end in (stacked.lo, stacked.hi)))
    centres = _require_finite(generators).mid
    return centres, (missed + at_most((generators - centres).magnitude).sum(axis=1)).hi


def _growth(M: Interval, dt: Interval) -> Interval:
    """Its upper ends bound |e^(M t)| for 0 <= t <= dt: a negative diagonal only damps."""
    majorant = M.magnitude
    np.fill_diagonal(majorant, np.maximum(M.hi.diagonal(), 0))
    return point(_exponential(point(majorant) * dt).magnitude)


def _exponential(a: Interval) -> Interval:
    return _require_finite(exponential(_require_finite(a)))


def _require_finite(values: Interval) -> Interval:
    if not np.isfinite(values.magnitude).all():
        raise InputError("dt is too long for this M: the enclosure of the step overflows")
    return values
