"""The harness catches the faults that it is there for."""

import numpy as np
import pytest
from harness.device import HostDevice, Violation, install
from support.invariant import assert_invariant_on_box, without_row_bounds

import gpulp
from gpulp.backends.cuda.backend import CudaBackend
from gpulp.backends.cuda.source import RESERVED_BYTES
from gpulp.backends.self_test import check_device, check_invariant

FAULTY = """
GPULP_KERNEL past_the_end(double* out) { out[threadIdx.x + 1] = 0; }
GPULP_KERNEL past_shared(double*) { shared_memory[kReservedDoubles + threadIdx.x] = 0; }
GPULP_KERNEL unwritten(double* out) { out[threadIdx.x] += 1; }
GPULP_KERNEL early_exit(double*) { if (threadIdx.x) __syncthreads(); }
GPULP_KERNEL two_places(double* out) {
  if (threadIdx.x) { __syncthreads(); out[threadIdx.x] = 1; } else { out[0] = 2; __syncthreads(); }
}
GPULP_KERNEL two_blocks(double* out) { out[threadIdx.x] = blockIdx.x; }
GPULP_KERNEL order(double* out, long long* counter) {
  out[atomicAdd(reinterpret_cast<unsigned long long*>(counter), 1)] = threadIdx.x;
}
"""


def edited(old, new):
    def edit(source):
        assert old in source
        return source.replace(old, new)

    return HostDevice(edit=edit)


@pytest.fixture(scope="module")
def faulty():
    return HostDevice(edit=lambda source: source + FAULTY)


@pytest.mark.parametrize(
    ("kernel", "blocks", "complaint"),
    [
        ("past_the_end", 1, "thread 31: a store is out of bounds"),
        ("past_shared", 1, "a store is out of bounds"),
        ("unwritten", 1, "nothing has written"),
        ("early_exit", 1, "divergent barrier"),
        ("two_places", 1, "divergent barrier"),
        ("two_blocks", 2, "a race"),
    ],
)
def test_faulty_kernel_is_caught(faulty, kernel, blocks, complaint):
    with pytest.raises(Violation, match=complaint):
        faulty.launch("tableau", kernel, blocks, 32, RESERVED_BYTES, faulty.empty((32,), float))


def test_memory_is_poisoned_and_threads_run_in_shuffled_orders(faulty):
    out, orders = faulty.empty((32,), float), set()
    assert np.isnan(faulty.read(out)).all()
    for _ in range(3):
        faulty.launch("tableau", "order", 1, 32, 0, out, faulty.zeros((1,), np.int64))
        orders.add(tuple(faulty.read(out)))
    assert len(orders) == 3


def test_arguments_and_limits_are_checked(faulty):
    out, count = faulty.zeros((32,), float), np.int32(1)
    for shape, arguments, complaint in [
        ((1, 32, 0), (out, 1, out), "takes int"),
        ((1, 32, 0), (np.zeros(32), count, out), r"takes double\*"),
        ((1, 32, 0), (out, count), "takes 3 arguments"),
        ((0, 32, 0), (out, count, out), "past a limit"),
        ((1, 512, 0), (out, count, out), "past a limit"),
        ((1, 32, 10**6), (out, count, out), "past a limit"),
    ]:
        with pytest.raises(Violation, match=complaint):
            faulty.launch("tableau", "probe_rounding", *shape, *arguments)


@pytest.mark.parametrize(
    "barrier", ["barrier();  // after a single thread", "__syncthreads();  // after the warps"]
)
def test_removed_barrier_is_caught(barrier):
    with pytest.raises(Violation, match=r"a race|nothing has written"):
        check_device(edited(barrier, "//"))


def test_flipped_rounding_is_caught(monkeypatch):
    device = edited("return __fma_rd(", "return __fma_ru(")
    assert "excludes a feasible point" in check_invariant(lambda lp: CudaBackend(lp, device))
    install(device, monkeypatch)
    A, ones = np.random.default_rng(0).normal(size=(3, 3)), np.ones(3)
    with pytest.raises(gpulp.BackendUnavailable, match="failed its self-test: fma_down rounds"):
        gpulp.Tableau(without_row_bounds(A, -1, 1), "cuda")

    monkeypatch.setattr("gpulp.backends.cuda.discovery._verdicts", {device.bus_id: None})
    tableau = gpulp.Tableau(without_row_bounds(A, -1, 1), "cuda")
    tableau.pivot(0, 0)
    with pytest.raises(AssertionError):
        assert_invariant_on_box(tableau, A, -ones, ones)
