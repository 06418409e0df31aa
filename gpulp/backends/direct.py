"""A small batch of plain doubles goes straight to the CPU kernels, which read it themselves.

Its plan is the usual one, and so are the bits of its results.
"""

from typing import Any

from gpulp._native import PlainBatch
from gpulp.backends.plan import Method, Plan
from gpulp.interval.array import Interval
from gpulp.interval.cpu_path import cpu_path

__all__ = ["PlainBatch", "read_plain", "run_plain", "suits"]

# Entries of the matrix, times the LPs. A call that has to be made again loses no more than this.
_MOST_WORK = 2**21


def read_plain(arguments: tuple[Any, ...]) -> PlainBatch | None:
    batch = PlainBatch()
    return batch if batch.read(arguments, Interval) else None


def suits(batch: PlainBatch, plan: Plan, lps: int) -> bool:
    return plan.method is not Method.SPARSE and lps * batch.m * batch.n <= _MOST_WORK


def run_plain(
    batch: PlainBatch,
    plan: Plan,
    arrays: dict[str, Any],
    columns: int | None,
    precise: bool,
    threads: int,
) -> bool:
    """Fill the outputs. False if a number is bad or an LP unsettled, which takes the long way."""
    tasks = plan.tasks(batch.count or 1, columns)
    return batch.run(cpu_path(), arrays, plan, tasks, columns or 0, precise, threads)
