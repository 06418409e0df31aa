import os
from pathlib import Path

# Tests run side by side, and BLAS threads would only fight them for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from gpulp.interval.cpu_path import SUPPORTED, VARIABLE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

PATHS = ("avx512", "avx2", "portable")


def force_path(path, monkeypatch):
    if path not in SUPPORTED:
        pytest.skip(f"this processor cannot run {path}")
    monkeypatch.setenv(VARIABLE, path)


@pytest.fixture(params=PATHS)
def cpu_path(request, monkeypatch):
    force_path(request.param, monkeypatch)
    return request.param


@pytest.fixture(params=["numpy", *PATHS])
def backend(request, monkeypatch):
    """The name of each back end, that of the CPU once for each instruction set."""
    if request.param not in PATHS:
        return request.param
    force_path(request.param, monkeypatch)
    return "cpu"


@pytest.fixture
def data():
    if not os.environ.get("GPULP_DATA"):
        pytest.skip("GPULP_DATA does not name the folder of public problems")
    return Path(os.environ["GPULP_DATA"])
