"""The choice among the instruction sets for which the CPU kernels are compiled."""

import os

from gpulp import _native
from gpulp.errors import BackendUnavailable

VARIABLE = "GPULP_CPU_PATH"
SUPPORTED = tuple(_native.paths())


def cpu_path() -> str:
    """The fastest path that this processor runs, unless the environment forces another."""
    path = os.environ.get(VARIABLE) or SUPPORTED[0]
    if path not in SUPPORTED:
        raise BackendUnavailable(
            f"{VARIABLE} is {path!r}, but this processor runs only: {', '.join(SUPPORTED)}"
        )
    return path
