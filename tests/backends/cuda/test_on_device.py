"""What is particular to the CUDA back end. The suites of all back ends run on it too."""

import numpy as np
import pytest
from harness.device import HostDevice, install
from support.invariant import stable_pivot
from support.problems import boxed

import gpulp
from gpulp.backends.cuda.device import upload
from gpulp.model.stacks import on_device


def stack(m, n, count):
    rng = np.random.default_rng(0)
    return [np.stack(part) for part in zip(*(boxed(m, n, rng) for _ in range(count)), strict=True)]


def launches(device, kernel):
    return [entry[1:] for entry in device.log if entry[0] == kernel]


def copies(device):
    return launches(device, "read") + launches(device, "write")


@pytest.mark.parametrize("shape", [(5, 33), (70, 31), (6, 1100)])
def test_pivots_give_the_entries_of_the_cpu_bit_for_bit(device, shape):
    rng = np.random.default_rng(0)
    lp = gpulp.LinearProgram(*boxed(*shape, rng, density=0.8))
    ours, theirs = gpulp.Tableau(lp, "cuda"), gpulp.Tableau(lp, "cpu")
    for _ in range(3):
        place = stable_pivot(theirs, rng)
        ours.pivot(*place)
        theirs.pivot(*place)
        assert ours.coefficients.tobytes() == theirs.coefficients.tobytes()
        assert np.allclose(ours.rhs.width, theirs.rhs.width, rtol=1e-12, atol=0)


def test_pivot_takes_two_launches_and_the_host_seldom_waits(harness):
    rng, counts = np.random.default_rng(1), []
    for size in (10, 130):
        harness.log.clear()
        result = gpulp.solve(gpulp.LinearProgram(*boxed(size, size, rng)), "cuda")
        assert result.status == "optimal"
        counts.append(
            (result.pivots, len(harness.log) - len(copies(harness)), len(copies(harness)))
        )
    pivots, launched, waits = np.subtract(counts[1], counts[0])
    assert pivots > 150
    assert launched <= 3 * pivots
    assert len(launches(harness, "lead_run")) == len(launches(harness, "eliminate_touched"))
    assert waits <= pivots / 32
    assert max(size for (size,) in launches(harness, "read")) < 8 * 130 * 130 / 4


@pytest.mark.parametrize(
    ("shape", "warps", "shared"), [((12, 6), 1, True), ((90, 24), 2, True), ((70, 90), 4, False)]
)
def test_batch_is_one_launch_in_shared_memory_where_it_fits(harness, shape, warps, shared):
    gpulp.solve_batch([1], [[1]], 0, 1, 0, 1, "cuda")
    harness.log.clear()
    arguments = stack(*shape, 2)
    ours, theirs = gpulp.solve_batch(*arguments, "cuda"), gpulp.solve_batch(*arguments, "cpu")
    assert np.allclose(ours.lower_bound, theirs.lower_bound, rtol=1e-12)
    [(blocks, threads, shared_bytes)] = launches(harness, "solve_tasks")
    assert (blocks, threads, shared_bytes > 8 * np.prod(shape) + 2048) == (2, 32 * warps, shared)


@pytest.mark.parametrize("shape", [(60, 40), (150, 170)])
def test_blocks_of_several_warps_agree_with_the_cpu(device, shape):
    _, *polytope = boxed(*shape, np.random.default_rng(2), density=0.05)
    ours, theirs = (gpulp.tighten(*polytope, [0], name) for name in ("cuda", "cpu"))
    assert np.allclose([ours.lo, ours.hi], [theirs.lo, theirs.hi], rtol=1e-10)


def test_batch_too_large_for_the_device_goes_in_chunks(harness):
    arguments = stack(4, 3, 90)
    whole = gpulp.solve_batch(*arguments, "cuda")
    harness.capacity = harness.used + 30_000
    harness.log.clear()
    assert np.array_equal(gpulp.solve_batch(*arguments, "cuda").lower_bound, whole.lower_bound)
    assert len(launches(harness, "solve_tasks")) > 2


def test_device_arrays_in_give_device_arrays_out(device):
    c, A, *bounds = stack(5, 4, 20)
    given = [upload(device, array) for array in (c, A, *bounds[:2])]
    log = getattr(device, "log", [])
    log.clear()
    batch = gpulp.solve_batch(*given, -2, upload(device, np.array(2, np.int32)))
    box = gpulp.tighten(*given[1:], -2, 2)
    assert all(entry[1] <= 16 for entry in log if entry[0] == "read")
    assert all(map(on_device, (batch.lower_bound, batch.x, batch.converged, box.lo, box.hi)))
    assert np.allclose(device.read(batch.x), gpulp.solve_batch(c, A, *bounds, "cpu").x)
    assert np.allclose(device.read(box.hi), gpulp.tighten(A, *bounds, backend="cpu").hi)


def test_proof_layer_takes_over_one_item_of_device_arrays(device):
    lower = upload(device, np.array([[0, 0], [-np.inf, -np.inf]]))
    batch = gpulp.solve_batch([1, 1], [[0.3, -0.1], [0.1, 0.7]], 1, None, lower, None)
    assert np.allclose(device.read(batch.lower_bound), 1 / 0.22)


def test_bad_device_arrays_are_refused(device):
    c = np.ones((3, 2))
    with pytest.raises(gpulp.InputError, match="c is a CuPy array of float32"):
        gpulp.solve_batch(upload(device, c.astype(np.float32)), [[1, 1]], 0, 1, 0, 1)
    with pytest.raises(gpulp.InputError, match="for CuPy arrays, not 'cpu'"):
        gpulp.solve_batch(upload(device, c), [[1, 1]], 0, 1, 0, 1, "cpu")
    c[2, 1] = np.nan
    with pytest.raises(gpulp.InputError, match=r"c\[2, 1\] is NaN"):
        gpulp.solve_batch(upload(device, c), [[1, 1]], 0, 1, 0, 1)


def test_array_of_another_gpu_is_refused(monkeypatch):
    elsewhere = upload(HostDevice(), np.ones(1))
    install(HostDevice(), monkeypatch)
    with pytest.raises(gpulp.InputError, match="c is on another GPU"):
        gpulp.solve_batch(elsewhere, [[1]], 0, 1, 0, 1)
