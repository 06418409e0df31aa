"""Every call that takes an LP, on exact and uncertain data, against the textbook simplex."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from support.containment import generators, must_hold, pick
from support.exact import (
    assert_sound,
    inside,
    least,
    rationals,
    solve_exactly,
    solve_integer_exactly,
)
from support.problems import (
    by_one_ulp,
    fractional,
    inexact,
    mixed,
    nearly_parallel,
    rescaled,
    subnormal,
    wild,
    with_integers,
)

import gpulp
from gpulp import Interval, LinearProgram

INF = math.inf
KINDS = [
    mixed,
    inexact,
    fractional,
    fractional,
    nearly_parallel,
    rescaled,
    wild,
    subnormal,
    by_one_ulp,
]


def assert_ray_is_true(result, problem):
    if result.ray is None:
        return
    c, A, row_lower, row_upper, lower, upper = map(rationals, problem)
    ray, lo, hi = rationals(result.ray), [*lower, *row_lower], [*upper, *row_upper]
    if result.status == "infeasible":
        must_hold(least([*(-ray @ A), *ray], lo, hi) > 0)
    else:
        moves = zip([*ray, *(A @ ray)], lo, hi, strict=True)
        must_hold(c @ ray < 0 and all(abs(b if d > 0 else a) == INF for d, a, b in moves if d))


def check_solves(count, method="tableau"):
    """Returns the share that was decided."""
    decided = []
    for rng in generators(count):
        problem = pick(rng, KINDS)(rng)
        result = gpulp.solve(LinearProgram(*problem), method=method, exact=rng.random() < 0.3)
        must_hold(result.exact_objective in (None, assert_sound(result, problem).optimum))
        assert_ray_is_true(result, problem)
        decided.append(result.status != "inconclusive")
    return np.mean(decided)


@pytest.mark.parametrize("method", ["tableau", "highs"])
def test_solve(method):
    assert check_solves(80, method) > 0.95


def test_prove_from_any_basis_and_any_duals():
    for rng in generators(80):
        problem = pick(rng, KINDS)(rng)
        lp = LinearProgram(*problem)
        m, n = lp.shape
        answer = assert_sound(gpulp.prove(lp, duals=rng.normal(size=m).round(1)), problem)
        result = gpulp.prove(lp, basis=rng.permutation(n + m)[:m], x=rng.normal(size=n))
        assert_sound(result, problem, answer)
        assert_ray_is_true(result, problem)


def test_linprog():
    for rng in generators(50):
        c, A, _, upper, *columns = pick(rng, KINDS)(rng)
        A, upper = A[upper < INF], upper[upper < INF]
        equal = rng.random(len(A)) < 0.3
        bounds = list(zip(*columns, strict=True))
        found = gpulp.linprog(c, A[~equal], upper[~equal], A[equal], upper[equal], bounds)
        answer = solve_exactly(c, A, np.where(equal, upper, -INF), upper, *columns)
        must_hold(found.lower_bound <= answer.optimum <= found.upper_bound)
        must_hold(
            found.status in (4, {"optimal": 0, "infeasible": 2, "unbounded": 3}[answer.status])
        )


def around(values, rng, radius):
    """Intervals, and a corner of them. Infinities stay."""
    values = np.asarray(values, dtype=float)
    spread = radius * rng.random(values.shape) * (rng.random(values.shape) < 0.6)
    ends = values - spread, values + spread
    return Interval(*ends), np.where(rng.random(values.shape) < 0.5, *ends)


def check_families(count):
    statuses = set()
    for rng in generators(count):
        (c, A, *bounds), integer = with_integers(pick(rng, [mixed, inexact]), rng)
        integer &= rng.random() < 0.5
        radii = (pick(rng, [0, 1e-9, 0.05]) for _ in range(3))
        family, member = zip(*map(around, (c, A, 0.1), [rng] * 3, radii), strict=True)
        sense = pick(rng, [1, -1])
        lp = LinearProgram(*family[:2], *bounds, family[2], sense < 0, integer)
        result = gpulp.solve(lp)
        answer = solve_integer_exactly((sense * member[0], member[1], *bounds), integer)
        optimum = sense * answer.optimum + Fraction(float(member[2]))
        must_hold(result.lower_bound <= optimum <= result.upper_bound)
        must_hold(result.status in (answer.status, "inconclusive"))
        statuses.add(result.status)
    return statuses


def test_family_with_or_without_integers():
    assert len(check_families(80)) == 4


def test_integer_program_with_an_uncertain_offset():
    lp = LinearProgram([3, 2], [[2, 2]], None, 3, 0, 1, Interval(1, 2), True, integrality=1)
    result = gpulp.solve(lp)
    assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", 4, 5)


def check_integer_programs(count):
    decided = []
    for rng in generators(count):
        problem, integer = with_integers(pick(rng, [mixed, inexact, fractional, fractional]), rng)
        result = gpulp.solve(LinearProgram(*problem, integrality=integer), exact=rng.random() < 0.5)
        answer = solve_integer_exactly(problem, integer)
        must_hold(result.lower_bound <= answer.optimum <= result.upper_bound)
        must_hold(result.status in (answer.status, "inconclusive"))
        must_hold(result.exact_objective in (None, answer.optimum))
        if (box := result.x_enclosure) is not None:
            lo, hi = (
                np.maximum(rationals(box.lo), problem[4]),
                np.minimum(rationals(box.hi), problem[5]),
            )
            own = solve_integer_exactly((*problem[:4], lo, hi), integer)
            must_hold(
                own.x is not None
                and (result.status == "unbounded" or own.optimum <= result.upper_bound)
            )
        decided.append(result.status != "inconclusive")
    return np.mean(decided)


def test_integer_program():
    assert check_integer_programs(80) == 1


def check_batches(count, backend):
    """Returns the share of the bounds that were sharp."""
    sharp = []
    for rng in generators(count):
        c, A, *bounds = pick(rng, KINDS)(rng)
        family, A = around(A, rng, 0.05) if rng.random() < 0.2 else (A, A)
        costs, cutoff = np.array([c, -c, c[::-1]]), pick(rng, [0, 1, Fraction(1, 3), -2.5, 1e3])
        forms = np.eye(len(c))
        plain = gpulp.solve_batch(costs, family, *bounds, backend, two_sided=rng.random() < 0.5)
        probed = gpulp.solve_batch(costs, family, *bounds, backend, cutoff=cutoff, probe=True)
        for k, cost in enumerate(costs):
            optimum = solve_exactly(cost, A, *bounds).optimum
            must_hold(plain.lower_bound[k] <= optimum and probed.lower_bound[k] <= optimum)
            must_hold(plain.upper_bound[k] >= optimum)
            sharp.append(plain.lower_bound[k] == optimum or plain.lower_bound[k] > optimum - 1e-6)
        level = np.vstack([A, c]), [*bounds[0], -INF], [*bounds[1], cutoff], *bounds[2:]
        box = gpulp.tighten(family, *bounds, rng.random(len(c)) < 0.7, backend)
        for polytope, lo, hi in (
            ((A, *bounds), box.lo, box.hi),
            (level, probed.box.lo[0], probed.box.hi[0]),
        ):
            must_hold(
                [a <= solve_exactly(f, *polytope).optimum for f, a in zip(forms, lo, strict=True)]
            )
            must_hold(
                [-b <= solve_exactly(-f, *polytope).optimum for f, b in zip(forms, hi, strict=True)]
            )
    return np.mean(sharp)


def test_batches(backend):
    assert check_batches(40 if backend == "cpu" else 12, backend) > 0.6


def test_each_search_of_a_batch(search):
    assert check_batches(40 if search == "cpu" else 4, search) > 0.6


def least_violation(rows, sides, signs, last):
    """The least t over |v|_inf = 1 within the signs, with |rows v|_1 <= t and last.v <= t.

    `sides` lets each row's residual be free on one side: 1 above, -1 below, 2 on both.
    """
    count, size = len(rows), len(last)
    parts = np.hstack([np.eye(count), -np.eye(count)])
    weights = np.append(~np.isin(sides, (1, 2)), ~np.isin(sides, (-1, 2)))
    A = [
        *([*row, *-part, 0] for row, part in zip(rows, parts, strict=True)),
        [*[0] * size, *1 * weights, -1],
        [*last, *[0] * 2 * count, -1],
    ]
    found = [INF]
    for j, end in itertools.product(range(size), (-1, 1)):
        lo, hi = ([sign[k] for sign in signs] for k in (0, 1))
        if end in signs[j]:
            lo[j] = hi[j] = end
            box = [*lo, *[0] * (2 * count + 1)], [*hi, *[INF] * (2 * count + 1)]
            sides_of_rows = [0] * count + [-INF] * 2, [0] * (count + 2)
            found.append(solve_exactly(np.eye(len(A[0]))[-1], A, *sides_of_rows, *box).optimum)
    return min(found)


def check_conditions(count):
    """For min c.x with A x >= b and x >= 0, by the LPs of Ordonez and Freund."""
    widths = []
    for rng in generators(count):
        c, b, *A = rng.integers(-9, 10, (4, 2)) * Fraction(1, 7)
        A = np.array(A)
        found = gpulp.condition(LinearProgram(c, A, b, None, 0, None))
        rho_p = least_violation(A.T, [-1, -1], [(0, 1)] * 2, -b)
        rho_d = least_violation(A, [1, 1], [(0, 1)] * 2, c)
        of_a = max(abs(A @ x).sum() for x in ([1, 1], [1, -1]))
        norm = max(of_a, abs(b).sum(), abs(c).sum())
        must_hold(
            inside(rho_p, found.rho_p) and inside(rho_d, found.rho_d) and inside(norm, found.norm)
        )
        must_hold(inside(norm / min(rho_p, rho_d) if rho_p and rho_d else INF, found.condition))
        widths += [found.rho_p.width, found.rho_d.width]
    return max(widths)


def test_condition():
    assert check_conditions(30) < 1e-8
