"""Projectahedra with rational, flat and empty polygons, against the textbook simplex."""

import math
from fractions import Fraction

import numpy as np
from support.containment import generators, must_hold, pick
from support.exact import rationals, solve_exactly
from support.regions import exponential_series, holds, inequalities

from gpulp import Interval
from gpulp.polytope import Projectahedron

N = 3


def numbers(rng, *shape):
    return rng.integers(-6, 7, shape) * pick(rng, [Fraction(1, 3), Fraction(0.1), Fraction(1)])


PLANES = [[[(0, 1), (2, 1)]], [[(0, 1), (1, 2), (2, 0)]], [[(0, 1), (1, 2)], [(1, 0)]]]


class Region:
    """Beside its exact rows. It may be the intersection of two, and may be bloated."""

    def __init__(self, rng):
        parts = []
        for planes in pick(rng, PLANES):
            radius = pick(rng, [0, 0, 0, Fraction(15, 7)])
            corners = [1, 2] if radius else [1, 2, 4, 5, 5, 6]
            polygons = {plane: numbers(rng, pick(rng, corners), 2) for plane in planes}
            own = Projectahedron(polygons, N).bloat(radius)
            square = radius * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]][: 4 if radius else 1])
            bloated = {key: (v[:, None] + square).reshape(-1, 2) for key, v in polygons.items()}
            parts.append((own, *inequalities(bloated, N)))
        regions, rows, sides = zip(*parts, strict=True)
        self.own = regions[0] & regions[-1]
        self.rows, self.sides = np.vstack(rows), np.concatenate(sides)

    def best(self, direction, lower=(-math.inf,) * N, upper=(math.inf,) * N):
        """The maximum within a box, and a maximiser."""
        open_sides = [-math.inf] * len(self.rows)
        answer = solve_exactly(
            -rationals(direction), self.rows, open_sides, self.sides, lower, upper
        )
        return -answer.optimum, answer.x and np.array(answer.x)


def check_regions(count):
    """Returns the largest excess of a support value, and the answers of is_empty."""
    excess, answers = 0, set()
    for rng in generators(count):
        region, d, transform = Region(rng), numbers(rng, N), numbers(rng, N, N)
        most, x = region.best(d)
        answers.add(empty := region.own.is_empty())
        must_hold(empty in (None, x is None))
        must_hold((support := region.own.support(d)) >= most)
        must_hold(region.own.support(d, transform) >= region.best(d @ transform)[0])
        doubles = d.astype(float)
        must_hold(region.own.support(Interval(doubles - 0.1, doubles)) >= region.best(doubles)[0])
        vertex = region.own.vertex(d)
        must_hold(vertex.lower_bound <= most <= vertex.upper_bound)
        if (box := vertex.x_enclosure) is not None:
            must_hold(x is not None and region.best(d, box.lo, box.hi)[0] == most)
        if x is not None:
            excess = max(excess, support - most)
            points = x + numbers(rng, 8, N) * Fraction(1, 10**20) * (rng.random((8, N)) < 0.5)
            exact = (points @ region.rows.T <= region.sides).all(axis=1)
            must_hold(region.own.contains(points) == exact)
    return excess, answers


def test_support_vertex_emptiness_and_membership():
    excess, answers = check_regions(40)
    assert excess < 1e-11
    assert answers == {True, False}


def check_images(count):
    checked = 0
    for rng in generators(count):
        region, transform, M, q = (
            Region(rng),
            numbers(rng, N, N),
            numbers(rng, N, N),
            numbers(rng, N),
        )
        dt, tube = Fraction(1, pick(rng, [7, 30])), rng.random() < 0.5
        u = Interval(*np.sort(rng.normal(size=(2, N)), axis=0) * pick(rng, [0, 1]))
        shadows = region.own.project((2, 0)), region.own.project((0, 1), transform)
        moved = region.own.step(M, dt, q, u, tube=tube, tolerance=1e-2)
        for d in ([1, 0, 0], [0, -1, 0], numbers(rng, N)):
            if (x := region.best(d)[1]) is None:
                break
            must_hold(holds(shadows[0], x[[2, 0]]) and holds(shadows[1], (transform @ x)[:2]))
            # The input switches halfway.
            for half in range(2):
                v = q + rationals(np.where(rng.random(N) < 0.5, u.lo, u.hi))
                field = np.vstack([np.column_stack([M, v]), [0] * (N + 1)])
                x = (exponential_series(field * dt / 2, 25) @ [*x, 1])[:N]
                must_hold(not (tube or half) or moved.contains(x))
            checked += 1
    return checked


def test_shadows_and_steps_hold_the_images_of_vertices():
    assert check_images(12) > 8
