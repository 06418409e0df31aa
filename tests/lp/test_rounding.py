"""Answers that hinge on the last digits of the data, and the slack that mends them."""

import re
import runpy
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from support.containment import must_hold
from support.exact import solve_exactly
from support.problems import boxed

import gpulp
from gpulp.cli.main import main

MODELS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "models.py"))
SMALL = {
    "floor": {"c": [-1], "A_ub": [[0.1]], "b_ub": [1], "integrality": 1},
    "rows": {"c": [-1, 0], "A_eq": [[1, 1], [0.1 + 0.2, 0.3]], "b_eq": [1, 0.3]},
    "integer bound": {"c": [-1], "bounds": (0, 0.3 / 0.1), "integrality": 1},
    "crossed": {"c": [1], "bounds": (0.1 + 0.2, 0.3)},
    "costs": {"c": [0.3, -(0.1 + 0.2)], "A_eq": [[1, -1]], "b_eq": [0]},
    "single": {"c": [1, 1], "A_eq": [[1, 0], [0, 1], [1, 1]], "b_eq": np.float32([0.1, 0.6, 0.7])},
    "relaxation": {"c": [1], "A_eq": [[0.1], [1]], "b_eq": [0.3, 3], "integrality": 1},
}


def agree(ours, theirs, tolerance=1e-6):
    same = ours.status == theirs.status
    return same and (ours.status or abs(ours.fun - theirs.fun) < tolerance * max(1, abs(ours.fun)))


def solved_with_warnings(model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return gpulp.linprog(**model), caught


@pytest.mark.parametrize("name", SMALL)
def test_warning_comes_once_and_its_remedy_works(name):
    found, [warning] = solved_with_warnings(model := SMALL[name])
    assert (warning.category, warning.filename) == (gpulp.RoundingWarning, __file__)
    assert str(warning.message) in found.message
    assert re.search(r"'[rx]0'", found.message)
    slack = float(re.search(r"slack=(\S+)", found.message)[1])
    mended = gpulp.linprog(**model, options={"slack": slack})
    assert agree(mended, scipy.optimize.linprog(**model), 10 * slack + 1e-6)


@pytest.mark.parametrize(
    "build", [*MODELS["HINGING"], *MODELS["WELL_POSED"]], ids=lambda f: f.__name__
)
def test_everyday_model_agrees_with_scipy_or_warns(build):
    for seed in range(4):
        theirs = scipy.optimize.linprog(**(model := build(np.random.default_rng(seed))))
        ours, caught = solved_with_warnings(model)
        assert len(caught) <= (build in MODELS["HINGING"])
        assert caught or agree(ours, theirs)
        mended = gpulp.linprog(**model, options={"slack": 1e-9})
        assert agree(mended, theirs)
        assert np.abs(mended.x).max() < 1e3


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_slack_follows_the_units(scale):
    model = MODELS["markov_chain"](np.random.default_rng(0))
    theirs = scipy.optimize.linprog(**model)
    scaled = gpulp.linprog(**model | {"b_eq": model["b_eq"] * scale}, options={"slack": 1e-9})
    assert scaled.fun / scale == pytest.approx(theirs.fun, rel=1e-6)


def test_clear_answers_get_no_warning():
    assert gpulp.linprog([1], A_ub=[[-0.1]], b_ub=[-0.7], bounds=(0, 1)).status == 2
    assert gpulp.linprog([-0.1]).status == 3
    assert gpulp.linprog([-1], A_ub=[[0.1]], b_ub=[1.05], integrality=1).fun == -10
    assert (
        gpulp.linprog([-1], A_ub=[[0.1]], b_ub=[1], integrality=1, options={"decimal": True}).fun
        == -10
    )


@pytest.mark.parametrize("maximize", [False, True])
def test_bounds_are_those_of_the_program_with_slack(maximize):
    rng = np.random.default_rng(0)
    for _ in range(15):
        c, A, row_lower, row_upper, lower, upper = boxed(5, 4, rng)
        lower[:2], upper[1:3] = -np.inf, np.inf
        lp = gpulp.LinearProgram(c, A, row_lower, row_upper, lower, upper, maximize=maximize)
        near, result = lp.with_slack(1e-3), gpulp.solve(lp, slack=1e-3)
        sense = -1 if maximize else 1
        sides = near.row_lower, near.row_upper, near.col_lower, near.col_upper
        optimum = sense * solve_exactly(sense * near.c, near.A.toarray(), *sides).optimum
        must_hold(result.lower_bound <= optimum <= result.upper_bound)
        assert (near.row_lower < lp.row_lower)[np.isfinite(row_lower)].all()
        if result.status == "optimal":
            assert np.allclose(result.x_enclosure.mid, result.x)
            assert (result.x.shape, len(set(result.basis)), result.basis.max() < 9) == (
                (4,),
                5,
                True,
            )
        else:
            assert sense * (c @ result.ray.astype(float)) < 0


def test_slack_keeps_exact_numbers_that_it_does_not_move():
    lp = gpulp.LinearProgram([Fraction(1, 3)], None, [], [], Fraction(1, 7), 1)
    assert gpulp.solve(lp, slack=1e-9, exact=True).exact_objective == Fraction(1, 21)
    assert lp.with_slack(0) is lp
    for bad in (-1, 1, np.nan, "a", [1e-9]):
        with pytest.raises(gpulp.InputError, match="slack"):
            gpulp.solve(lp, slack=bad)
    with pytest.raises(gpulp.InputError, match="slack needs exact data"):
        gpulp.solve(lp.with_radius(1e-3), slack=1e-9)


def test_command_says_it_once_and_takes_the_slack(tmp_path, capsys):
    path = tmp_path / "thirds.lp"
    path.write_text("min\nx\nst\na: 3 x = 1\nb: x = 0.33333333333333\nend\n")
    assert main(["solve", str(path)]) == 0
    assert "".join(capsys.readouterr()).count("--slack 1e-9") == 1
    assert main(["solve", str(path), "--slack", "1e-9"]) == 0
    assert "optimal" in capsys.readouterr().out
