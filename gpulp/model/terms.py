"""The functions of a separable objective, and what is proven of each."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from gpulp import _native
from gpulp.errors import InputError
from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats
from gpulp.model.constants import ends
from gpulp.model.expression import Expression, Variable, as_expression, variables_of
from gpulp.model.graph import Graph


class Terms:
    """A point at which a term is undefined is not feasible. Arrays are by term."""

    def __init__(self, functions: list[Callable[[Any], Any]], box: Interval) -> None:
        t, n = Variable("t"), len(functions)
        expressions = [_traced(f, t, f"terms[{j}]") for j, f in enumerate(functions)]
        graphs = [Graph([t], [e], 1) for e in expressions]
        self._kernels = _native.TermKernels(graphs)
        self.linear = np.array(
            [e._guards <= t._guards and e._terms.keys() <= t._guards for e in expressions], bool
        )
        # Of the linear terms: f(t) = slope t + constant.
        slopes = np.reshape([ends(e._terms.get(t._term, Fraction(0))) for e in expressions], (n, 2))
        constants = np.reshape([ends(e._constant) for e in expressions], (n, 2))
        self.slopes, self.constants = span(*slopes.T), span(*constants.T)

        # Holds each point of the box at which the term is defined, or crosses if there is none.
        self._domains = _pairs(box)
        for j in np.flatnonzero(np.isinf(self.evaluate(box[None])[0].lo[0])).tolist():
            nodes = graphs[j].lifted(self._domains[None, j : j + 1])
            self._domains[j] = nodes[0, 0] if graphs[j].contract(nodes)[0] else (1, 0)
        self.domain = span(*self._domains.T)

    def evaluate(self, arguments: Interval) -> tuple[Interval, Interval]:
        """Values and slopes over k by n intervals: the whole line unless proven to exist."""
        values, slopes = np.empty((2, *arguments.shape, 2))
        self._kernels.evaluate(_pairs(arguments), values, slopes)
        return span(values[..., 0], values[..., 1]), span(slopes[..., 0], slopes[..., 1])

    def least(self, prices: Interval, guesses: Floats, slack: float) -> tuple[Floats, Floats]:
        """Lower bounds on f(t) - price t over the domain, and approximate minimisers."""
        bounds, points = np.empty_like(guesses), guesses.copy()
        self._kernels.least(self._domains, _pairs(prices), slack, points, bounds)
        return bounds, points

    def concave_points(self) -> Floats:
        """By term: a point near which it is not convex, or NaN if none is found."""
        points = np.empty(len(self._domains))
        self._kernels.concave_points(self._domains, points)
        return points


def _pairs(intervals: Interval) -> Floats:
    return np.stack([intervals.lo, intervals.hi], axis=-1)


def _traced(function: Any, t: Variable, name: str) -> Expression:
    if not callable(function):
        raise InputError(f"{name} must be a function of one variable, not {function!r:.40}")
    try:
        expression = as_expression(function(t), "its value")
    except (InputError, TypeError) as error:
        hint = "" if isinstance(error, InputError) else "; use the functions of gpulp.nonlinear"
        raise InputError(f"{name}: {error}{hint}") from error
    if any(variable is not t for variable in variables_of([expression])):
        raise InputError(f"{name} depends on another variable than its argument")
    return expression
