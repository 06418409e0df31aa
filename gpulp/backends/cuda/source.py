"""The text that is compiled for a GPU."""

import functools
import re
from pathlib import Path

from gpulp import _native

# The proofs name each rounding, which no option changes. This keeps the search as written too.
OPTIONS = ("--std=c++17", "--fmad=false")
# As kReservedDoubles in kernels/cuda/lanes.h: the shared memory that every launch supplies.
RESERVED_BYTES = 2048
WARP, MAX_THREADS = 32, 256

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


@functools.cache
def source_of(module: str) -> str:
    """With its headers in line: CuPy's disk cache would not notice a change in an included one."""
    folder, seen = Path(_native.__file__).parent / "kernels", set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (folder / name).read_text(encoding="utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda include: expand(include[1]), text)

    return expand(f"cuda/{module}.cu")


def threads_for(elements: int) -> int:
    """Whole warps, one thread an element as far as a block goes."""
    return min(MAX_THREADS, WARP * max(1, -(-elements // WARP)))
