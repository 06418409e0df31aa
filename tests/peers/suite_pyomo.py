"""The tests that Pyomo gives HiGHS through its solver interface, with gpulp in HiGHS's place."""

import importlib
import unittest
from unittest import mock

from gpulp.interfaces.pyomo import GPULP

with mock.patch("pyomo.contrib.solver.solvers.highs.Highs", GPULP):
    suite = importlib.import_module("pyomo.contrib.solver.tests.solvers.test_solvers")

for title, case in vars(suite).items():
    if isinstance(case, type) and issubclass(case, unittest.TestCase):
        for name in [
            name for name in vars(case) if name.startswith("test") and "highs" not in name
        ]:
            delattr(case, name)
        globals()[title] = case
del case
