"""Random projectahedra, and their support values by the exact solver of the tests."""

import itertools
from fractions import Fraction

import numpy as np

from support.exact import rationals, solve_exactly


def polygon(rng, corners=5, flat=0.0, thin=1.0):
    """Around the origin. With `flat`, each edge gets a vertex that stands that far off it."""
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    points = (np.cos(angles) + 1j * thin * np.sin(angles)) * np.exp(1j * rng.uniform(0, 7))
    edges = np.roll(points, -1) - points
    if flat:
        points = np.append(points, points + edges * (rng.uniform(0.2, 0.8, corners) - 1j * flat))
    return np.column_stack([points.real, points.imag])


def ring(rng, n, **shape):
    return {(j, (j + 1) % n): polygon(rng, **shape) for j in range(n)}


def inequalities(polygons, n):
    """Every line through two vertices that has all others on one side, and the bounding boxes."""
    rows, sides = [], []
    for plane, vertices in polygons.items():
        points = rationals(vertices)
        normals = [(q[1] - p[1], p[0] - q[0], p) for p, q in itertools.permutations(points, 2)]
        for a, b, through in [
            *normals,
            *((a, b, None) for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1))),
        ]:
            side = max(points @ [a, b])
            if through is None or side == through @ [a, b]:
                rows.append(np.zeros(n, dtype=object))
                rows[-1][list(plane)] = a, b
                sides.append(side)
    return np.array(rows), np.array(sides)


def exact_maximum(polygons, direction):
    rows, sides = inequalities(polygons, len(direction))
    free = [np.inf] * len(direction)
    costs = [-Fraction(d) for d in direction]
    answer = solve_exactly(costs, rows, [-np.inf] * len(rows), sides, np.negative(free), free)
    return -answer.optimum, answer.x


def holds(vertices, point):
    """Whether a counter-clockwise polygon holds a rational point."""
    corners, point = rationals(vertices), np.asarray(point)
    edges, offsets = np.roll(corners, -1, axis=0) - corners, point - corners
    boxed = (corners.min(axis=0) <= point).all() and (point <= corners.max(axis=0)).all()
    return boxed and (edges[:, 0] * offsets[:, 1] >= edges[:, 1] * offsets[:, 0]).all()


def exponential_series(a, terms=45):
    """For |a| < 4 it misses e^a by less than 1e-28."""
    total = power = rationals(np.eye(len(a)))
    for k in range(1, terms):
        power = power @ a / k
        total = total + power
    return total
