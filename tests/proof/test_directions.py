"""Each rounding in Python errs on the safe side. The claims are sharp, or nothing would show."""

import itertools
import math
from fractions import Fraction

import flint
import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, rationals
from support.exaggeration import under_each_exaggeration
from support.invariant import assert_invariant_on_box, without_row_bounds

import gpulp
from gpulp import Interval, LinearProgram
from gpulp.interval import products
from gpulp.interval.balls import enclose_balls
from gpulp.interval.linear import contracted
from gpulp.lp.pipeline import solve_exactly
from gpulp.lp.report import report
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import data_of
from gpulp.model.system import System
from gpulp.nonlinear import Variable, minimize
from gpulp.nonlinear.reduction import Reducer
from gpulp.proof.boxes import Boxes
from gpulp.proof.claims import Claims
from gpulp.proof.dual_bound import reduced_costs
from gpulp.proof.rows import gomory_cuts, probed_box
from gpulp.proof.tree import TreeClaims
from gpulp.search.monitor import Monitor

THIRD = Fraction(1, 3)


def enclosed(*problem):
    return enclose_program(data_of(LinearProgram(*problem)))


@pytest.mark.parametrize(
    ("a", "b"),
    [((0.1, 0.1), (0.7, 0.7)), ((1, 3), (5, 9)), ((3, 3), (5, 9)), ((1e-200,) * 2, (1e-200,) * 2)],
)
def test_blas_product(a, b):
    def check():
        product = Interval([[a[0]]], a[1]) @ Interval([[b[0]]], b[1])
        must_hold(all(inside(Fraction(x) * Fraction(y), product) for x in a for y in b))
        # The centre is stored exactly, but a BLAS that flushes to zero could miss a tiny product.
        assert product.width > 0

    under_each_exaggeration(check, (2.0**-20, 1.0, 3.0))


def test_contraction():
    def check():
        contraction, first = np.array([[0.25]]), np.array([3.0])
        must_hold(not contracted(contraction, first, np.array([4.0]))[0])
        must_hold(contracted(contraction, first, np.array([4 + 1e-09]))[1] >= 1)

    under_each_exaggeration(check)


def test_numpy_pivot():
    A, ones = np.array([[-1, 1, 1], [2.0**-200, 1, 1]]), np.ones(3)

    def check():
        tableau = gpulp.Tableau(without_row_bounds(A, -1, 1), "numpy")
        tableau.pivot(0, 0)
        assert_invariant_on_box(tableau, A, -ones, ones)

    under_each_exaggeration(check)


def test_probing():
    lp = enclosed([2, -3], [[1, 1]], None, None, [1, 1], [9, 9], 1)

    def check():
        box = probed_box(lp, reduced_costs(lp, Interval([0])), -18.0)
        must_hold(box.hi[0] >= 4)
        must_hold(box.lo[1] <= 7)

    under_each_exaggeration(check)


@pytest.mark.parametrize("sign", [1, -1])
def test_gomory_cut(sign):
    """One equation in two whole columns and a real one, whose cut touches several points."""
    a, b, lower, upper = np.array([1, 1.75, -1.5]) * sign, 4.75 * sign, [1, 1, 1], [6, 4, 30]
    lp = enclosed([0, 0, 0], [a], b, b, lower, upper)
    points = [
        rationals([x, y, (Fraction(b) - Fraction(a[0] * x + a[1] * y)) / Fraction(a[2])])
        for x, y in itertools.product(range(1, 7), range(1, 5))
    ]

    def check():
        cuts = gomory_cuts(
            lp, np.array([[-1.0 * sign]]), np.array([4.5, 1, 1, b]), np.arange(3) < 2
        )
        for row, side in zip(rationals(cuts.A), cuts.upper, strict=True):
            claimed = max(row @ x for x in points if x[2] >= 1)
            must_hold(claimed <= side)
            assert side - 0.01 < claimed
        assert len(cuts.A) == 1

    under_each_exaggeration(check)


def test_relaxation_of_a_box():
    x = Variable("x")
    graph = (system := System(3 * x + 5, [], [x], 1)).graph

    def check():
        nodes = graph.lifted(np.array([[[1.0, 9.0]]]))
        nodes[0, graph.outputs[-1]] = -np.inf, 11
        Reducer("cpu", 1).minimise(boxes := Boxes(system, nodes), probing=True)
        must_hold(len(boxes) == 1)
        must_hold(boxes.nodes[0, graph.outputs[-1], 0] <= 8)
        must_hold(boxes.nodes[0, 0, 1] >= 2)

    under_each_exaggeration(check)


def test_condition():
    lp = LinearProgram([THIRD], [[3]], 1, None, 0, None)

    def check():
        found = gpulp.condition(lp)
        must_hold(inside(3, found.norm))
        must_hold(inside(9, found.condition))

    under_each_exaggeration(check)


def test_gap_is_not_understated():
    claims = Claims()
    claims.lower, claims.upper = 1.0, 1.5 + 1e-9

    def check():
        must_hold(not claims.gap_within(0.5))

    under_each_exaggeration(check)


def test_optimal_means_a_gap_of_at_most_the_decimal_1e_minus_9():
    claims, lp = Claims(), LinearProgram([1], None, None, None, 0, 1)
    statuses = []
    for claims.lower, claims.upper in (0.0, 1e-9), (0.0, math.nextafter(1e-9, 0)):
        statuses.append(
            report(lp, claims, None, None, "", False, pivots=0, backend="", method="").status
        )
    assert Fraction(1, 10**9) < 1e-9
    assert statuses == ["inconclusive", "optimal"]


def test_radius_reaches_the_farther_end():
    for lo, hi in (-(2.0**-110), 1.0), (-1.0, 2.0**-110):
        mid, radius = map(
            rationals, products._midpoint_and_radius(products.Ends(np.array([lo]), np.array([hi])))
        )
        must_hold(mid - radius <= lo < hi <= mid + radius)


def test_grid_of_an_objective_is_rounded_outward():
    for k in range(2, 12):
        data = data_of(LinearProgram([THIRD], None, None, None, k, 99, integrality=1))
        tree = TreeClaims(data, (k - 0.5) / 3, False, lambda: None)
        claimed = tree.lower_bound()
        must_hold(claimed <= k * THIRD)
        assert k / 3 - 1e-09 < claimed
        solve_exactly(tree.candidate(np.array([float(k)])), Monitor())
        tree.by_candidate()
        must_hold((k - 1) * THIRD <= tree.limit)
        assert tree.limit < k / 3


def test_equality_tolerance_is_not_rounded_in_favour_of_a_bound():
    x, tenth = Variable("x", 0.1, 0.1), Fraction(1, 10)
    must_hold(minimize(x, [x == 0], equality_tolerance=tenth).x_enclosure is None)
    x = Variable("x", tenth, tenth)
    must_hold(minimize(x, [x == 0], equality_tolerance=tenth).status != "infeasible")


def test_limit_that_is_no_double_is_rounded_up():
    solver = gpulp.Solver(LinearProgram([1], None, None, None, 0, 1))
    must_hold(solver.probe(THIRD).hi[0] >= THIRD)


def test_ball_of_less_than_a_last_bit():
    ends = enclose_balls([flint.arb(1, 2.0**-100)])
    must_hold(ends.lo < 1 < ends.hi)


def test_close_row_bounds_do_not_become_an_equation_when_widened():
    lp = LinearProgram([1], [[1]], THIRD + Fraction(1, 10**40), THIRD, 0, 1).with_radius(1e-6)
    must_hold(gpulp.solve(lp).status == "inconclusive")
