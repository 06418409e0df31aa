"""Every kind of solve gives the same bits alone, beside other threads, and after a fork."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.environment import changed_environment
from support.problems import boxed, tall

import gpulp
from gpulp.backends.cuda import discovery
from gpulp.nonlinear import Variable, find_roots, minimize, minimize_separable
from gpulp.polytope import Projectahedron

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

PROBLEM = tall(40, 20, np.random.default_rng(0))
LP = gpulp.LinearProgram(*PROBLEM)
LARGE = gpulp.LinearProgram(*boxed(760, 720, np.random.default_rng(1)))
REGION = Projectahedron({(0, 1): [[0, 0], [2, 0], [0, 2]], (1, 2): [[0, 0], [1, 0], [1, 1]]})
X, Y = Variable("x", -2, 2), Variable("y", -2, 2)


def bounds(result):
    return result.lower_bound, result.upper_bound


def stopped_large_solve():
    options = {"callback": lambda progress: True, "callback_every": 20}
    return bounds(gpulp.solve(LARGE, "cpu", threads=3, **options))


KINDS = [
    lambda: bounds(gpulp.solve(LP, "cpu", exact=True)),
    lambda: bounds(gpulp.solve(LP, "numpy")),
    lambda: bounds(gpulp.solve(LP, method="highs")),
    lambda: bounds(gpulp.solve(gpulp.LinearProgram(*PROBLEM, integrality=np.arange(20) < 3))),
    stopped_large_solve,
    lambda: gpulp.tighten(np.stack([PROBLEM[1]] * 30), *PROBLEM[2:], threads=3).lo,
    lambda: gpulp.Solver(LP).lower_bound(),
    lambda: [root.lo for root in find_roots([X**2 + Y**2 - 1, Y - X**2]).roots],
    lambda: bounds(minimize(X * Y, [X**2 + Y**2 <= 1])),
    lambda: bounds(minimize_separable([lambda t: t**4 - t] * 2, [[1, 2]], 1, 1, 0, 9)),
    lambda: REGION.step(np.eye(3)[::-1], 0.1).support(np.eye(3)),
]


def bits(k):
    return np.asarray(KINDS[k]()).tobytes()


@pytest.fixture(scope="module")
def alone():
    return [bits(k) for k in range(len(KINDS))]


def test_threads_do_not_disturb_each_other(alone):
    def in_a_mode_of_its_own(k):
        with changed_environment("down+flush"):
            return np.asarray(KINDS[k]()).tobytes()

    order = np.repeat(np.arange(len(KINDS)), 3).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bits, order)) == [alone[k] for k in order]
        assert list(pool.map(in_a_mode_of_its_own, range(3))) == alone[:3]


def test_threads_may_share_a_solver():
    solver = gpulp.Solver(LP)
    loosest = solver.lower_bound()

    def bound_in_a_smaller_box(k):
        solver.set_bounds(k % 20, -2 + k % 2, 2)
        return solver.copy().lower_bound() if k % 3 else solver.lower_bound()

    with ThreadPoolExecutor(4) as pool:
        assert min(pool.map(bound_in_a_smaller_box, range(300))) > loosest - 1e-9
    assert solver.lower_bound() == pytest.approx(gpulp.solve(solver.lp).lower_bound)


def test_child_of_a_fork_solves_while_the_parent_does(alone):
    forked = threading.Event()

    def keep_busy():
        with discovery._lock:
            while not forked.is_set():
                bits(2), bits(4), bits(5)

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            forked.set()
            assert pool.map_async(bits, range(len(KINDS))).get(120) == alone
            assert pool.apply(device_lock_is_free)
    finally:
        forked.set()
        busy.join()


def device_lock_is_free():
    return not discovery._lock.locked()
