from fractions import Fraction

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, solve_exactly
from support.problems import inexact

from gpulp import LinearProgram, condition


def test_distances_that_can_be_seen_by_eye():
    """(3 - t) x >= 1 + t can be met up to t = 1 if x <= 1, and otherwise up to t = 3."""
    boxed, open_above = (
        condition(LinearProgram([Fraction(1, 3)], [[3]], 1, None, 0, upper)) for upper in (1, None)
    )
    must_hold(inside(1, boxed.rho_p))
    assert (boxed.rho_d.lo, inside(3, boxed.condition)) == (np.inf, True)
    must_hold(inside(3, open_above.rho_p))
    must_hold(inside(Fraction(1, 3), open_above.rho_d))
    must_hold(inside(9, open_above.condition))
    assert max(boxed.rho_p.width, open_above.rho_d.width, open_above.condition.width) < 1e-11


def test_dependent_equations_are_ill_posed():
    found = condition(LinearProgram([1, 1], [[1, 1], [2, 2]], [1, 2], [1, 2], 0, 1))
    assert (found.rho_p.hi, found.condition.lo, found.complete) == (0, np.inf, True)


def test_smaller_change_of_the_data_leaves_an_optimum():
    rng, checked = np.random.default_rng(0), 0
    for _ in range(40):
        c, A, row_lower, row_upper, *columns = problem = inexact(rng, 3)
        found, status = condition(LinearProgram(*problem)), solve_exactly(*problem).status
        assert found.rho_p.lo == pytest.approx(found.rho_p.hi, rel=1e-8, abs=1e-12)
        assert status != "infeasible" or found.rho_p.hi == 0
        assert status != "unbounded" or found.rho_d.hi == 0
        # A ranged row counts twice.
        size = 0.49 * min(found.rho_p.lo, found.rho_d.lo, 9)
        for _ in range(3 * bool(size and len(A))):
            dc, dA, db = (
                size * v / np.abs(v).sum()
                for v in (rng.normal(size=s) for s in (c.shape, A.shape, len(A)))
            )
            assert solve_exactly(c + dc, A + dA, row_lower + db, row_upper + db, *columns).x
            checked += 1
    assert checked > 15


def test_time_limit_leaves_true_but_wide_intervals():
    found = condition(LinearProgram([1], [[3]], 1, None, 0, None), time_limit=0)
    assert (found.complete, found.rho_p.lo, found.condition.hi) == (False, 0, np.inf)
