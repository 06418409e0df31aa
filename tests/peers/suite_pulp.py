"""The tests that PuLP gives each of its solvers."""

import pytest
from pulp.tests import test_pulp

from gpulp.interfaces.pulp import GPULP


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """They write files."""
    monkeypatch.chdir(tmp_path)


class TestPulp(test_pulp.BaseSolverTest.PuLPTest):
    solveInst = GPULP
