"""What the benchmark scripts share: the machine's description, tables and output files."""

import json
import os
import platform
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import gpulp
from gpulp.backends.cuda.device import Device
from gpulp.backends.cuda.discovery import usable_device
from gpulp.backends.machine import usable_cores
from gpulp.interval.cpu_path import cpu_path


def machine() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.machine(),
        "cores": usable_cores(),
        "cpu_path": cpu_path(),
        "gpulp": gpulp.__version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
    }


def gpu_or_reason() -> tuple[Device | None, str]:
    """A GPU that has passed its self-test and its name, or None and why."""
    try:
        device = usable_device()
    except gpulp.BackendUnavailable as error:
        return None, f"no device ({error})"
    return device, device.name


def cpu_joules() -> float | None:
    """The energy counter of the processor packages, where Linux lets it be read."""
    try:
        counters = Path("/sys/class/powercap").glob("intel-rapl:[0-9]/energy_uj")
        return sum(int(counter.read_text()) for counter in counters) / 1e6 or None
    except OSError:
        return None


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - started


def print_facts(facts: dict[str, Any]) -> None:
    print("; ".join(f"{key}: {value}" for key, value in facts.items()), end="\n\n")


def print_row(cells: Sequence[object], width: int = 12) -> None:
    print(" ".join(f"{cell!s:>{width}}" for cell in cells), flush=True)


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        write(draft)
        os.replace(draft, path)


def write_json(path: Path, content: object) -> None:
    write_atomically(path, lambda draft: draft.write_text(json.dumps(content, indent=1) + "\n"))
