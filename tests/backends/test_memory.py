import time
import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from support.problems import boxed

import gpulp
from gpulp.backends import machine


@pytest.mark.parametrize("name", ["numpy", "cpu"])
@pytest.mark.parametrize("density", [1.0, 0.02])
def test_tableau_takes_little_more_than_its_entries(name, density):
    m, n = 900, 1024
    problem = boxed(m, n, np.random.default_rng(0), density)
    lp = gpulp.LinearProgram(*problem)
    tracemalloc.start()
    try:
        tableau = gpulp.Tableau(lp, name)
        tableau.pivot(0, int(np.abs(problem[1][0]).argmax()))
        tableau.refresh([0, 1])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 8 * m * n < peak < 1.5 * 8 * m * n


def test_tableau_that_cannot_fit_is_refused_with_its_size():
    size = 10**6
    lp = gpulp.LinearProgram(np.ones(size), scipy.sparse.eye_array(size), 0, 1, 0, 1)
    started = time.process_time()
    for build in (gpulp.Tableau, lambda lp: gpulp.solve(lp, method="tableau")):
        with pytest.raises(
            gpulp.InputError, match=r"1000000 rows by 1000000 columns needs 7.3 TiB"
        ):
            build(lp)
    assert time.process_time() - started < 1


def test_limits_of_a_container_count(tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text("1000000\n")
    (tmp_path / "memory.stat").write_text("anon 300000\nfile 500000\n")
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_cpu_quota", machine._cpu_quota.__wrapped__)
    assert machine.available_memory() == 700000
    assert machine.usable_cores() == 1
