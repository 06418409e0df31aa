from fractions import Fraction

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import assert_sound, inside, rationals
from support.problems import boxed, inexact, mixed

import gpulp
from gpulp import Interval, LinearProgram, solve
from gpulp.model.program import data_of


def corner(problem, radius, rng):
    """A member of the family with every number at an end, and equations kept."""
    c, A, row_lower, row_upper, *columns = problem

    def moved(values):
        return rationals(values) * (
            1 + Fraction(radius) * rationals(rng.choice([-1, 1], values.shape))
        )

    lower, upper = moved(row_lower), moved(row_upper)
    return moved(c), moved(A), lower, np.where(row_lower == row_upper, lower, upper), *columns


@pytest.mark.parametrize("method", ["tableau", "highs"])
@pytest.mark.parametrize("generate", [mixed, inexact])
def test_claims_hold_for_every_lp_of_the_family(generate, method):
    rng, statuses = np.random.default_rng(0), []
    for _ in range(70):
        problem, radius = generate(rng, 4), rng.choice([1e-6, 1e-2])
        result = solve(LinearProgram(*problem).with_radius(radius), method=method)
        statuses.append(result.status)
        for _ in range(3):
            assert_sound(result, corner(problem, radius, rng))
    assert min(statuses.count(status) for status in ("optimal", "infeasible", "unbounded")) >= 3


def test_gap_is_of_the_order_of_the_radius():
    lp = LinearProgram(*boxed(20, 15, np.random.default_rng(1)))
    result = solve(lp.with_radius(1e-8))
    assert result.status == "optimal"
    assert 1e-8 < (result.upper_bound - result.lower_bound) / abs(result.objective) < 1e-6


def test_equal_intervals_make_an_equation():
    side = Interval([2], [3])
    result = solve(
        LinearProgram(Interval([1], [1.5]), Interval([[0.9]], [[1.1]]), side, side, 0, None)
    )
    assert result.status == "optimal"
    must_hold(result.lower_bound <= 2 / Fraction(1.1))
    assert result.lower_bound > 1
    must_hold(4.5 / Fraction(0.9) <= result.upper_bound)
    assert result.upper_bound < 6


def test_radius_widens_what_it_should_and_no_more():
    third = Fraction(1, 3)
    lp = LinearProgram([third, 0], [[0, -7]], None, 5, 0, 2, offset=1)
    data = data_of(lp.with_radius(Fraction(1, 10)))
    for share in (Fraction(9, 10), Fraction(11, 10)):
        must_hold(inside(np.array([third, 0]) * share, data.c.enclosed))
        must_hold(inside(np.array([[0, -7]]) * share, data.matrix.to_dense()))
        must_hold(inside(5 * share, data.row_upper.enclosed))
    assert data.c.enclosed.hi.tolist() == pytest.approx([1.1 / 3, 0], abs=1e-15)
    assert (data.row_lower.enclosed.hi, data.col_upper.exact()) == (-np.inf, [2, 2])
    assert not data_of(lp).uncertain


def test_bounds_that_cross_by_less_than_a_double_do_not_become_an_equation():
    third = Fraction(1, 3)
    lp = LinearProgram([1], [[1]], third + Fraction(1, 10**30), third, 0, 9)
    assert solve(lp.with_radius(1e-3)).upper_bound == np.inf


@pytest.mark.parametrize("radius", [-1, np.nan, np.inf, [1, 2], "1"])
def test_bad_radius_is_refused(radius):
    with pytest.raises(gpulp.InputError, match="radius"):
        LinearProgram([1], [[1]], 0, 1, 0, 1).with_radius(radius)
