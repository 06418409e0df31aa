import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, rationals, solve_exactly

import gpulp
from gpulp.interval.array import point
from gpulp.model.terms import Terms
from gpulp.nonlinear import Variable, exp, log, minimize_separable, sin, sqrt


def polynomial(coefficients):
    return lambda t: sum(c * t ** (k + 1) for k, c in enumerate(coefficients))


def planted(rng, m, n):
    """Quartics whose linear parts make a chosen point optimal, with its exact value.

    Some variables and some inequalities are active there.
    """
    A, x = rationals(rng.uniform(-0.5, 0.5, (m, n))), rationals(rng.uniform(-1, 5, n).clip(0))
    y, kind = rationals(rng.normal(size=m) * 10), rng.integers(3, size=m)
    y[kind == 2] = 0
    slopes = A.T @ y + (x == 0) * rationals(rng.random(n))
    terms = []
    for point_j, slope, (b, d) in zip(x, slopes, rationals(rng.uniform(1, 2, (n, 2))), strict=True):
        a = slope - (2 * b * point_j - 3 * point_j**2 + 4 * d * point_j**3)
        terms.append(polynomial([a, b, -1, d]))
    s = A @ x
    lower = np.where((kind == 0) | (y > 0), s, s - 1)
    upper = np.where((kind == 0) | (y < 0), s, np.inf)
    return (terms, A, lower, upper), sum(f(v) for f, v in zip(terms, x, strict=True))


def assert_closed(result, optimum, tolerance=1e-9):
    assert result.status == "optimal", result.message
    must_hold(result.lower_bound <= optimum <= result.upper_bound)
    assert result.upper_bound - result.lower_bound <= tolerance * max(1, abs(optimum))


@pytest.mark.parametrize(
    ("m", "n", "upper"), [(1, 2, 9), (5, 10, 1000), (5, 10, None), (20, 40, 1e20)]
)
def test_every_stage_encloses_the_exact_minimum(m, n, upper):
    problem, optimum = planted(np.random.default_rng(m + n), m, n)
    result = minimize_separable(*problem, 0, upper)
    assert_closed(result, optimum)
    must_hold(all(stage.lower_bound <= optimum <= stage.upper_bound for stage in result.stages))
    assert len(result.stages) < 25


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_to_the_last_bit_and_the_box_holds_a_feasible_point(seed):
    problem, optimum = planted(np.random.default_rng(seed), 2, 4)
    result = minimize_separable(*problem, 0, 10, tolerance=0)
    must_hold(result.lower_bound <= optimum <= result.upper_bound)
    assert result.upper_bound < result.lower_bound + 1e-09
    box = result.x_enclosure
    assert solve_exactly([0] * 4, *problem[1:], box.lo.clip(0), box.hi).status == "optimal"


ONES = np.ones((1, 4))
FLOWS = np.vstack([np.kron(np.eye(2), np.ones(2)), np.kron(np.ones(2), np.eye(2))])


@pytest.mark.parametrize(
    ("term", "rows", "columns", "optimum"),
    [
        (lambda t: t * log(t), (ONES, 1, 1), (0, None), -math.log(4)),
        (lambda t: -log(t), (ONES, None, 8), (None, None), -4 * math.log(2)),
        (lambda t: 1 / t, (ONES, None, 2), (0, None), 8),
        (lambda t: -sqrt(t), (ONES, None, 16), (0, 99), -8),
        (lambda t: t**1.5, (ONES, 16, None), (0, None), 32),
        (lambda t: t**1.25 + t, (ONES, 64, None), (0, None), 192),
        (lambda t: exp(t), (ONES, 4, 4), (0, 1000), 4 * math.e),
        (lambda t: abs(3 * t - 1), (ONES, 8, 8), (-100, 100), 20),
        (lambda t: t**4 - 4 * t**3 + 6 * t**2 - 4 * t, (None, None, None), (None, None), -4),
        (lambda t: t**2, (FLOWS, Fraction(2, 3), Fraction(2, 3)), (0, None), Fraction(4, 9)),
        (lambda t: t**2, (ONES, 4, 4), (0, 1), 4),
        (lambda t: t**2, (ONES, 0, None), (Fraction(1, 3), 1), Fraction(4, 9)),
        (lambda t: 2 * t + 1, (ONES, 3, None), (0, None), 10),
    ],
)
def test_known_minima(term, rows, columns, optimum):
    assert_closed(minimize_separable([term] * 4, *rows, *columns), optimum)


