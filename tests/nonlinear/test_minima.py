from fractions import Fraction

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside
from support.problems import references

import gpulp
from gpulp.nonlinear import Variable, cos, log, minimize


def assert_closed(found, minimum, tolerance=1e-6):
    assert found.status == "optimal"
    must_hold(found.lower_bound <= minimum <= found.upper_bound)
    assert found.upper_bound - found.lower_bound <= tolerance * max(1, abs(found.upper_bound))


@pytest.mark.parametrize("probing", [True, False])
def test_product_on_the_disc(backend, probing):
    x, y = Variable("x", -2, 2), Variable("y", -2, 2)
    found = minimize(x * y, [x**2 + y**2 <= 1], backend=backend, probing=probing, tolerance=1e-4)
    assert_closed(found, -0.5, 1e-4)
    must_hold(sum(Fraction(v) ** 2 for v in found.x) <= 1)


def test_planted_minimum_is_enclosed():
    rng = np.random.default_rng(0)
    for _ in range(12):
        x = [Variable(name, -4, 4) for name in "xy"]
        centre, decoy = (
            [Fraction(int(k), 7) for k in rng.integers(-20, 20, 2)],
            rng.uniform(-3, 3, 2),
        )
        near, far = (sum((v - c) ** 2 for v, c in zip(x, p, strict=True)) for p in (centre, decoy))
        found = minimize(
            near * (far + 0.01) + Fraction(1, 3), [x[0] * x[1] <= centre[0] * centre[1] + 1]
        )
        assert_closed(found, Fraction(1, 3))


def test_equations_hold_exactly_unless_they_are_relaxed():
    x, y = Variable("x", -2, 2), Variable("y", -2, 2)
    circle = [x**2 + y**2 == 1]
    exact = minimize(3 * x + 4 * y, circle, tolerance=1e-10)
    assert_closed(exact, -5, 1e-10)
    ends = (exact.x_enclosure * exact.x_enclosure).sum()
    must_hold(inside(1, ends))
    assert_closed(
        minimize(3 * x + 4 * y, circle, equality_tolerance=Fraction(21, 100), tolerance=1e-2),
        -5.5,
        1e-2,
    )


def test_point_that_misses_by_a_hair_is_never_an_upper_bound():
    x = Variable("x", 0, 1)
    must_hold(minimize(x, [x >= 1 + Fraction(1, 10**30)]).upper_bound == np.inf)
    assert minimize(x, [x**2 + Fraction(1, 10**400) == 0]).upper_bound == np.inf
    assert minimize(x, [x**2 >= 2]).status == "infeasible"


def test_bounds_that_are_no_doubles_are_respected():
    x = Variable("x", Fraction(1, 10), 1)
    assert_closed(minimize(x, tolerance=1e-15), Fraction(1, 10))


def test_objective_without_a_minimum_is_inconclusive():
    for objective in (log(Variable("x", 0, 1)), Variable("y")):
        found = minimize(objective)
        assert (found.status, found.lower_bound) == ("inconclusive", -np.inf)


def test_stopped_search_keeps_true_bounds():
    x, y, seen = Variable("x", -9, 7), Variable("y", -9, 7), []
    found = minimize(
        x**2 + y**2 + 20 * (2 - cos(5 * x + y) - cos(x * y)) - x * y,
        callback=lambda p: seen.append(p) or True,
    )
    must_hold(all(p.lower_bound <= 0 <= p.upper_bound for p in (*seen, found)))
    assert len(seen) <= 1


@pytest.mark.parametrize("name", ["ex14_2_1", "ex2_1_1", "ex6_1_2", "ex7_2_6", "ex9_2_4"])
def test_public_problem_agrees_with_ibex(data, name):
    [row] = (r for r in references(data / "globallib") if r["file"] == f"{name}.bch")
    problem = gpulp.read_minibex(data / "globallib" / row["file"])
    found = minimize(
        problem.objective, problem.constraints, problem.variables, equality_tolerance=1e-8
    )
    assert found.status == "optimal"
    assert found.lower_bound <= float(row["ibex_upper"])
    assert found.upper_bound >= float(row["ibex_lower"])
