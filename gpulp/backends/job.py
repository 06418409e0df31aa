"""A run of the batch kernels, described the same way for every device."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpulp import _native
from gpulp.backends.machine import available_memory, format_bytes
from gpulp.backends.plan import Plan
from gpulp.backends.structs import BATCH, OPERAND
from gpulp.errors import TooLarge
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.matrix import IntervalMatrix

# Indices into the totals.
BAD_INPUT, UNSETTLED = 0, 1
# The marks in the output `unsettled`.
LOWER_UNSETTLED, UPPER_UNSETTLED = 1, 2

# A matrix with fewer entries needs no look at the memory.
_SURELY_FITS = 2**18
_OPERANDS = [name for name in BATCH.names or () if BATCH[name] == OPERAND]
_POINTERS = [name for name in BATCH.names or () if BATCH[name] == np.uint64]
# As BATCH, which NumPy takes ten times as long to fill in.
_PACKER = struct.Struct("Qqq" * len(_OPERANDS) + "Q" * len(_POINTERS) + "2q8i")


@dataclass(eq=False, slots=True)
class Job:
    """Contiguous arrays on one device, named as the fields of Batch.

    An input has a leading axis of `count`, or of 1 if all items share it. The arrays that `ragged`
    names have the rows of all items in a run instead.
    """

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    count: int
    m: int
    n: int
    plan: Plan
    # The rest is on the host. The distinct columns to tighten, or None for solving.
    columns: NDArray[np.int32] | None = None
    # The columns that a tightening's start basis takes.
    start: NDArray[np.int32] | None = None
    precise: bool = False
    first_rows: NDArray[np.int64] | None = None
    ragged: set[str] = field(default_factory=set)
    sparse: IntervalMatrix | None = None
    # Whether only those LPs run that are marked as unsettled.
    retries: bool = False

    @property
    def tasks(self) -> int:
        return self.plan.tasks(self.count, None if self.columns is None else len(self.columns))

    def item(self, k: int) -> "Job":
        """One item, as views that all have a leading axis of 1."""
        first, last = (
            (0, self.m) if self.first_rows is None else self.first_rows[k : k + 2].tolist()
        )

        def cut(name: str, array: Any) -> Any:
            if name in self.ragged:
                return array[first:last][None]
            array = array[k : k + 1] if array.shape[0] > 1 else array
            return array[:, : last - first] if "row_" in name and last - first < self.m else array

        inputs = {name: cut(name, array) for name, array in self.inputs.items()}
        outputs = {name: cut(name, array) for name, array in self.outputs.items()}
        sizes = 1, last - first, self.n
        selection = self.columns, self.start, self.precise
        return Job(inputs, outputs, *sizes, self.plan, *selection, sparse=self.sparse)

    def map(self, function: Callable[[Any], Any]) -> "Job":
        return replace(
            self,
            inputs={name: function(array) for name, array in self.inputs.items()},
            outputs={name: function(array) for name, array in self.outputs.items()},
        )

    def host_arrays(self) -> dict[str, NDArray[Any]]:
        """Those that the kernels need too."""
        arrays = selection_arrays(self.columns, self.start, self.m, self.n)
        if self.first_rows is not None:
            arrays["first_rows"] = self.first_rows
        if self.sparse is not None:
            arrays |= {"starts": self.sparse.starts, "indices": self.sparse.indices}
        return arrays

    def describe(self, pointer: Callable[[Any], int], extra: dict[str, Any]) -> bytes:
        """A Batch. `extra` has the totals and the host's arrays, where the kernels read them."""
        fields: list[int] = []
        for name in _OPERANDS:
            array = self.inputs.get(name)
            if array is None:
                fields += 0, 0, 0
            elif name in self.ragged:
                fields += pointer(array), 0, self.n if array.ndim > 1 else 1
            else:
                fields += pointer(array), array.size // self.count if array.shape[0] > 1 else 0, 0
        arrays = self.outputs | extra
        fields += [pointer(arrays[name]) if name in arrays else 0 for name in _POINTERS]
        method, group, column_group = self.plan
        columns = 0 if self.columns is None else len(self.columns)
        sizes = self.count, self.tasks, self.m, self.n, columns, group, column_group
        return _PACKER.pack(*fields, *sizes, method, self.precise, self.retries)


def selection_arrays(
    columns: NDArray[np.int32] | None, start: NDArray[np.int32] | None, m: int, n: int
) -> dict[str, Any]:
    """What the kernels of a tightening take. None is empty, so none has a null pointer."""
    if columns is None:
        return {}
    arrays: dict[str, Any] = {"columns": np.zeros(len(columns) + 1, np.int32)}
    arrays["chosen"] = np.zeros(n + 1)
    arrays["columns"][:-1] = columns
    arrays["chosen"][columns] = 1
    if start is not None:
        arrays["merits"] = np.zeros(n + m + 1)
        arrays["merits"][start] = 1
    return arrays


def run_on_cpu(job: Job, threads: int) -> list[int]:
    """Fill the outputs, and return the totals."""
    totals, path = np.zeros(2, np.int64), cpu_path()
    extra = job.host_arrays()
    extra["totals"] = totals
    description = job.describe(_native.address_of, extra)
    if job.sparse is None and (job.m + 64) * (job.n + 64) * threads > _SURELY_FITS:
        size = 8 * _native.task_doubles(path, description)
        if size * threads > 128 * _SURELY_FITS:
            threads = min(threads, available_memory() // size)
        if not threads:
            shape = f"{job.m} rows by {job.n} columns"
            raise TooLarge(f"a tableau of {shape} needs {format_bytes(size)}, which does not fit")
    _native.run_batch(path, description, threads)
    return totals.tolist()
