"""Proven roots and global minima, by linear relaxations on the batch engine."""

from gpulp.nonlinear.expression import Constraint, Expression, Variable, cos, exp, log, sin, sqrt
from gpulp.nonlinear.minima import Minimum, minimize
from gpulp.nonlinear.roots import Roots, find_roots
from gpulp.nonlinear.search import SearchProgress

__all__ = [
    "Constraint",
    "Expression",
    "Minimum",
    "Roots",
    "SearchProgress",
    "Variable",
    "cos",
    "exp",
    "find_roots",
    "log",
    "minimize",
    "sin",
    "sqrt",
]
