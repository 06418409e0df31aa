"""The steps of the dual simplex, which every back end offers."""

import numpy as np
import pytest
from support.invariant import assert_invariant_on_box, without_row_bounds
from support.problems import boxed

import gpulp
from gpulp.backends.choice import request
from gpulp.backends.protocol import RunStatus, Settings, Vertex, run_stepwise
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import data_of


def started(problem, name, flip_bounds=True):
    c, A, row_lower, row_upper, lower, upper = (np.array(v, dtype=float) for v in problem)
    lp = enclose_program(data_of(gpulp.LinearProgram(*problem)))
    backend, x = (
        request(name, 1).run(lambda choice: choice.create(lp), False),
        np.where(c > 0, lower, upper),
    )
    vertex = Vertex(A @ x, row_lower, row_upper, x, lower, upper, c)
    backend.load(vertex, Settings(1e-9, 1e-9, 1e-7, 1e-14, flip_bounds))
    return backend


def test_pricing_weighs_the_violation_against_the_edge(backend):
    problem = [1, 1], [[10, 10], [1, 0], [0, 1]], [5, 1, 0], [99, 99, 99], [0, 0], [9, 9]
    assert started(problem, backend).price() == 1


def test_harris_takes_the_larger_pivot_of_a_near_tie(backend):
    problem = [1e-3, 1 + 1e-10, 3], [[1e-3, 1, 2]], [1], [9], [0, 0, 0], [9e9, 9, 9]
    assert started(problem, backend).ratio_test(0) == 1


@pytest.mark.parametrize(("flip_bounds", "column"), [(True, 2), (False, 0)])
def test_ratio_test_passes_the_variables_that_can_flip(backend, flip_bounds, column):
    problem = [1, 2, 3, 4], [[1, 1, 1, 1]], [2.5], [9], [0] * 4, [1] * 4
    assert started(problem, backend, flip_bounds).ratio_test(0) == column


def test_run_names_the_row_beyond_repair(backend):
    problem = [1, 1], [[1, 1], [1, -1]], [0, 3], [9, 9], [0, 0], [1, 1]
    run = started(problem, backend).run(10)
    assert (run.status, run.row) == (RunStatus.INFEASIBLE, 1)


def test_fused_run_is_the_steps_one_by_one(backend):
    problem = boxed(19, 35, np.random.default_rng(0))
    fused, stepwise = started(problem, backend), started(problem, backend)
    assert fused.run(5).pivots == 5
    rest = fused.run(500)
    whole = run_stepwise(500, stepwise.price, stepwise.ratio_test, stepwise.step)
    assert (rest.status, rest.pivots + 5) == (RunStatus.OPTIMAL, whole.pivots)
    assert np.array_equal(fused.entries(slice(None)), stepwise.entries(slice(None)))
    assert np.array_equal(fused.vertex().values, stepwise.vertex().values)


def test_every_back_end_walks_the_path_of_the_reference(backend):
    problem = boxed(21, 34, np.random.default_rng(1))
    ours, reference = started(problem, backend), started(problem, "numpy")
    assert ours.run(500).pivots == reference.run(500).pivots > 10
    assert np.array_equal(ours.basic, reference.basic)
    entries = ours.entries(slice(21))
    assert np.allclose(ours.norms(), (entries**2).sum(axis=1))
    assert np.allclose(ours.vertex().values, entries @ ours.vertex().positions)
    assert np.allclose(ours.multiply(np.arange(34.0)), entries @ np.arange(34.0))
    assert np.allclose(ours.combine(np.arange(21.0)), np.arange(21.0) @ entries)


def test_norms_follow_a_plain_pivot(backend):
    ours = started(boxed(21, 9, np.random.default_rng(2)), backend)
    ours.pivot(3, 4)
    ours.load(ours.vertex(), Settings(1e-9, 1e-9, 1e-7, 0.0, True))
    assert np.allclose(ours.norms(), (ours.entries(slice(21)) ** 2).sum(axis=1))


def test_dropped_entries_move_into_the_intervals(backend):
    rng = np.random.default_rng(3)
    for _ in range(10):
        A, ones = rng.normal(size=(4, 3)) * rng.choice([1, 1e-3], (4, 3)), np.ones(3)
        A[0, 0], A[0, 1], A[1, 0] = 3, 1e-3, 1e-3
        tableau = gpulp.Tableau(without_row_bounds(A, -1, 1), backend)
        tableau._backend.pivot(0, 0, 1e-2)
        assert tableau.coefficients[0, 1] == tableau.coefficients[1, 0] == 0
        assert_invariant_on_box(tableau, A, -ones, ones)


def test_unknown_cpu_path_is_refused(monkeypatch):
    monkeypatch.setenv("GPULP_CPU_PATH", "mmx")
    with pytest.raises(gpulp.BackendUnavailable, match=r"GPULP_CPU_PATH is 'mmx'.*portable"):
        gpulp.Tableau(gpulp.LinearProgram([1], [[1]], 0, 1, 0, 1), "cpu")
