"""The thin layer under the CUDA back end: allocate, copy, compile and launch."""

from typing import Any, Protocol

from numpy.typing import DTypeLike, NDArray

# An array on a device. It has `shape`, `size`, `ndim` and `dtype`, and slices along its first axis.
DeviceArray = Any


class Device(Protocol):
    """One GPU and one stream on it. Every failure is a DeviceError."""

    # The PCI address, which is the same to CUDA and to NVML.
    bus_id: str
    processors: int
    # The most shared memory that a block may ask for, in bytes.
    shared_limit: int

    @property
    def name(self) -> str: ...

    def free_memory(self) -> int: ...

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray: ...

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray: ...

    def doubles(self, array: DeviceArray, shape: tuple[int, ...]) -> DeviceArray:
        """A user's array as contiguous doubles in that shape, to which it must broadcast."""

    def holds(self, array: DeviceArray) -> bool:
        """Whether the array is on this very GPU."""

    def pointer(self, array: DeviceArray) -> int: ...

    def write(self, array: DeviceArray, values: NDArray[Any]) -> None: ...

    def read(self, array: DeviceArray) -> NDArray[Any]:
        """Waits for all that has been launched."""

    def launch(
        self, module: str, kernel: str, blocks: int, threads: int, shared: int, *arguments: Any
    ) -> None:
        """Queue a kernel. Arguments are contiguous arrays, NumPy scalars and packed structs."""


def upload(device: Device, values: NDArray[Any]) -> DeviceArray:
    array = device.empty(values.shape, values.dtype)
    device.write(array, values)
    return array
