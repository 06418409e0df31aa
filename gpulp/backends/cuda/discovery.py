"""Finding a GPU, and trusting it only after its self-test."""

import os
import threading

from gpulp.backends.cuda.device import Device
from gpulp.backends.cuda.telemetry import read_gpus
from gpulp.backends.self_test import check_device
from gpulp.errors import BackendUnavailable, DeviceError

_INSTALL = 'install gpulp with the extra "cuda13" or "cuda12", whichever the driver supports'

# By PCI address: why the device failed its self-test, or None if it passed.
_verdicts: dict[str, str | None] = {}
_lock = threading.Lock()


def _renew_lock() -> None:
    """A child of a fork may inherit it held, by a thread that it does not have."""
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)


def open_device() -> Device:
    """The current GPU. BackendUnavailable if there is none; DeviceError if it does not work."""
    try:
        import cupy
    except ModuleNotFoundError:
        raise BackendUnavailable(f"CuPy is not installed: {_INSTALL}") from None
    except ImportError as error:
        raise _missing(f"CuPy does not load ({str(error).strip():.200}): {_INSTALL}") from None
    try:
        cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise _missing(f"no CUDA device or driver is usable ({error})") from None
    from gpulp.backends.cuda.cupy_device import CupyDevice

    return CupyDevice()


def _missing(cause: str) -> BackendUnavailable:
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    return DeviceError(cause) if not hidden and read_gpus() else BackendUnavailable(cause)


def usable_device() -> Device:
    device = open_device()
    with _lock:
        if device.bus_id not in _verdicts:
            _verdicts[device.bus_id] = check_device(device)
    if failure := _verdicts[device.bus_id]:
        raise DeviceError(f"{device.name} failed its self-test: {failure}")
    return device
