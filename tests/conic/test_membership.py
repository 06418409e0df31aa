"""The cones and the equations against rationals, at the last bits and on wide boxes."""

import itertools
from fractions import Fraction

import flint
import numpy as np
import pytest
from support.cones import is_quadratic, is_semidefinite
from support.containment import generators, must_hold, pick
from support.exact import inside
from support.exaggeration import under_each_exaggeration

from gpulp import Interval
from gpulp.interval import definite
from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import standard_environment
from gpulp.model.conic.cones import Layout, triangle
from gpulp.proof.conic import membership

in_cones = standard_environment(membership.in_cones)
enclose_short_solution = standard_environment(definite.enclose_short_solution)
exactly = np.vectorize(Fraction, otypes=[object])


def corners(box):
    return itertools.product(*map(set, zip(box.lo.ravel(), box.hi.ravel(), strict=True)))


@pytest.mark.parametrize("heads", [1, 2])
def test_quadratic_cone_is_decided_to_a_few_bits(heads):
    proven = 0
    for rng in generators(1500):
        unit = pick(rng, [1, 1, 1e-200, 1e200, 5e-322])
        tail, other = rng.normal(size=rng.integers(1, 4)), rng.uniform(0.1, 9)
        head = np.linalg.norm(tail) if heads == 1 else tail @ tail / 2 / other
        block = unit * np.r_[head * (1 + 1e-16 * rng.integers(-3, 6)), [other] * (heads - 1), tail]
        layout = Layout(0, 0, *[(len(block),) * (heads == k) for k in (1, 2)])
        if in_cones(layout, Interval(block), False):
            must_hold(is_quadratic(block, heads))
            proven += 1
    assert proven > 300


@pytest.mark.parametrize("dual", [False, True])
def test_matrix_near_the_boundary_is_never_taken_for_inside(dual):
    for rng in generators(300):
        order = int(rng.integers(1, 7))
        factor = rng.normal(size=(order, order - 1))
        margin = pick(rng, [-1e-16, 0, 1e-16, 1e-15, 1e-12])
        units = 10.0 ** rng.integers(-70, 70, order)
        matrix = (factor @ factor.T + margin * order * np.eye(order)) * np.outer(units, units)
        layout = Layout(semidefinite=(order,))
        stored = matrix[np.tril_indices(order)]
        proven = in_cones(layout, Interval(stored * layout.multiplicity**dual), dual)
        must_hold(not proven or is_semidefinite(stored[triangle(order)]))
        assert proven or margin < 1e-12


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize(
    ("layout", "judge"),
    [
        (Layout(0, 2), lambda v: min(v) >= 0),
        (Layout(second_order=(3,)), lambda v: is_quadratic(v, 1)),
        (Layout(rotated=(3,)), lambda v: is_quadratic(v, 2)),
        (Layout(semidefinite=(1,)), lambda v: v[0] >= 0),
        (Layout(semidefinite=(2,)), lambda v: is_semidefinite(v[triangle(2)])),
    ],
)
def test_every_corner_of_a_wide_box_is_inside(layout, judge, dual):
    proven = 0
    for rng in generators(400):
        lo = rng.uniform(-1, 3, layout.size)
        box = Interval(lo, lo + rng.uniform(0, 1, layout.size) * (rng.random(layout.size) < 0.6))
        if in_cones(layout, box, dual):
            must_hold([judge(np.array(v) / layout.multiplicity**dual) for v in corners(box)])
            proven += 1
    assert proven > 5


def test_zero_rows_and_subnormal_entries():
    layout = Layout(semidefinite=(2,))
    assert in_cones(layout, Interval([0, 0, 3]), False)
    must_hold(not in_cones(layout, Interval([0, 5e-324, 3]), True))
    must_hold(not in_cones(layout, Interval([0, -5e-324, 3]), True))
    must_hold(not in_cones(layout, Interval([0, 0, 3], [np.inf, np.inf, 3]), False))


def test_norm_and_distance_are_upper_bounds():
    for rng in generators(200):
        v = rng.normal(size=rng.integers(1, 4)) * pick(rng, [1, 1e300, 1e-300, 1e-323])
        v[1:] *= pick(rng, [1, 1e-9])
        must_hold(Fraction(float(definite.norm_up(v))) ** 2 >= (exactly(v) ** 2).sum())
        factor = rng.normal(size=(2, 2))
        matrix = factor @ factor.T + pick(rng, [0, 1])
        distance = Fraction(float(definite.distance_to_square(matrix, factor)))
        must_hold(
            distance**2 >= ((exactly(matrix) - exactly(factor) @ exactly(factor).T) ** 2).sum()
        )


