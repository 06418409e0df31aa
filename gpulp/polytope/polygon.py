"""Convex polygons in exact rationals: lists of vertices, counter-clockwise."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from gmpy2 import mpq

from gpulp.interval.rounding import Floats
from gpulp.proof.exact.doubles import enclosure
from gpulp.proof.exact.program import Rational, Vector

Point = tuple[Rational, Rational]
Polygon = list[Point]


def hull(points: Iterable[Point]) -> Polygon:
    """Andrew's monotone chain. A segment has two vertices, and a point one."""
    ordered = sorted(set(points))

    def chain(run: Iterable[Point]) -> Polygon:
        kept: Polygon = []
        for x, y in run:
            while len(kept) > 1:
                (x0, y0), (x1, y1) = kept[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                kept.pop()
            kept.append((x, y))
        return kept[:-1]

    return chain(ordered) + chain(reversed(ordered)) or ordered


def _edges(polygon: Polygon) -> Iterator[tuple[Point, Point]]:
    return itertools.pairwise(polygon + polygon[:1] if len(polygon) > 1 else [])


def half_planes(polygon: Polygon) -> Iterator[tuple[Rational, Rational, Rational]]:
    """a x + b y <= c with |a| + |b| = 1. With the bounding box they describe the polygon."""
    for (x0, y0), (x1, y1) in _edges(polygon):
        length = abs(x1 - x0) + abs(y1 - y0)
        a, b = (y1 - y0) / length, (x0 - x1) / length
        yield a, b, a * x0 + b * y0


def bloated(polygon: Polygon, radii: Point) -> Polygon:
    """The Minkowski sum with a rectangle."""
    corners = list(itertools.product(*((-radius, radius) for radius in radii)))
    return hull((x + dx, y + dy) for x, y in polygon for dx, dy in corners)


def around(normals: Floats, bounds: Floats, centre: Floats) -> Polygon:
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
    for (a0, b0), (a1, b1) in _edges(hull(poles)):
        determinant = a0 * b1 - a1 * b0
        vertices.append((cx + (b1 - b0) / determinant, cy + (a0 - a1) / determinant))
    return vertices


def in_doubles(polygon: Polygon) -> Floats | None:
    """A polygon that holds this one, or None if it is out of their range."""
    ends = enclosure(Vector([value for vertex in polygon for value in vertex], 1))
    if not np.isfinite(ends.magnitude).all():
        return None
    boxes = np.stack([ends.lo, ends.hi], axis=1).reshape(-1, 2, 2).tolist()
    corners = (c for xs, ys in boxes for c in itertools.product(map(mpq, xs), map(mpq, ys)))
    return np.array(hull(corners), dtype=float).reshape(-1, 2)
