import numpy as np
import pytest
import scipy.optimize
from support.containment import must_hold
from support.exact import assert_sound, solve_exactly
from support.problems import INF, boxed, inexact, mixed

import gpulp
from gpulp import LinearProgram, prove, solve


@pytest.mark.parametrize("generate", [mixed, inexact])
def test_any_basis_leads_to_the_truth(generate):
    rng = np.random.default_rng(0)
    for _ in range(120):
        problem = generate(rng)
        m, n = problem[1].shape
        result = prove(LinearProgram(*problem), basis=rng.permutation(m + n)[:m])
        assert result.status == assert_sound(result, problem).status


def test_optimal_basis_is_proven_without_a_pivot():
    lp = LinearProgram(*boxed(15, 20, np.random.default_rng(1)), maximize=True)
    solved = solve(lp, exact=True)
    result = prove(lp, basis=solved.basis, x=solved.x, exact=True)
    assert (result.method, result.pivots, result.exact_objective) == (
        "given",
        0,
        solved.exact_objective,
    )
    assert (
        solved.lower_bound <= prove(lp, duals=solved.duals).upper_bound < solved.upper_bound + 1e-12
    )


def test_duals_of_another_solver_give_a_tight_bound_on_free_variables():
    rng = np.random.default_rng(2)
    A, b = rng.normal(size=(8, 3)), rng.uniform(1, 2, 8)
    c = -rng.random(8) @ A
    duals = scipy.optimize.linprog(c, A, b, bounds=(None, None)).ineqlin.marginals
    optimum = solve_exactly(c, A, [-INF] * 8, b, [-INF] * 3, [INF] * 3).optimum
    result = prove(LinearProgram(c, A, None, b, None, None), duals=duals)
    must_hold(result.lower_bound <= optimum)
    assert optimum - 1e-12 < result.lower_bound


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "needs a basis or duals"),
        ({"basis": [0]}, r"basis must have shape \(2,\)"),
        ({"basis": [0, 0]}, r"basis\[1\] repeats"),
        ({"basis": [0, 3]}, r"basis\[1\] is not a variable number"),
        ({"duals": [0, np.nan]}, r"duals\[1\] is NaN"),
    ],
)
def test_bad_guess_is_named(given, complaint):
    with pytest.raises(gpulp.InputError, match=complaint):
        prove(LinearProgram([1], [[1], [2]], 0, 1, 0, 1), **given)
