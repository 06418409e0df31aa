"""Objects that the first release pickled, some from modules that have moved since."""

import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import gpulp
from gpulp.nonlinear import find_roots
from gpulp.polytope import Vertex


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "stored.pickle").read_bytes())


def test_results_keep_their_numbers(stored):
    assert stored["result"].exact_objective == Fraction(2, 5)
    assert stored["tree"].exact_objective == -3
    assert isinstance(stored["batch"].box, gpulp.Box)
    assert stored["batch"].lower_bound == pytest.approx(0.4)
    assert stored["condition"].complete
    assert len(stored["cuts"].upper) == 1
    assert [root.mid[0] ** 2 for root in stored["roots"].roots] == pytest.approx([2, 2])
    assert stored["minimum"].lower_bound <= 0 <= stored["minimum"].upper_bound
    assert stored["separable"].upper_bound == pytest.approx(1)
    assert isinstance(stored["vertex"], Vertex)
    assert isinstance(stored["error"], gpulp.InputError)


def test_models_can_still_be_solved(stored):
    assert gpulp.solve(stored["lp"], exact=True).exact_objective == Fraction(2, 5)
    assert np.isclose(stored["region"].support([2, 1]), 4)
    for system in ([stored["expression"]], stored["problem"].constraints):
        [root] = find_roots(system).roots
        assert root.contains(1)
