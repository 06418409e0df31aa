"""The threads of BLAS during a conic solve.

NumPy and SciPy each bring a BLAS, whose idle threads spin. A solve alternates between the two, and
takes ten times as long when their threads compete for the cores.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401 (only a loaded BLAS is found)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_solves = 0
_before: list[int] = []


@cache
def _libraries() -> list[Any]:
    """Those that can have threads, NumPy's first. Other packages may have loaded more."""
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    threaded = [own for own in found if getattr(own, "threading_layer", "") != "disabled"]
    return sorted(threaded, key=lambda own: "numpy" not in Path(own.filepath).parent.name)


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    """So many for one BLAS, and one for the others.

    The setting is the process's, so of solves that overlap the first makes it and the last undoes.
    """
    global _solves, _before
    with _lock:
        if not _solves:
            _before = [library.num_threads for library in _libraries()]
            for k, library in enumerate(_libraries()):
                library.set_num_threads(1 if k else threads)
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                for library, count in zip(_libraries(), _before, strict=True):
                    library.set_num_threads(count)
