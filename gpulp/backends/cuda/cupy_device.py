"""The thin layer on CuPy."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import cupy
from numpy.typing import DTypeLike, NDArray

from gpulp.backends.cuda.device import DeviceArray
from gpulp.backends.cuda.source import OPTIONS, source_of
from gpulp.errors import DeviceError

_FAILURES = (RuntimeError, MemoryError, OSError, ImportError, cupy.cuda.compiler.CompileException)


def _device_error(error: BaseException) -> DeviceError:
    return DeviceError(f"{type(error).__name__}: {str(error).strip():.300}")


@contextlib.contextmanager
def _as_device_error() -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        raise _device_error(error) from error


@functools.cache
def _kernel(module: str, name: str, index: int, shared_limit: int) -> Any:
    """For the current device, which is number `index`."""
    kernel = cupy.RawModule(code=source_of(module), options=OPTIONS).get_function(name)
    # Without this a block gets at most 48 KiB.
    kernel.max_dynamic_shared_size_bytes = shared_limit
    return kernel


class CupyDevice:
    """The GPU and the stream that are current when it is made."""

    def __init__(self) -> None:
        with _as_device_error():
            self._device, self._stream = cupy.cuda.Device(), cupy.cuda.get_current_stream()
            attributes = self._device.attributes
            self.bus_id: str = self._device.pci_bus_id
        self.processors: int = attributes["MultiProcessorCount"]
        self.shared_limit: int = attributes["MaxSharedMemoryPerBlockOptin"]

    @functools.cached_property
    def name(self) -> str:
        with _as_device_error():
            return cupy.cuda.runtime.getDeviceProperties(self._device.id)["name"].decode()

    @contextlib.contextmanager
    def _current(self) -> Iterator[None]:
        with _as_device_error(), self._device, self._stream:
            yield

    def free_memory(self) -> int:
        with self._current():
            return self._device.mem_info[0] + cupy.get_default_memory_pool().free_bytes()

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._current():
            return cupy.empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._current():
            return cupy.zeros(shape, dtype)

    def doubles(self, array: DeviceArray, shape: tuple[int, ...]) -> DeviceArray:
        with self._current():
            return cupy.ascontiguousarray(cupy.broadcast_to(array, shape), cupy.float64)

    def holds(self, array: DeviceArray) -> bool:
        return array.device.id == self._device.id

    def pointer(self, array: DeviceArray) -> int:
        return array.data.ptr

    def write(self, array: DeviceArray, values: NDArray[Any]) -> None:
        with self._current():
            array.set(values)
            # From pinned memory the copy would still be under way when the caller frees it.
            self._stream.synchronize()

    def read(self, array: DeviceArray) -> NDArray[Any]:
        with self._current():
            return array.get()

    def launch(
        self, module: str, kernel: str, blocks: int, threads: int, shared: int, *arguments: Any
    ) -> None:
        # Without `_current`, which would take as long as the launch.
        try:
            with self._device:
                function = _kernel(module, kernel, self._device.id, self.shared_limit)
                function((blocks,), (threads,), arguments, shared_mem=shared, stream=self._stream)
        except _FAILURES as error:
            raise _device_error(error) from error
