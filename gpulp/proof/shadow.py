"""A polygon around a region's image in a plane. It is cut from proven half-planes, exactly."""

import itertools

import numpy as np
from gmpy2 import mpq

from gpulp.interval.array import Interval, point
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.polygon import Polygon, edges, hull
from gpulp.model.region import Inequalities
from gpulp.proof.doubles import enclosure
from gpulp.proof.flow import Flow
from gpulp.proof.rational import Vector
from gpulp.proof.support import SupportClaims

AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class ShadowClaims:
    """normals @ p <= bounds at each p = rows @ x, with x in the region or where a flow takes it.

    `rows` is a matrix of intervals, or of doubles that only picks two coordinates.
    """

    def __init__(self, region: Inequalities, rows: Interval | Floats, flow: Flow | None) -> None:
        self._region, self._rows, self._flow = region, rows, flow
        self.normals, self.bounds = np.empty((0, 2)), np.empty(0)
        self._asked: tuple[Floats, SupportClaims]

    def support(self, normals: Floats) -> SupportClaims:
        normals = np.nan_to_num(normals)
        if isinstance(self._rows, Interval):
            costs = point(normals) @ self._rows
        else:
            directions = normals @ self._rows
            costs = self._flow.costs(directions) if self._flow else point(directions)
        self._asked = normals, SupportClaims(self._region, costs)
        return self._asked[1]

    def by_support(self) -> None:
        """Appends the half-planes of the last `support`."""
        normals, claims = self._asked
        bounds = claims.bounds
        if self._flow and not (bounds == -np.inf).any():
            bounds = self._flow.bounds(normals @ self._rows, bounds)
        self.normals = np.concatenate([self.normals, normals])
        self.bounds = np.concatenate([self.bounds, bounds[: len(normals)]])

    def polygon(self, kept: Indices, centre: Floats) -> Floats | None:
        """From the kept half-planes. None unless they include the axes, and doubles can hold it."""
        if (self.bounds == -np.inf).any():
            return np.empty((0, 2))
        normals, bounds = self.normals[kept], self.bounds[kept]
        closed = (normals[:, None] == AXES).all(axis=2).any(axis=0).all()
        if not (closed and np.isfinite(bounds).all()):
            return None
        return _in_doubles(_around(normals, bounds, np.nan_to_num(centre)))


def _around(normals: Floats, bounds: Floats, centre: Floats) -> Polygon:
    """Holds every x with normals @ x <= bounds. The normals must leave no direction open.

    Seen from a point strictly inside, the lines that matter are the hull of their poles. A bound
    that does not clear `centre` is raised, which only adds points.
    """
    cx, cy = map(mpq, centre.tolist())
    poles = []
    for (nx, ny), bound in zip(normals.tolist(), bounds.tolist(), strict=True):
        a, b = mpq(nx), mpq(ny)
        room = mpq(bound) - a * cx - b * cy
        if room <= 0:
            room = (abs(a * cx) + abs(b * cy) or mpq(1, 2**1000)) / 2**60
        poles.append((a / room, b / room))
    vertices = []
    for (a0, b0), (a1, b1) in edges(hull(poles)):
        determinant = a0 * b1 - a1 * b0
        vertices.append((cx + (b1 - b0) / determinant, cy + (a0 - a1) / determinant))
    return vertices


def _in_doubles(polygon: Polygon) -> Floats | None:
    """A polygon that holds this one, or None if it is out of their range."""
    ends = enclosure(Vector([value for vertex in polygon for value in vertex], 1))
    if not np.isfinite(ends.magnitude).all():
        return None
    boxes = np.stack([ends.lo, ends.hi], axis=1).reshape(-1, 2, 2).tolist()
    corners = (c for xs, ys in boxes for c in itertools.product(map(mpq, xs), map(mpq, ys)))
    return np.array(hull(corners), dtype=float).reshape(-1, 2)
