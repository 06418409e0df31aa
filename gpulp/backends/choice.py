"""From the `backend` and `threads` arguments to a back end."""

from dataclasses import dataclass
from typing import Any

from gpulp.backends.cpu import CpuBackend
from gpulp.backends.machine import usable_cores
from gpulp.backends.numpy_steps import NumpyBackend
from gpulp.backends.protocol import Backend, Check
from gpulp.errors import BackendUnavailable
from gpulp.model.arguments import as_count, require_one_of
from gpulp.model.enclosure import Enclosure

BACKENDS = ("auto", "cuda", "cpu", "numpy")
_MAX_THREADS = 1024


@dataclass(frozen=True)
class Choice:
    backend: str
    threads: int

    def create(self, lp: Enclosure, check: Check = lambda: None) -> Backend:
        """A tableau with every activity basic."""
        backend = NumpyBackend(lp) if self.backend == "numpy" else CpuBackend(lp, self.threads)
        backend.reset(check)
        return backend


def choose(backend: Any, threads: Any) -> Choice:
    require_one_of(backend, "backend", BACKENDS)
    if backend == "cuda":
        raise BackendUnavailable("this version of gpulp has no CUDA back end")
    threads = usable_cores() if threads is None else min(as_count(threads, "threads"), _MAX_THREADS)
    return Choice("cpu" if backend == "auto" else backend, threads)