def test_small_squares_and_scaled_ends_are_not_lost():
    v = np.array([1, *[1.4e-8] * 6])
    must_hold(Fraction(float(definite.norm_up(v))) ** 2 >= (exactly(v) ** 2).sum())
    must_hold(not in_cones(Layout(rotated=(3,)), Interval([0, 1e300, 1e-300]), False))
    for rng in generators(300):
        ends = np.sort(rng.normal(size=2) * 10.0 ** rng.integers(-30, 1, 2))
        scale = np.array([pick(rng, [1, 2.0**-1000])])
        mid, radius = standard_environment(definite._scaled)(Interval(ends[:1], ends[1:]), scale)
        must_hold(abs(exactly(ends) * exactly(scale) - exactly(mid)) <= exactly(radius))


def stored(box):
    i, j = np.nonzero(box.magnitude)
    return IntervalMatrix.sparse(
        box.shape, i, j, Enclosed(box.mid[i, j], box.lo[i, j], box.hi[i, j])
    )


def solution(A, r):
    A, r = (
        flint.fmpq_mat([[flint.fmpq(*v.as_integer_ratio()) for v in row] for row in M])
        for M in (A, r[:, None])
    )
    return [Fraction(int(v.p), int(v.q)) for v in A.solve(r).entries()] if A.det() else None


@pytest.mark.parametrize("is_wide", [False, True])
def test_box_holds_the_solution_of_each_square_system(is_wide):
    proven = 0
    for rng in generators(150):
        n, width = int(rng.integers(1, 3)), pick(rng, [0, 1e-9, 0.1, 0.6])
        A, r = rng.normal(size=(n, n)), rng.normal(size=n)
        A, r = (Interval(v, v + width * rng.random(v.shape) * rng.integers(2)) for v in (A, r))
        box = enclose_short_solution(stored(A), r, rng.uniform(0.5, 4, n), is_wide)
        for member, sides in itertools.product(corners(A), corners(r)) if box is not None else ():
            exact = solution(np.reshape(member, (n, n)), np.array(sides))
            must_hold(exact is not None and all(inside(exact[j], box[j]) for j in range(n)))
        proven += box is not None
    assert proven > 90


@pytest.mark.parametrize("size", [3, 400])
def test_dependent_rows_never_succeed_and_independent_ones_do(size):
    for rng in generators(20 if size < 10 else 3):
        A = 3 * np.eye(size, size + 2) + np.eye(size, size + 2, 2) * rng.integers(1, 3)
        r, weights = Interval(rng.normal(size=size)), np.ones(size + 2)
        box = enclose_short_solution(stored(Interval(A)), r, weights)
        assert (Interval(A) @ box).contains(r).all()
        assert box.width.max() < 1e-12
        A[-1] = A[0] * 5 - A[1] * 7
        must_hold(enclose_short_solution(stored(Interval(A)), r, weights) is None)


@pytest.mark.parametrize("is_wide", [False, True])
def test_sharp_claims_survive_each_coarser_rounding(is_wide):
    def check():
        # A matrix of one entry attains every norm.
        for ends in ((0, 2), (-1e-9, 1)):
            must_hold(
                not in_cones(Layout(semidefinite=(1,)), Interval([ends[0] - 1e-9], [ends[1]]), True)
            )
        must_hold(not in_cones(Layout(semidefinite=(2,)), Interval([1, 1 + 1e-9, 1]), False))
        must_hold(not in_cones(Layout(rotated=(3,)), Interval([1, 2, 2 + 1e-9]), False))
        for sides in ([1, 1], [-1, 1], [-2, -1]):
            A, r = Interval([[1]], [[1.2]]), Interval(sides[:1], sides[1:])
            box = enclose_short_solution(stored(A), r, np.ones(1), is_wide)
            must_hold(
                box is None
                or all(inside(v / a, box[0]) for v in exactly(sides) for a in (1, Fraction(1.2)))
            )

    under_each_exaggeration(check, (2.0**-20, 0.75))
