"""Proven roots and global minima, by linear relaxations on the batch engine."""

from gpulp.model.expression import Constraint, Expression, Variable, cos, exp, log, sin, sqrt
from gpulp.nonlinear.minima import Minimum, minimize
from gpulp.nonlinear.roots import Roots, find_roots
from gpulp.nonlinear.search import SearchProgress
from gpulp.nonlinear.separable.stages import SeparableMinimum, minimize_separable

__all__ = [
    "Constraint",
    "Expression",
    "Minimum",
    "Roots",
    "SearchProgress",
    "SeparableMinimum",
    "Variable",
    "cos",
    "exp",
    "find_roots",
    "log",
    "minimize",
    "minimize_separable",
    "sin",
    "sqrt",
]
