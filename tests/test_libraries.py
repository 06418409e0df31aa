"""What gpulp assumes of libraries, where no other test would notice a change without a GPU."""

import ast
import concurrent.futures
import functools
from pathlib import Path

import highspy
import pytest

import gpulp
from gpulp.search import highs_run

CUDA = Path(gpulp.__file__).parent / "backends" / "cuda"


def dotted_names(file, root):
    nodes = ast.walk(ast.parse((CUDA / file).read_text()))
    names = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    return [name.split(".")[1:] for name in names if name.startswith(root) and "(" not in name]


@pytest.mark.parametrize(
    ("library", "file", "root"),
    [
        ("cupy", "cupy_device.py", "cupy."),
        ("cupy", "discovery.py", "cupy."),
        ("pynvml", "telemetry.py", "nvml."),
    ],
)
def test_library_has_every_name_that_is_used(library, file, root):
    module, names = pytest.importorskip(library), dotted_names(file, root)
    assert names
    assert all(functools.reduce(getattr, name, module) is not None for name in names)


def test_cupy_fails_in_ways_that_become_device_errors():
    cupy = pytest.importorskip("cupy")
    from gpulp.backends.cuda.cupy_device import _FAILURES

    cuda = cupy.cuda
    kinds = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    assert all(issubclass(kind, _FAILURES) for kind in (*kinds, cuda.nvrtc.NVRTCError))
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert all(hasattr(cuda.Device, name) for name in ("attributes", "pci_bus_id", "mem_info"))


def test_dask_cancels_with_the_standard_exception():
    client = pytest.importorskip("distributed.client")
    assert issubclass(client.FutureCancelledError, concurrent.futures.CancelledError)


def test_highs_accepts_every_option():
    highs = highs_run.new_highs()
    assert {
        name: highs.getOptionValue(name)[1] for name in highs_run._OPTIONS
    } == highs_run._OPTIONS


def test_failure_inside_highs_reaches_the_caller(monkeypatch):
    def run(_):
        raise MemoryError

    monkeypatch.setattr(highspy.Highs, "run", run)
    with pytest.raises(MemoryError):
        gpulp.solve(gpulp.LinearProgram([1], [[1]], 1, 2, 0, 3), method="highs")
