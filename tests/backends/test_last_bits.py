"""Where intervals are wide their ends are nearly attained, so one wrong rounding shows."""

import numpy as np
import pytest
from support.exact import least, most, rationals
from support.invariant import any_pivot

import gpulp


def rows_of(tableau):
    """Each row as a form in z, and the ends of its interval."""
    m, n = tableau.coefficients.shape
    forms = np.zeros((m, n + m))
    forms[:, tableau.nonbasic] = -tableau.coefficients
    forms[np.arange(m), tableau.basic] = 1
    rhs = tableau.rhs
    return list(zip(rationals(forms), rationals(rhs.lo), rationals(rhs.hi), strict=True))


def uncertain_matrix(shape, rng):
    centre, radii = rng.normal(size=shape), rng.random((2, *shape))
    return gpulp.Interval(centre - radii[0], centre + radii[1])


@pytest.mark.parametrize(("drop", "size"), [(0.0, 1.0), (0.7, 1.0), (0.0, 1e-310)])
def test_each_pivot_books_all_that_the_induction_needs(backend, drop, size):
    rng = np.random.default_rng(0)
    for _ in range(40):
        m, n = rng.integers(1, 4), rng.choice([1, 2, 3, 10])
        A = uncertain_matrix((m, n), rng) if rng.random() < 0.5 else rng.normal(size=(m, n))
        upper = size * rng.uniform(1, 2, n + m)
        lp = gpulp.LinearProgram(np.ones(n), A, -upper[n:], upper[n:], -upper[:n], upper[:n])
        tableau = gpulp.Tableau(lp, backend)
        for _ in range(2):
            before, place = rows_of(tableau), any_pivot(tableau, rng)
            if place is None:
                break
            row, factors = place[0], rationals(tableau.coefficients[:, place[1]])
            tableau._backend.pivot(*place, drop)
            after = rows_of(tableau)
            for i, (form, lo, hi) in enumerate(after):
                if i == row:
                    weights, parts = [-1 / factors[i]], [before[i]]
                else:
                    weights = [1, factors[i] * (abs(factors[i]) >= drop)]
                    parts = [before[i], after[row]]
                forms, *ends = zip(*parts, strict=True)
                error = form - np.array(weights) @ np.array(forms)
                assert lo <= least(weights, *ends) + least(error, -upper, upper)
                assert hi >= most(weights, *ends) + most(error, -upper, upper)


@pytest.mark.parametrize("padding", [0, 30], ids=["dense", "sparse"])
def test_refreshed_row_holds_every_matrix_of_the_family(backend, padding):
    rng = np.random.default_rng(1)
    for _ in range(40):
        m, n = rng.integers(1, 3), rng.choice([1, 2, 10])
        A, upper = uncertain_matrix((m, n), rng), rng.uniform(1, 2, n)
        tall = gpulp.Interval(*(np.pad(end, ((0, padding), (0, 0))) for end in (A.lo, A.hi)))
        tableau = gpulp.Tableau(gpulp.LinearProgram(upper, tall, None, None, 0, upper), backend)
        for _ in range(3):
            tableau.pivot(*any_pivot(tableau, rng))
        tableau.refresh(range(m))
        for form, lo, hi in rows_of(tableau)[:m]:
            terms = np.array([form[n : n + m, None] * rationals(end) for end in (A.lo, A.hi)])
            assert lo <= least(form[:n] + terms.min(axis=0).sum(axis=0), 0 * upper, upper)
            assert hi >= most(form[:n] + terms.max(axis=0).sum(axis=0), 0 * upper, upper)
