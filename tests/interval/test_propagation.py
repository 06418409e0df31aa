import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, rationals, solve_exactly
from support.problems import inexact, mostly_exact

import gpulp
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import data_of


def domain(*problem):
    return enclose_program(data_of(gpulp.LinearProgram(*problem))).domain


def test_implied_bounds_keep_every_feasible_point(cpu_path):
    rng = np.random.default_rng(0)
    for _ in range(80):
        _, A, *bounds = problem = inexact(rng, 3)
        box = domain(*problem)
        forms = np.vstack([np.eye(A.shape[1]), A])
        for form, lo, hi in zip(forms, rationals(box.lo), rationals(box.hi), strict=True):
            must_hold(lo <= solve_exactly(form, A, *bounds).optimum)
            must_hold(-hi <= solve_exactly(-form, A, *bounds).optimum)


def test_bounds_travel_along_a_chain_of_rows():
    box = domain([0, 0, 0], [[0, -2, 1], [-2, 1, 0]], None, 0, 0, [1, None, None])
    assert box.hi.tolist() == [1, 2, 4, 0, 0]
    assert np.isfinite(box.lo).all()


@pytest.mark.parametrize("n", [1, 2, 9])
def test_one_row_implies_no_more_than_its_exact_range(cpu_path, n):
    """The last column is free, and equals minus the others' sum plus the activity."""
    rng = np.random.default_rng(n)
    for _ in range(150):
        ends, (lower, upper) = np.sort(mostly_exact(rng, (2, 2, n)), axis=1)
        corners = np.array([rationals(a) * rationals(x) for a in ends for x in (lower, upper)])
        sums = np.array([corners.min(axis=0).sum(), corners.max(axis=0).sum()])
        alone = domain(np.zeros(n), gpulp.Interval(*ends[:, None]), None, None, lower, upper)
        must_hold(inside(sums, alone[n]))
        side, row = mostly_exact(rng, ()), gpulp.Interval(*(np.append(a, 1)[None] for a in ends))
        box = domain(np.zeros(n + 1), row, side, side, [*lower, None], [*upper, None])
        must_hold(inside(rationals(side) - sums, box[n]))


def test_term_that_is_taken_out_of_its_sum_leaves_an_upper_bound(cpu_path):
    rng = np.random.default_rng(0)
    for _ in range(100):
        own, other = mostly_exact(rng, 2, spread=True)
        box = domain([0, 0], [[1, 1]], None, 0, [-abs(own), -abs(other)], None)
        must_hold(box.hi[0] >= abs(other))
        must_hold(box.hi[1] >= abs(own))
        assert (box.hi < np.inf).all()
