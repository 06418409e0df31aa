"""Which search runs a batch, and how its LPs are cut into tasks.

A plan follows from the batch alone, so that no result depends on the threads.
"""

from enum import IntEnum
from typing import NamedTuple

from gpulp.model.stacks import Layout

# Objectives, and columns to tighten, that take turns on one tableau.
OBJECTIVES_PER_TASK, COLUMNS_PER_TASK = 64, 32
# A matrix is sparse from this many entries on, if at most this share of them is nonzero. Its first
# LP costs as much as dozens more, so a task has this many.
_SPARSE_ENTRIES, _SPARSE_SHARE, _SPARSE_LPS_PER_TASK = 4000, 0.08, 512
# A tableau beats the sparse simplex while its basic columns have this many entries. So it does up
# to this many columns if most rows are never active, as in McCormick's relaxations.
_SMALL_TABLEAU, _RELAXATION_COLUMNS = 2**14, 450
# The sparse simplex proves no upper bounds, so those take a tableau up to this many entries.
_TWO_SIDED_ENTRIES = 2**20
# The most columns for which one LP in each lane is faster: always, and with many rows for each.
_LOCKSTEP_COLUMNS, _TALL_COLUMNS, _TALL_ROWS = 24, 96, 8
# The same in a tightening, where the tableau skips the sides that a vertex attains.
_TIGHTENED_COLUMNS, _TALL_TIGHTENED_COLUMNS = 8, 48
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
    m, n, solves = batch.m, batch.n, columns is None
    most = _LOCKSTEP_COLUMNS if solves else _TIGHTENED_COLUMNS
    if m >= _TALL_ROWS * n:
        most = _TALL_COLUMNS if solves or m >= 4 * _TALL_ROWS * n else _TALL_TIGHTENED_COLUMNS
    if 0 < n <= most and not precise:
        return Plan(Method.LOCKSTEP, OBJECTIVES_PER_TASK if solves else 1, COLUMNS_PER_TASK)
    if m * n >= _SPARSE_ENTRIES and batch.nonzeros() <= _SPARSE_SHARE * m * n:
        return _sparse_plan(batch, columns, precise, two_sided)
    is_wide = 0 < m <= _LOCKSTEP_COLUMNS and n >= _WIDE_COLUMNS * m and batch.first_rows is None
    if is_wide and solves and not precise:
        return Plan(Method.DUAL_LOCKSTEP, OBJECTIVES_PER_TASK)
    return tableau_plan(batch, columns, precise)


def _sparse_plan(batch: Layout, columns: int | None, precise: bool, two_sided: bool) -> Plan:
    m, n, lps = batch.m, batch.n, _SPARSE_LPS_PER_TASK
    is_small = min(m, n) * n <= _SMALL_TABLEAU or (m >= 2 * n and n <= _RELAXATION_COLUMNS)
    # Only the sparse simplex keeps its basis from one box to the next.
    wants_tableau = precise or two_sided or (is_small and (batch.one_polytope or bool(columns)))
    if not wants_tableau or m * n > _TWO_SIDED_ENTRIES:
        return Plan(Method.SPARSE, lps // min(2 * (columns or 0) or 1, lps), lps // 2)
    is_warm = columns is None and batch.one_polytope and not precise
    return Plan(Method.TABLEAU, lps if is_warm else 1, lps // 2)
