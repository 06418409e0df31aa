import numpy as np
from support.containment import must_hold
from support.exact import least, rationals, solve_exactly
from support.problems import boxed, inexact

import gpulp
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import data_of
from gpulp.proof.dual_bound import basis_reduced_costs, bound_from, dual_bound, proves_infeasible
from gpulp.proof.feasible import enclose_vertex, objective_above


def enclosure(problem):
    return enclose_program(data_of(gpulp.LinearProgram(*problem)))


def test_dual_bound_is_just_below_its_exact_value():
    rng = np.random.default_rng(0)
    for _ in range(50):
        c, A, row_lower, row_upper, lower, upper = problem = boxed(3, 4, rng)
        y = rng.normal(size=3)
        reduced = rationals(c) - rationals(y) @ rationals(A)
        exact = least(reduced, lower, upper) + least(rationals(y), row_lower, row_upper)
        claimed = dual_bound(enclosure(problem), y)
        must_hold(claimed <= exact)
        assert exact - 1e-13 < claimed


def test_no_guess_makes_a_proof_claim_something_false():
    rng, feasible_boxes = np.random.default_rng(1), 0
    for _ in range(150):
        problem = inexact(rng, 3)
        lp, optimum = enclosure(problem), solve_exactly(*problem).optimum
        for _ in range(4):
            y = rng.choice([0, 1, -1, 0.3, 1e300, np.nan], lp.m, p=[0.3, 0.2, 0.2, 0.2, 0.05, 0.05])
            basic = rng.permutation(lp.n + lp.m)[: lp.m]
            z = np.nan_to_num(
                np.where(rng.random(lp.n + lp.m) < 0.5, lp.lower.mid, lp.upper.mid),
                posinf=0,
                neginf=0,
            )
            with np.errstate(all="ignore"):
                must_hold(dual_bound(lp, y) <= optimum)
                reduced = basis_reduced_costs(lp, basic, y, lambda: None)
                must_hold(reduced is None or bound_from(lp, reduced) <= optimum)
                assert optimum == np.inf or not proves_infeasible(lp, y)
                box = enclose_vertex(lp, basic, z, lambda: None)
            if box is not None and not box.outside.any():
                feasible_boxes += 1
                must_hold(objective_above(lp, box.z, y) >= optimum)
    assert feasible_boxes > 50


def test_touching_is_not_infeasible():
    for lower, infeasible in ((2.0, False), (np.nextafter(2, 3), True)):
        lp = enclosure(([0, 0], [[1, 1]], lower, None, 0, 1))
        assert proves_infeasible(lp, np.ones(1)) == infeasible