def test_free_linear_variable_gets_a_bound():
    terms = [lambda t: t**2, lambda t: t * Fraction(1, 3)]
    assert_closed(minimize_separable(terms, [[3, 1]], 1, 1, None, None), Fraction(1, 12))


@pytest.mark.parametrize(
    ("term", "bound", "optimum"),
    [
        (lambda t: t**4 - 2 * t**2, 2, -2),
        (lambda t: -abs(t), 1, -2),
        (lambda t: -(t**2), 3, -18),
        # A dip that no grid point sees.
        (lambda t: t**2 - 9 * exp(-1e8 * (t - 0.7) ** 2), 1, -8.02),
    ],
)
def test_term_that_is_not_convex_leaves_true_bounds_and_is_named(term, bound, optimum):
    result = minimize_separable([term, term], [[1, 1]], 0, 0, -bound, bound)
    assert result.status == "inconclusive"
    assert "terms[0] is not convex near" in result.message
    assert -np.inf < result.lower_bound <= optimum <= result.upper_bound + 1e-6


@pytest.mark.parametrize(
    ("terms", "rest", "status"),
    [
        ([lambda t: t**2] * 4, (ONES, 5, 5, 0, 1), "infeasible"),
        ([lambda t: t**2] * 4, (ONES, 4 + Fraction(1, 10**30), None, 0, 1), "infeasible"),
        ([log], (None, None, None, -2, -1), "infeasible"),
        ([lambda t: t**2, lambda t: -t], ([[1, 1]], 0, None, None, None), "unbounded"),
        ([lambda t: -log(t)], (None, None, None, 1, None), "inconclusive"),
        ([lambda t: 1 / t], ([[1]], 0, 0, 0, 1), "inconclusive"),
    ],
)
def test_other_outcomes(terms, rest, status):
    assert minimize_separable(terms, *rest).status == status


def test_time_limit_claims_nothing_unproven():
    result = minimize_separable([lambda t: t**2], None, None, None, 1, 2, time_limit=0)
    assert (result.status, result.upper_bound, result.x) == ("inconclusive", np.inf, None)
    assert "time limit" in result.message


FUNCTIONS = [
    lambda t, f: t**4 - 3 * t**3 + t / 7,
    lambda t, f: t * f.log(t) + 1 / (t + 1),
    lambda t, f: f.exp(-t) * f.sin(3 * t) + t**2 / 16,
    lambda t, f: f.sqrt(t) ** 3 - 2 * t**0.75 + abs(t - 2),
    lambda t, f: (t**2 + 1) / (t**3 + t) + f.cos(t) + t**2,
]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("upper", [3, np.inf])
def test_tilted_minimum_is_below_every_value_and_near_the_least(function, upper):
    rng, nonlinear = np.random.default_rng(0), gpulp.nonlinear
    terms = Terms([lambda t: function(t, nonlinear)], gpulp.Interval([0], [upper]))
    with gmpy2.context(precision=200):
        for price in rng.normal(size=20):
            [bound], [at] = terms.least(point(np.array([price])), rng.uniform(0, 3, 1), 0.0)
            points = map(gmpy2.mpfr, [at, *rng.uniform(0, min(upper, 30), 50)])
            values = [function(t, gmpy2) - price * t for t in points if t > 0]
            must_hold(bound <= min(values))
            assert at == 0 or values[0] - bound < 1e-9
            value, slope = terms.evaluate(point(np.array([[t := rng.uniform(0.1, 3)]])))
            t, h = gmpy2.mpfr(t), gmpy2.mpfr(2) ** -80
            must_hold(inside(Fraction(*function(t, gmpy2).as_integer_ratio()), value))
            difference = (function(t + h, gmpy2) - function(t - h, gmpy2)) / (2 * h)
            must_hold(inside(Fraction(*difference.as_integer_ratio()), slope))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (sin, "terms must list a function"),
        ([], "terms must list a function"),
        ({sin, abs}, "terms must be in an order"),
        ([sin], "terms has 1 entries, but A has 2 columns"),
        ([sin, 3], r"terms\[1\] must be a function"),
        ([sin, math.exp], r"terms\[1\]: an expression supports"),
        ([sin, np.exp], r"terms\[1\]: .*gpulp.nonlinear"),
        ([sin, lambda t: max(t, 0)], r"terms\[1\]: "),
        ([sin, lambda t: None], r"terms\[1\]: its value"),
        ([sin, lambda t: t * Variable("y")], r"terms\[1\] depends on another variable"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(gpulp.InputError, match=message):
        minimize_separable(terms, [[1, 1]], 0, 1, 0, 1)
