"""Where intervals are wide their ends are nearly attained, so one wrong rounding shows."""

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, least, most, rationals
from support.invariant import any_pivot, assert_invariant_on_box, without_row_bounds
from support.problems import mostly_exact

import gpulp
from gpulp.backends import workspace
from gpulp.backends.protocol import Start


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
                must_hold(lo <= least(weights, *ends) + least(error, -upper, upper))
                must_hold(hi >= most(weights, *ends) + most(error, -upper, upper))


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
            must_hold(lo <= least(form[:n] + terms.min(axis=0).sum(axis=0), 0 * upper, upper))
            must_hold(hi >= most(form[:n] + terms.max(axis=0).sum(axis=0), 0 * upper, upper))


def test_first_intervals_hold_every_matrix_of_the_family(backend):
    rng = np.random.default_rng(2)
    for n in [1, 2, 10, 40] * 12:
        ends = np.sort(mostly_exact(rng, (2, 3, n), spread=True), axis=0)
        # One term for each of two warps.
        ends[..., 1:-1] = ends[..., 1:-1] if n < 40 else 1
        lower, upper = np.sort(mostly_exact(rng, (2, n)), axis=0)
        lp = gpulp.LinearProgram(upper, gpulp.Interval(*ends), None, None, lower, upper)
        tableau = gpulp.Tableau(lp, backend)
        errors = rationals(ends) - rationals(tableau.coefficients)
        corners = np.array([error * rationals(x) for error in errors for x in (lower, upper)])
        must_hold(inside(corners.min(axis=0).sum(axis=1), tableau.rhs))
        must_hold(inside(corners.max(axis=0).sum(axis=1), tableau.rhs))


def eliminated(A, pivots, upper, backend, way, monkeypatch, drop=0.0):
    """After pivots down the diagonal. Columns past those are only brought up to date."""
    if way.startswith("deferred"):
        monkeypatch.setattr(workspace, "CACHED_ENTRIES", 0)
    (m, n), by_row = A.shape, way != "deferred columns"
    tableau = gpulp.Tableau(without_row_bounds(A, -upper, upper), backend)
    if way == "plain":
        for k in range(pivots):
            tableau._backend.pivot(k, k, drop)
    else:
        merits = 1.0 * np.append(
            np.arange(n) < pivots * by_row, np.arange(m) < pivots * (not by_row)
        )
        lines = np.arange(pivots if by_row else n)
        assert tableau._backend.start(lines, Start(merits, 0.0, 0.0, drop, by_row)) == pivots
    return tableau


WAYS = ["plain", "with norms", "deferred", "deferred columns"]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("drop", [0.0, 1e-70])
def test_errors_that_fill_their_gaps_are_summed_upward(backend, way, drop, monkeypatch):
    """Each new entry lies just above a double, or is dropped whole."""
    rng = np.random.default_rng(3)
    for n in [2, 3, 12, 40] * 6:
        A, upper = np.abs(mostly_exact(rng, (2, n))), rng.uniform(1, 2, n)
        A[0] *= 2.0**-300 if drop else 1.0
        A[:, 0] = -1, 2.0**-200
        assert_invariant_on_box(
            eliminated(A, 1, upper, backend, way, monkeypatch, drop), A, -upper, upper
        )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "factors", [(2.0**-200, -1, -(2.0**-150)), (-(2.0**-200), 0, 0), (2.0**-200,) * 3]
)
def test_gap_spans_all_roundings_of_several_pivots(backend, way, factors, monkeypatch):
    A = np.block([[-np.eye(3), np.ones((3, 1))], [np.array([*factors, 1.0])]])
    for size in (1.0, 1.1, 1.3, 1.7):
        upper = np.full(4, size)
        assert_invariant_on_box(
            eliminated(A, 3, upper, backend, way, monkeypatch), A, -upper, upper
        )
