"""SciPy's tests of `linprog` with HiGHS, and of `milp`."""

import pytest
from scipy.optimize.tests import test_linprog, test_milp

import gpulp


@pytest.fixture(autouse=True)
def in_the_place_of_scipy(monkeypatch):
    monkeypatch.setattr(test_linprog, "linprog", gpulp.linprog)
    monkeypatch.setattr(test_milp, "milp", gpulp.milp)


TestSimplex = test_linprog.TestLinprogHiGHSSimplexDual
TestInteriorPoint = test_linprog.TestLinprogHiGHSIPM
TestIntegers = test_linprog.TestLinprogHiGHSMIP
globals().update({name: test for name, test in vars(test_milp).items() if name.startswith("test_")})
