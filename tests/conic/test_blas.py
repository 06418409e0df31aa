import pytest
from threadpoolctl import threadpool_limits

import gpulp
from gpulp.conic import Cones, ConicProgram, blas

PROGRAM = ConicProgram([1, 0, 0], [[0, 1, 0], [0, 0, 1]], [3, 4], Cones(second_order=[3]))


def counts():
    return [library.num_threads for library in blas._libraries()]


@pytest.fixture(autouse=True)
def _three_threads():
    with threadpool_limits(3, "blas"):
        if not counts():
            pytest.skip("no BLAS has threads that can be set")
        yield


@pytest.mark.parametrize(("threads", "first"), [(None, 1), (2, 2)])
def test_at_most_one_blas_has_threads_during_a_solve(threads, first):
    seen = []
    gpulp.solve(PROGRAM, threads=threads, callback=lambda _: seen.append(counts()))
    assert seen
    assert all(own == [first] + [1] * (len(own) - 1) for own in seen)
    assert set(counts()) == {3}


def test_setting_comes_back_after_an_error():
    with pytest.raises(ZeroDivisionError):
        gpulp.solve(PROGRAM, callback=lambda _: 1 / 0)
    assert set(counts()) == {3}


def test_setting_comes_back_after_solves_that_overlap():
    first, second = blas.blas_threads(1), blas.blas_threads(1)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert set(counts()) == {1}
    second.__exit__(None, None, None)
    assert set(counts()) == {3}
