"""A run of the batch kernels, described the same way for every device."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp import _native
from gpulp.backends.machine import available_memory, format_bytes
from gpulp.backends.structs import BATCH, pack
from gpulp.errors import TooLarge
from gpulp.interval.cpu_path import cpu_path

# Objectives that take turns on one tableau. Fixed, so that no result depends on the threads.
OBJECTIVES_PER_TASK = 64
# As kMaxColumns in kernels/search/small/workspace.h.
COLUMNS_PER_TASK = 32
# Indices into the totals.
BAD_INPUT, UNSETTLED = 0, 1

_SURELY_FITS = 2**25


@dataclass(frozen=True, eq=False)
class Job:
    """Contiguous arrays on one device, named as the fields of Batch.

    An input has a leading axis of `count`, or of 1 if all items share it.
    """

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    count: int
    m: int
    n: int
    # The distinct columns to tighten, on the host. None is for solving.
    columns: NDArray[np.int32] | None
    group: int
    # The columns that a tightening's start basis takes.
    start: NDArray[np.int32] | None = None
    precise: bool = False

    @property
    def tasks(self) -> int:
        if self.columns is None:
            return -(-self.count // self.group)
        return self.count * max(1, -(-len(self.columns) // self.group))

    @property
    def workspace_bytes(self) -> int:
        return 8 * _native.workspace_doubles(self.m, self.n)

    def item(self, k: int) -> "Job":
        """One item, as views."""
        return replace(self.map(lambda a: a[k : k + 1] if a.shape[0] > 1 else a), count=1)

    def map(self, function: Callable[[Any], Any]) -> "Job":
        """Arrays that were one stay one."""
        done = {id(a): function(a) for a in {id(a): a for a in self.inputs.values()}.values()}
        return replace(
            self,
            inputs={name: done[id(array)] for name, array in self.inputs.items()},
            outputs={name: function(array) for name, array in self.outputs.items()},
        )

    def selection(self) -> dict[str, NDArray[Any]]:
        """The arrays that name the columns. None is empty, so none has a null pointer."""
        if self.columns is None:
            return {}
        chosen = np.zeros(self.n + 1)
        chosen[self.columns] = 1
        arrays: dict[str, Any] = {"columns": np.append(self.columns, np.int32(0)), "chosen": chosen}
        if self.start is not None:
            arrays["merits"] = 1.0 * np.isin(np.arange(self.n + self.m + 1), self.start)
        return arrays

    def describe(self, pointer: Callable[[Any], int], extra: dict[str, Any]) -> NDArray[np.void]:
        operands = {
            name: (pointer(array), array.size // self.count if array.shape[0] > 1 else 0)
            for name, array in self.inputs.items()
        }
        return pack(
            BATCH,
            **operands,
            **{name: pointer(array) for name, array in (self.outputs | extra).items()},
            count=self.count,
            tasks=self.tasks,
            m=self.m,
            n=self.n,
            column_count=0 if self.columns is None else len(self.columns),
            group=self.group,
            precise=self.precise,
        )


def run_on_cpu(job: Job, threads: int) -> NDArray[np.int64]:
    """Fill the outputs, and return the totals."""
    size = job.workspace_bytes
    if size * threads > _SURELY_FITS:
        threads = min(threads, available_memory() // size)
        if not threads:
            shape = f"{job.m} rows by {job.n} columns"
            raise TooLarge(f"a tableau of {shape} needs {format_bytes(size)}, which does not fit")
    totals = np.zeros(2, np.int64)
    extra = job.selection() | {"totals": totals}
    description = job.describe(lambda array: array.ctypes.data, extra)
    _native.run_batch(cpu_path(), description.tobytes(), threads)
    return totals
