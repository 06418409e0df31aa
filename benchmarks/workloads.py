"""The generated problems on which speed is stated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Problem(NamedTuple):
    """The first six arguments of gpulp.LinearProgram."""

    c: Array
    A: Array
    row_lower: Array
    row_upper: Array
    col_lower: Array
    col_upper: Array


def dense_square(size: int, rng: np.random.Generator) -> Problem:
    """Normal entries in a finite box, so that every pivot has to collect its errors."""
    ones = np.ones(size)
    return Problem(rng.normal(size=size), rng.normal(size=(size, size)), -ones, ones, -ones, ones)


def rosen_suzuki(n: int, rng: np.random.Generator) -> tuple[Problem, int]:
    """A dense integer LP built around its solution, and its optimum (Keil 2009, Algorithm 3).

    It has n inequalities and n // 2 equations. The rows with a multiplier are the n active ones.
    """
    p = n // 2
    solution = rng.integers(-9, 10, n)
    matrix = rng.integers(0, 11, (n + p, n))
    of_inequalities = -rng.integers(1, 11, n - p)
    of_equations = rng.integers(1, 11, p) * rng.choice([-1, 1], p)
    multipliers = np.concatenate([of_inequalities, np.zeros(p, dtype=int), of_equations])
    active = multipliers != 0
    matrix[active] += np.eye(n, dtype=int)
    upper = (matrix @ solution + ~active).astype(float)
    lower = np.where(np.arange(n + p) < n, -np.inf, upper)
    costs, ten = multipliers @ matrix, np.full(n, 10.0)
    problem = Problem(costs.astype(float), matrix.astype(float), lower, upper, -ten, ten)
    return problem, int(costs @ solution)
