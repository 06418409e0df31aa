"""The cores and the memory that this process may use, inside a container too."""

import functools
import math
import os
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_MEMINFO = Path("/proc/meminfo")


@functools.cache
def _cpu_quota() -> float:
    quota = _numbers(_CGROUP / "cpu.max") or [
        *_numbers(_CGROUP / "cpu/cpu.cfs_quota_us"),
        *_numbers(_CGROUP / "cpu/cpu.cfs_period_us"),
    ]
    return math.ceil(quota[0] / quota[1]) if len(quota) == 2 and min(quota) > 0 else math.inf


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _cpu_quota()))


def available_memory() -> int:
    """Bytes that can be filled without swapping or being killed."""
    free = _entry(_MEMINFO, "MemAvailable:")
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [total if free is None else free * 1024]
    for limit, statistics, key in (
        ("memory.max", "memory.stat", "anon"),
        ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
    ):
        used = _entry(_CGROUP / statistics, key) or 0
        limits += [max(0, size - used) for size in _numbers(_CGROUP / limit)]
    return min(limits)


def format_bytes(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} TiB"


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _numbers(path: Path) -> list[int]:
    """Empty if the file is missing or says "max"."""
    words = _words(path)
    return [int(word) for word in words] if all(word.isdigit() for word in words) else []


def _entry(path: Path, key: str) -> int | None:
    words = _words(path)
    return int(words[words.index(key) + 1]) if key in words else None
