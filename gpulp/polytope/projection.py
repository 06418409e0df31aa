"""Which half-planes to cut a shadow from."""

from collections.abc import Callable

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.rounding import Floats
from gpulp.proof.flow import Flow
from gpulp.proof.shadow import AXES, ShadowClaims

# Of a coordinate's size: the maximisers are not known any better.
_NOISE = 2.0**-42
_ROUNDS = 64


def project(claims: ShadowClaims, maximise: Callable[[Floats], Floats], tolerance: float) -> Floats:
    """Between two neighbouring maximisers the normal of their chord is tried, until the boundary is
    within `tolerance` of each chord. That is a share of the set's width along each axis.

    `maximise` adds the half-planes of some normals to the claims, and returns their maximisers.
    """
    points = maximise(AXES)
    normals, bounds = AXES, claims.bounds
    if (bounds == -np.inf).any():
        return np.empty((0, 2))
    # The half-planes of the claims, counter-clockwise.
    order = np.arange(4)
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
        _require_range(bool(np.isfinite(claims.bounds).all() and np.isfinite(found).all()))
        open_after[split] = ((found / units - inner[split]) * new[split]).sum(axis=1) > 1
        open_after = np.insert(open_after, split + 1, open_after[split])
        points = np.insert(points, split + 1, found, axis=0)
        order = np.insert(order, split + 1, len(order) + np.arange(len(split)))
        normals = claims.normals[order]
    kept = _needed(_unit(normals / weights), points / units) | (normals == 0).any(axis=1)
    vertices = claims.polygon(order[kept], (points / len(points)).sum(axis=0))
    _require_range(vertices is not None)
    assert vertices is not None
    return vertices


def maximisers_after(flow: Flow, directions: Floats, at_start: Floats) -> Floats:
    """About where the directions are greatest after a step, from the maximisers of its costs."""
    count = len(directions)
    points = at_start[:count] @ flow.matrix.mid.T + flow.shift.mid
    if flow.tube:
        stayed = ((at_start[count:] - points) * directions).sum(axis=1) > 0
        points = np.where(stayed[:, None], at_start[count:], points)
    by_inputs = np.sign(directions @ flow.generators) @ flow.generators.T
    return points + by_inputs + np.sign(directions) * flow.radii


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
