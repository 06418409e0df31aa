"""Proven roots and global minima, by linear relaxations on the batch engine."""

from gpulp.model.expression import Constraint, Expression, Variable, cos, exp, log, sin, sqrt
from gpulp.model.functions import acosh, asinh, atan, atanh, cosh, maximum, minimum, sinh, tan, tanh
from gpulp.nonlinear.minima import Minimum, minimize
from gpulp.nonlinear.roots import Roots, find_roots
from gpulp.nonlinear.search import SearchProgress
from gpulp.nonlinear.separable.stages import SeparableMinimum, minimize_separable

# They are left out of `__all__`, where they would hide Python's own.
min, max = minimum, maximum

__all__ = [
    "Constraint",
    "Expression",
    "Minimum",
    "Roots",
    "SearchProgress",
    "SeparableMinimum",
    "Variable",
    "acosh",
    "asinh",
    "atan",
    "atanh",
    "cos",
    "cosh",
    "exp",
    "find_roots",
    "log",
    "maximum",
    "minimize",
    "minimize_separable",
    "minimum",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
]
