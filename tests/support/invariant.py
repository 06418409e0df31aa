"""The tableau's invariant, in exact arithmetic."""

import numpy as np

import gpulp
from support.containment import must_hold
from support.exact import least, most, rational, rationals


def without_row_bounds(A, lower, upper, c=None):
    """Every x of the box is feasible, so the invariant can be checked on all of them at once."""
    c = np.ones(A.shape[1]) if c is None else c
    return gpulp.LinearProgram(c, A, None, None, lower, upper)


def assert_invariant_on_box(tableau, A, lower, upper):
    """A row's left side is a linear form in x, and its whole range must lie in the interval."""
    forms = np.vstack([rationals(np.eye(A.shape[1])), rationals(A)])
    residuals = forms[tableau.basic] - rationals(tableau.coefficients) @ forms[tableau.nonbasic]
    rhs = tableau.rhs
    for residual, lo, hi in zip(residuals, rhs.lo, rhs.hi, strict=True):
        must_hold(rational(lo) <= least(residual, lower, upper))
        must_hold(most(residual, lower, upper) <= rational(hi))


def assert_invariant_at(tableau, A, x):
    z = np.concatenate([rationals(x), rationals(A) @ rationals(x)])
    sides = z[tableau.basic] - rationals(tableau.coefficients) @ z[tableau.nonbasic]
    rhs = tableau.rhs
    must_hold(np.all(rationals(rhs.lo) <= sides))
    must_hold(np.all(sides <= rationals(rhs.hi)))


def any_pivot(tableau, rng):
    places = np.argwhere(tableau.coefficients != 0)
    return places[rng.integers(len(places))].tolist() if len(places) else None


def stable_pivot(tableau, rng):
    coefficients = tableau.coefficients
    row = int(rng.integers(len(coefficients)))
    return row, int(np.abs(coefficients[row]).argmax())
