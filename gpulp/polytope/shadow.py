"""A polygon around a convex set in the plane, from its support values.

It is cut from proven half-planes in exact arithmetic, so their normals may be any.
"""

from collections.abc import Callable

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.rounding import Floats
from gpulp.polytope.polygon import around, in_doubles
from gpulp.polytope.support import Maxima

_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
# Of a coordinate's size: the maximisers are not known any better.
_NOISE = 2.0**-42
_ROUNDS = 64


def shadow(maximise: Callable[[Floats], Maxima], tolerance: float) -> Floats:
    """Between two neighbouring maximisers the normal of their chord is tried, until the boundary is
    within `tolerance` of each chord. That is a share of the set's width along each axis.
    """
    normals, (bounds, points) = _AXES, maximise(_AXES)
    if (bounds == -np.inf).any():
        return np.empty((0, 2))
    _require_range(bool(np.isfinite(bounds).all() and np.isfinite(points).all()))
    sizes = np.maximum(np.abs(bounds[:2]), np.abs(bounds[2:]))
    # In these units a distance of 1 may be left.
    units = np.maximum(tolerance * (bounds[:2] / 2 + bounds[2:] / 2), _NOISE * sizes + 1e-320)
    weights = np.maximum(units.min() / units, 1e-300)
    open_after = np.ones(4, dtype=bool)
    for _ in range(_ROUNDS):
        inner, own = points / units, _unit(normals / weights)
        chords, following = np.roll(inner, -1, axis=0) - inner, np.roll(own, -1, axis=0)
        new = _unit(chords[:, ::-1] * [1, -1])
        # The triangle between a chord and its two lines is at most this high.
        heights = np.hypot(*chords.T) * np.minimum(_cross(own, new), _cross(new, following))
        open_after &= heights > 1
        if not len(split := np.flatnonzero(open_after)):
            break
        tried = new[split] * weights
        found = maximise(tried)
        _require_range(bool(np.isfinite(found.bounds).all() and np.isfinite(found.points).all()))
        open_after[split] = ((found.points / units - inner[split]) * new[split]).sum(axis=1) > 1
        normals, bounds, points, open_after = (
            np.insert(old, split + 1, more, axis=0)
            for old, more in (
                (normals, tried),
                (bounds, found.bounds),
                (points, found.points),
                (open_after, open_after[split]),
            )
        )
    kept = _needed(_unit(normals / weights), points / units) | (normals == 0).any(axis=1)
    vertices = in_doubles(around(normals[kept], bounds[kept], (points / len(points)).sum(axis=0)))
    _require_range(vertices is not None)
    assert vertices is not None
    return vertices


def _needed(normals: Floats, points: Floats) -> Floats:
    """False for lines that only touch a corner which their neighbours form as well."""
    needed, before = np.ones(len(normals), dtype=bool), 0
    (nx, ny), (px, py) = normals.T.tolist(), points.T.tolist()
    for k in range(1, len(normals)):
        after = (k + 1) % len(normals)
        gaps = (nx[i] * (px[i] - px[k]) + ny[i] * (py[i] - py[k]) for i in (before, after))
        sine = nx[before] * ny[after] - ny[before] * nx[after]
        needed[k] = not (nx[k] and ny[k] and sum(map(abs, gaps)) < sine / 4)
        before = k if needed[k] else before
    return needed


def _unit(vectors: Floats) -> Floats:
    return vectors / np.hypot(*vectors.T)[:, None]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _require_range(inside: bool) -> None:
    if not inside:
        raise InputError("the shadow has no bounds within the range of a double")
