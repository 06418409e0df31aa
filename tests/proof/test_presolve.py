import itertools
from fractions import Fraction

import numpy as np
from support.containment import must_hold

import gpulp
from gpulp.model.program import data_of
from gpulp.proof.presolve import presolved
from gpulp.proof.rational import ZERO, RationalProgram, Vector

HALVES = [Fraction(k, 2) for k in range(-2, 5)]


def admits(lp, x):
    return not lp.excesses(lp.lift(Vector([ZERO + value for value in x], ZERO + 1)))


def test_presolve_keeps_the_integer_points_and_cuts_off_others():
    rng, cut_off = np.random.default_rng(0), 0
    for _ in range(150):
        A = rng.choice([0, 1, -1, 2, 6, -9, Fraction(4, 3)], (3, 3))
        sides = np.sort(rng.integers(-12, 20, (2, 3)), axis=0) / rng.choice([1, 2])
        sides = np.where(rng.random((2, 3)) < 0.4, [[-np.inf], [np.inf]], sides)
        integer, upper = rng.random(3) < 0.7, rng.choice([1, 1.5, 2], 3)
        data = data_of(gpulp.LinearProgram([0] * 3, A, *sides, -1, upper, integrality=integer))
        new = presolved(data, np.zeros(3, bool), lambda: None)
        before, after = (RationalProgram(own, lambda: None) for own in (data, new))
        for x in itertools.product(HALVES[::2] if integer[0] else HALVES, HALVES, HALVES[::2]):
            if all(value.denominator == 1 for value in itertools.compress(x, integer)):
                must_hold(admits(before, x) == admits(after, x))
            else:
                cut_off += admits(before, x) and not admits(after, x)
    assert cut_off > 25


def test_parity_and_probing_need_no_tree():
    odd = gpulp.LinearProgram([0, 0], [[2, -2]], 1, 1, None, None, integrality=1)
    # Either value of x makes y 1, which the last row rules out with z.
    rows = [[1, 1, 0], [-1, 1, 0], [0, 1, 1], [0, 1, -1]]
    logic = gpulp.LinearProgram(
        [0] * 3, rows, [1, 0, None, None], [None, None, 1, 0], 0, 1, integrality=1
    )
    for lp in (odd, logic):
        result = gpulp.solve(lp)
        assert (result.status, result.nodes <= 1) == ("infeasible", True)
