"""Convex polygons in exact rationals: lists of vertices, counter-clockwise."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

# gmpy2's mpq.
Rational = Any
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


def edges(polygon: Polygon) -> Iterator[tuple[Point, Point]]:
    return itertools.pairwise(polygon + polygon[:1] if len(polygon) > 1 else [])


def half_planes(polygon: Polygon) -> Iterator[tuple[Rational, Rational, Rational]]:
    """a x + b y <= c with |a| + |b| = 1. With the bounding box they describe the polygon."""
    for (x0, y0), (x1, y1) in edges(polygon):
        length = abs(x1 - x0) + abs(y1 - y0)
        a, b = (y1 - y0) / length, (x0 - x1) / length
        yield a, b, a * x0 + b * y0


def bloated(polygon: Polygon, radii: Point) -> Polygon:
    """The Minkowski sum with a rectangle."""
    corners = list(itertools.product(*((-radius, radius) for radius in radii)))
    return hull((x + dx, y + dy) for x, y in polygon for dx, dy in corners)
