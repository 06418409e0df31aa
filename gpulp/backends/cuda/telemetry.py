"""What NVML knows of the GPUs. Anything that it cannot tell is None."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reading:
    name: str | None
    bus_id: str | None
    memory_bytes: int | None
    free_bytes: int | None
    core_megahertz: int | None
    memory_megahertz: int | None
    utilisation_percent: int | None
    watts: float | None
    # Since the driver was loaded.
    joules: float | None


@functools.cache
def _nvml() -> Any:
    try:
        import pynvml
    except ImportError:
        return None
    try:
        pynvml.nvmlInit()
    except pynvml.NVMLError:
        return None
    return pynvml


def read_gpus(bus_id: str | None = None) -> list[Reading]:
    """All of them, or the one at a PCI address. CUDA and NVML number them differently."""
    readings = []
    if nvml := _nvml():
        with contextlib.suppress(nvml.NVMLError):
            if bus_id is not None:
                return [_read(nvml, nvml.nvmlDeviceGetHandleByPciBusId(bus_id))]
            for index in range(nvml.nvmlDeviceGetCount()):
                # The count includes those that this process may not open.
                with contextlib.suppress(nvml.NVMLError):
                    readings.append(_read(nvml, nvml.nvmlDeviceGetHandleByIndex(index)))
    return readings


def _read(nvml: Any, gpu: Any) -> Reading:
    def ask(question: Callable[[], Any]) -> Any:
        try:
            return question()
        except nvml.NVMLError:
            return None

    return Reading(
        name=ask(lambda: nvml.nvmlDeviceGetName(gpu)),
        bus_id=ask(lambda: nvml.nvmlDeviceGetPciInfo(gpu).busId),
        memory_bytes=ask(lambda: nvml.nvmlDeviceGetMemoryInfo(gpu).total),
        free_bytes=ask(lambda: nvml.nvmlDeviceGetMemoryInfo(gpu).free),
        core_megahertz=ask(lambda: nvml.nvmlDeviceGetClockInfo(gpu, nvml.NVML_CLOCK_SM)),
        memory_megahertz=ask(lambda: nvml.nvmlDeviceGetClockInfo(gpu, nvml.NVML_CLOCK_MEM)),
        utilisation_percent=ask(lambda: nvml.nvmlDeviceGetUtilizationRates(gpu).gpu),
        watts=ask(lambda: nvml.nvmlDeviceGetPowerUsage(gpu) / 1000),
        joules=ask(lambda: nvml.nvmlDeviceGetTotalEnergyConsumption(gpu) / 1000),
    )
