import numpy as np
from support.exact import rationals, solve_exactly
from support.problems import inexact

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
            assert lo <= solve_exactly(form, A, *bounds).optimum
            assert -hi <= solve_exactly(-form, A, *bounds).optimum


def test_bounds_travel_along_a_chain_of_rows():
    box = domain([0, 0, 0], [[0, -2, 1], [-2, 1, 0]], None, 0, 0, [1, None, None])
    assert box.hi.tolist() == [1, 2, 4, 0, 0]
    assert np.isfinite(box.lo).all()
