"""The thin layer of gpulp.backends.cuda.device, on the harness."""

import ctypes
import functools
import itertools
import math
import re
import sys
import threading
import types
import weakref

import numpy as np

from gpulp.backends import structs
from gpulp.backends.cuda import discovery
from gpulp.backends.cuda.source import MAX_THREADS, source_of
from gpulp.errors import DeviceError
from harness import build

SCALARS = {"int": np.int32, "longlong": np.int64, "longlongint": np.int64, "double": np.float64}
_lock = threading.RLock()
_numbers = itertools.count()


class Violation(AssertionError):
    """On a GPU this would be undefined, or refused."""


class Array:
    """Like CuPy's, it refuses to become a NumPy array."""

    def __init__(self, values, owner):
        self.values, self.owner = values, owner
        self.shape, self.size, self.ndim, self.dtype = (
            values.shape,
            values.size,
            values.ndim,
            values.dtype,
        )

    def __getitem__(self, index):
        return Array(self.values[*np.index_exp[index], ...], self.owner)

    def __array__(self, *_, **__):
        raise TypeError("implicit copy from the device")


class HostDevice:
    """`log` lists the launches and copies. `edit` changes the source before it is compiled."""

    name = "host harness"
    processors = 2
    shared_limit = 64 * 1024

    def __init__(self, capacity=2**30, edit=None):
        self.capacity, self.used, self.log = capacity, 0, []
        self.bus_id = f"harness {next(_numbers)}" if edit else "harness"
        self._source = functools.cache(lambda name: (edit or str)(source_of(name)))

    def free_memory(self):
        return self.capacity - self.used

    def empty(self, shape, dtype):
        dtype = np.dtype(dtype)
        size = math.prod(shape) * dtype.itemsize
        if size > self.free_memory():
            raise DeviceError(f"out of memory allocating {size} bytes")
        with _lock:
            address = build.runtime().harness_allocate(size, dtype.itemsize)
        self.used += size
        memory = (ctypes.c_char * size).from_address(address)
        weakref.finalize(memory, self._free, address, size).atexit = False
        return Array(np.ndarray(shape, dtype, memory), self)

    def _free(self, address, size):
        with _lock:
            build.runtime().harness_free(address)
        self.used -= size

    def _fill(self, array, values):
        assert array.values.flags.c_contiguous
        array.values[...] = values
        if array.size:
            with _lock:
                build.runtime().harness_written(self.pointer(array), array.values.nbytes)
        return array

    def zeros(self, shape, dtype):
        return self._fill(self.empty(shape, dtype), 0)

    def doubles(self, array, shape):
        return self._fill(self.empty(shape, np.float64), array.values)

    def holds(self, array):
        return array.owner is self

    def pointer(self, array):
        assert array.values.flags.c_contiguous
        return array.values.ctypes.data if array.size else 0

    def write(self, array, values):
        assert (array.shape, array.dtype) == (values.shape, values.dtype)
        self.log.append(("write", values.nbytes))
        self._fill(array, values)

    def read(self, array):
        self.log.append(("read", array.values.nbytes))
        return array.values.copy()

    def launch(self, module, kernel, blocks, threads, shared, *arguments):
        self.log.append((kernel, blocks, threads, shared))
        if not (
            1 <= blocks < 2**31 and 1 <= threads <= MAX_THREADS and shared <= self.shared_limit
        ):
            raise Violation(
                f"{kernel}: {blocks} blocks of {threads} with {shared} bytes are past a limit"
            )
        call, parameters = _kernel(self._source(module), kernel)
        if len(arguments) != len(parameters):
            raise Violation(f"{kernel} takes {len(parameters)} arguments, not {len(arguments)}")
        pairs = zip(arguments, parameters, strict=True)
        parts = [
            self._bytes(kernel, value, *parameter).ljust(8, b"\0") for value, parameter in pairs
        ]
        offsets = (ctypes.c_int * (len(parts) + 1))(0, *itertools.accumulate(map(len, parts)))
        with _lock:
            launch, seed = build.runtime().harness_launch, len(self.log)
            complaint = launch(
                call, blocks, threads, shared, b"".join(parts), offsets, len(parts), seed
            )
        if complaint:
            raise Violation(f"{kernel}, {complaint.decode()}")

    def _bytes(self, kernel, value, size, kind):
        if kind.endswith("*"):
            if isinstance(value, Array) and value.dtype == SCALARS[kind[:-1]]:
                return np.uint64(self.pointer(value)).tobytes()
        elif kind in SCALARS:
            if type(value) is SCALARS[kind]:
                return value.tobytes()
        elif type(value) is np.ndarray and (value.nbytes, value.dtype) == (
            size,
            getattr(structs, kind.upper()),
        ):
            return value.tobytes()
        raise Violation(f"{kernel} takes {kind}, not {value!r:.60}")


@functools.cache
def _kernel(source, name):
    library, text = build.module(source), ctypes.create_string_buffer(8192)
    with _lock:
        library[f"describe_{name}"](text)
    lines = re.findall(r"^(\d+) .*T = (.+)]$", text.value.decode(), re.MULTILINE)
    parameters = [(int(size), re.sub(r"const|gpulp::| ", "", kind)) for size, kind in lines]
    return ctypes.cast(library[f"call_{name}"], ctypes.c_void_p), parameters


def install(device, monkeypatch):
    monkeypatch.setattr(discovery, "open_device", lambda: device)
    monkeypatch.setitem(sys.modules, "cupy", types.SimpleNamespace(ndarray=Array))
    return device
