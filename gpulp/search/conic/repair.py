"""From a solver's point, which is a little outside the feasible set, to points just inside.

A plain projection on the equations would leave the cones, since an optimum is on their boundary.
So each step is measured in a norm that makes it dear to change a small eigenvalue.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from gpulp.interval.definite import cholesky
from gpulp.interval.rounding import Check, Floats
from gpulp.search.conic.problem import Problem

# Relative to the largest eigenvalue of a block: the first margin, and its growth in each step.
_FIRST_MARGIN, _GROWTH = 1e-15, 6.0
_STEPS = 16


def repaired(problem: Problem, primal: bool, near: Floats, margin: float, check: Check) -> Iterator[Floats]:
    """Points that seem feasible, ever deeper inside. `margin` is what uncertain data needs."""
    steps = _primal_steps if primal else _dual_steps
    try:
        for point in steps(problem, near, max(margin, _FIRST_MARGIN)):
            if not np.isfinite(point).all():
                return
            if violation(problem, primal, point) <= 0:
                yield point
            check()
    except (np.linalg.LinAlgError, RuntimeError):
        return


def violation(problem: Problem, primal: bool, point: Floats) -> float:
    """How far the least eigenvalue is below zero."""
    return -float(problem.algebra.least(point if primal else problem.slack(point)).min(initial=np.inf))


def _primal_steps(problem: Problem, x: Floats, margin: float) -> Iterator[Floats]:
    """A change of X by sqrt(X) S sqrt(X) keeps it in the cone as long as I + S is."""
    A, algebra, free = problem.A, problem.algebra, problem.layout.free
    for _ in range(_STEPS):
        top = np.abs(x).max(initial=0) or 1.0
        spectrum, raised = algebra.spectrum(x), _raising(margin, top)
        root = spectrum.mapped(lambda values: np.sqrt(raised(values) / top), 1.0)  # noqa: B023
        x = spectrum.mapped(raised, x[:free])
        solve = _solver(algebra.gram(A, root))
        for _ in range(3):
            x = x + algebra.times(root, solve(problem.b - A @ x) @ A)
        yield x
        margin *= _GROWTH


def _dual_steps(problem: Problem, y: Floats, margin: float) -> Iterator[Floats]:
    """Each step comes as near as it can to adding a multiple of the identity to z.

    If the equations fix a trace or a diagonal, it does so exactly, and then any y gives a bound.
    """
    A, algebra, free = problem.A, problem.algebra, problem.layout.free
    equations = A[:, :free]
    project = _solver(_dense_if_small(equations.T @ equations)) if free else None

    def on_equations(y: Floats) -> Floats:
        for _ in range(2 if project else 0):
            y = y + equations @ project(problem.c[:free] - y @ equations)
        return y

    yield (y := on_equations(y))
    for _ in range(_STEPS):
        z = problem.slack(y)
        top = max(np.abs(z).max(initial=0), np.abs(problem.c).max(initial=0)) or 1.0
        outside = max(0.0, violation(problem, False, y))
        lift = 2 * outside + margin * top
        inverse = algebra.spectrum(z).mapped(lambda values: lift / (values + lift), 30.0)  # noqa: B023
        pull = A @ algebra.times(inverse, lift * algebra.identity)
        new = on_equations(y - _solver(algebra.gram(A, inverse))(pull))
        # The least eigenvalue is concave, so a part of the step may do.
        inside = -violation(problem, False, new) if np.isfinite(new).all() else 0.0
        if inside > 0 and (share := (1.05 * outside + margin * top) / (outside + inside)) < 0.9:
            yield y + share * (new - y)
        yield (y := new)
        margin *= _GROWTH


def _raising(margin: float, top: float) -> Callable[[Floats], Floats]:
    def raised(values: Floats) -> Floats:
        sizes = np.abs(values)
        return np.maximum(sizes, margin * np.maximum(sizes.max(axis=1, keepdims=True), 1e-3 * top))

    return raised


def _dense_if_small(matrix: Any) -> Any:
    return matrix.toarray() if matrix.shape[0] <= 300 else matrix


def _solver(gram: Any) -> Callable[[Floats], Floats]:
    """With as little damping as a matrix that may be singular needs."""
    diagonal = gram.diagonal()
    diagonal = np.where(diagonal > 0, diagonal, diagonal.max(initial=0) or 1.0)
    spread = np.diag if isinstance(gram, np.ndarray) else sparse.diags_array
    for damping in (1e-15, 1e-13, 1e-10):
        try:
            return cholesky(gram + spread(damping * diagonal))[1]
        except (np.linalg.LinAlgError, RuntimeError):
            continue
    return cholesky(gram + spread(1e-6 * diagonal))[1]


def weights_for(problem: Problem, primal: bool, point: Floats) -> Floats:
    """Smaller for the entries that are small, and so have little room for a radius."""
    sizes = np.abs(point)
    if primal:
        for _, places in problem.layout.groups:
            if places.ndim == 3:
                roots = np.sqrt(sizes[places.diagonal(0, 1, 2)])
                sizes[places] = roots[:, :, None] * roots[:, None, :]
            else:
                sizes[places] = sizes[places].max(axis=1, keepdims=True)
    return np.sqrt(np.maximum(sizes / (sizes.max(initial=0) or 1.0), 1e-6))
