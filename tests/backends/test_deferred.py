"""Pivots that wait for each other. Here they do so in tableaux of any size."""

import numpy as np
import pytest
from support.exact import assert_sound
from support.invariant import assert_invariant_on_box, without_row_bounds
from support.problems import INF, boxed, inexact

import gpulp
from gpulp.backends import workspace
from gpulp.backends.protocol import RunStatus, Settings, Start, Vertex


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(workspace, "CACHED_ENTRIES", 0)


def searching(problem, backend, threads=1):
    """Only the search knows the row bounds, so the invariant holds on the whole box."""
    c, A, row_lower, row_upper, lower, upper = problem
    tableau = gpulp.Tableau(without_row_bounds(A, lower, upper, c), backend, threads)
    x = np.where(c > 0, lower, upper)
    vertex = Vertex(A @ x, row_lower, row_upper, x, lower, upper, c)
    tableau._backend.load(vertex, Settings(1e-9, 1e-9, 1e-7, 1e-14, True))
    return tableau


@pytest.mark.parametrize(("shape", "density"), [((13, 18), 1.0), ((18, 11), 0.3), ((3, 35), 1.0)])
def test_run_keeps_every_point_and_follows_its_vertex(compiled, shape, density):
    problem = _, A, _, _, lower, upper = boxed(*shape, np.random.default_rng(0), density)
    tableau, status = searching(problem, compiled), RunStatus.RUNNING
    while status == RunStatus.RUNNING:
        status = tableau._backend.run(11).status
        assert_invariant_on_box(tableau, A, lower, upper)
        vertex, entries = tableau._backend.vertex(), tableau.coefficients
        assert np.allclose(vertex.values, entries @ vertex.positions)
    assert status == RunStatus.OPTIMAL
    assert tableau.rhs.width.max() < 1e-6


@pytest.mark.parametrize("by_row", [False, True])
@pytest.mark.parametrize("exponents", [(-2, 2), (-560, -500), (480, 540), (-1074, 1022)])
def test_start_keeps_every_point_through_underflow_and_overflow(compiled, by_row, exponents):
    rng = np.random.default_rng(abs(sum(exponents)))
    for _ in range(15):
        m, n = rng.integers(1, 7, 2)
        A = np.ldexp(rng.uniform(-2, 2, (m, n)), rng.integers(*exponents, (m, n)))
        A[rng.random((m, n)) < 0.3] = rng.normal()
        upper = rng.choice([0, 1e-310, 1, INF], n) if rng.random() < 0.5 else np.full(n, 1e-310)
        tableau = gpulp.Tableau(without_row_bounds(A, -upper, upper), compiled)
        lines = rng.integers(m if by_row else n, size=rng.integers(1, 11))
        tableau._backend.start(lines, Start(np.ones(n + m), 0.0, 0.0, 0.0, by_row))
        assert_invariant_on_box(tableau, A, -upper, upper)


def test_solve_agrees_with_rationals(compiled):
    rng = np.random.default_rng(1)
    for _ in range(15):
        problem = inexact(rng)
        result = gpulp.solve(gpulp.LinearProgram(*problem), compiled)
        assert result.status == assert_sound(result, problem).status


@pytest.mark.parametrize("cached", [0, 10**6])
def test_threads_give_the_same_bits_with_and_without_waiting(cpu_path, cached, monkeypatch):
    monkeypatch.setattr(workspace, "CACHED_ENTRIES", cached)
    problem = boxed(701, 603, np.random.default_rng(2))
    one, three = (searching(problem, "cpu", threads) for threads in (1, 3))
    assert one._backend.run(20).pivots == three._backend.run(20).pivots == 20
    assert np.array_equal(one.coefficients, three.coefficients)
    assert np.array_equal(one.rhs.lo, three.rhs.lo)
