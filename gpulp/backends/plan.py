"""Which search runs a batch, and how its LPs are cut into tasks.

A plan follows from the batch alone, so that no result depends on the threads.
"""

from enum import IntEnum
from typing import NamedTuple

from gpulp.model.stacks import Layout

# Objectives, and columns to tighten, that take turns on one tableau.
OBJECTIVES_PER_TASK, COLUMNS_PER_TASK = 64, 32
# The sparse simplex spends as much on its first LP as on a hundred more.
_SPARSE_LPS_PER_TASK = 512
# It is the faster one from this many entries on, of which at most this share is nonzero.
_SPARSE_ENTRIES, _SPARSE_SHARE = 4000, 0.08
# It proves no upper bounds, so those take a tableau up to this many entries.
_TWO_SIDED_ENTRIES = 2**20
# The most columns for which one LP in each lane is faster, and for which it is with many rows.
_LOCKSTEP_COLUMNS, _TALL_COLUMNS, _TALL_ROWS = 24, 96, 32
_WIDE_COLUMNS = 3


class Method(IntEnum):
    """As in kernels/search/tasks.h."""

    TABLEAU = 0
    LOCKSTEP = 1
    DUAL_LOCKSTEP = 2
    SPARSE = 3


class Plan(NamedTuple):
    method: Method
    # A task is this many items, and in a tightening this many of their columns.
    group: int
    column_group: int = 0

    def tasks(self, count: int, columns: int | None) -> int:
        groups = -(-count // self.group)
        return groups * -(-columns // self.column_group) if columns else groups


def tableau_plan(batch: Layout, columns: int | None, precise: bool) -> Plan:
    """`columns` is how many are to be tightened."""
    if columns is not None:
        return Plan(Method.TABLEAU, 1, COLUMNS_PER_TASK)
    # A tableau that other objectives have used has lost digits.
    return Plan(Method.TABLEAU, OBJECTIVES_PER_TASK if batch.one_polytope and not precise else 1)


def cpu_plan(batch: Layout, columns: int | None, precise: bool, two_sided: bool) -> Plan:
    m, n = batch.m, batch.n
    is_tall = n <= _TALL_COLUMNS and m >= _TALL_ROWS * n
    if m * n >= _SPARSE_ENTRIES and not is_tall and batch.nonzeros() <= _SPARSE_SHARE * m * n:
        if m * n > _TWO_SIDED_ENTRIES or not (two_sided or precise):
            sides = min(2 * (columns or 0), _SPARSE_LPS_PER_TASK)
            return Plan(
                Method.SPARSE, _SPARSE_LPS_PER_TASK // max(sides, 1), _SPARSE_LPS_PER_TASK // 2
            )
    if not precise and n and (is_tall or (columns is None and n <= _LOCKSTEP_COLUMNS)):
        if columns is None:
            return Plan(Method.LOCKSTEP, OBJECTIVES_PER_TASK)
        return Plan(Method.LOCKSTEP, 1, COLUMNS_PER_TASK)
    is_wide = 0 < m <= _LOCKSTEP_COLUMNS and n >= _WIDE_COLUMNS * m and batch.first_rows is None
    if is_wide and columns is None and not precise:
        return Plan(Method.DUAL_LOCKSTEP, OBJECTIVES_PER_TASK)
    return tableau_plan(batch, columns, precise)
