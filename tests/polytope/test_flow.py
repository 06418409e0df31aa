import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm
from support.containment import must_hold
from support.exact import inside, rationals
from support.regions import exponential_series, ring

import gpulp
from gpulp.interval.balls import exponential
from gpulp.polytope import Projectahedron

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def test_exponential_holds_that_of_each_matrix():
    rng = np.random.default_rng(0)
    for radius in (0, 0, 1e-6):
        a = rng.uniform(-1, 1, (3, 3))
        found = exponential(family := gpulp.Interval(a - radius, a + radius))
        member = np.where(rng.random((3, 3)) < 0.5, family.lo, family.hi)
        must_hold(inside(exponential_series(rationals(member)), found))
        assert found.width.max() < 1e-13 + 100 * radius


def test_step_holds_the_exact_image_of_each_corner():
    M, q, dt = np.array([[-0.1, 1], [-2, -0.3]]), np.array([0.5, -1]), Fraction(7, 10)
    affine = exponential_series(rationals(np.block([[M, q[:, None]], [np.zeros(3)]])) * dt)[:2]
    corners = rationals(SQUARE) @ affine[:, :2].T + affine[:, 2]
    moved = Projectahedron({(0, 1): SQUARE}).step(M, dt, q, tolerance=1e-10)
    must_hold(moved.contains(corners).all())
    assert not moved.contains(corners + (corners - corners.mean(axis=0)) / 10**8).any()


def test_input_may_switch_within_the_step():
    # With x'' = u and |u| <= 1, x - x' / 2 gains the integral of |s - 1/2|. A constant u gains 0.
    origin, u = Projectahedron({(0, 1): [[0, 0]]}), gpulp.Interval([0, -1], [0, 1])
    claimed = origin.step([[0, 1], [0, 0]], 1, u=u).support([1, -0.5])
    must_hold(claimed >= 0.25)
    assert claimed <= 0.251


def test_input_is_bounded_where_the_trapezoid_rule_falls_short():
    # x'' = -x + u from rest: the integral of sin over half a turn is 2, and sin is concave.
    origin, u = Projectahedron({(0, 1): [[0, 0]]}), gpulp.Interval([0, -1], [0, 1])
    claimed = origin.step([[0, 1], [-1, 0]], math.pi, u=u).support([1, 0])
    must_hold(claimed >= 2)
    assert claimed <= 2.001


def test_tube_holds_the_arc_between_its_ends():
    start = Projectahedron({(0, 1): [[math.cos(0.25), math.sin(0.25)]]})
    claimed = start.step([[0, 1], [-1, 0]], 0.5, tube=True).support([1, 0])
    must_hold(claimed >= 1)
    assert claimed <= 1.02


def test_stiff_system_gets_a_useful_step():
    u = gpulp.Interval(-1, 1)
    moved = Projectahedron({(0, 1): SQUARE}).step([[-1000, 0], [1, -1]], 1, u=u)
    claimed = moved.support([1, 0])
    must_hold(claimed >= 0.001)
    assert claimed <= 0.0011


@pytest.mark.parametrize("tube", [False, True])
def test_paths_under_switching_inputs_stay_inside(tube):
    rng, n, dt, parts = np.random.default_rng(3), 3, 0.3, 6
    region, M, q = Projectahedron(ring(rng, n)), rng.normal(size=(n, n)), rng.normal(size=n)
    u = gpulp.Interval([-0.2, 0, 0.1], [0.2, 0, 0.4])
    moved = region.step(M, dt, q, u, tube=tube, planes=[(0, 1), (0, 2), (2, 1)])
    assert moved.planes == ((0, 1), (0, 2), (2, 1))
    flow = expm(np.block([[M, np.eye(n)], [np.zeros((n, 2 * n))]]) * dt / parts)[:n]
    x = np.array([region.vertex(d).x_enclosure.mid for d in rng.normal(size=(40, n))]) * (1 - 1e-9)
    for part in range(parts):
        x = np.hstack([x, q + np.where(rng.random(x.shape) < 0.5, u.lo, u.hi)]) @ flow.T
        if tube or part == parts - 1:
            must_hold(moved.contains(x).all())
    assert tube or (moved.support(np.eye(n)) < x.max(axis=0) + 0.2).all()
