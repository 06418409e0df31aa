"""An LP that stays loaded in the CPU kernels while its costs, bounds and rows change."""

import numpy as np

from gpulp._native import Resident
from gpulp.backends.workspace import padded
from gpulp.interval.cpu_path import cpu_path
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.model.dense import DenseProgram
from gpulp.model.program import Data

__all__ = ["Resident", "basic_variables", "fractional_rows", "install", "load", "multipliers"]


def load(lp: DenseProgram | Resident, edited: Data | None = None) -> Resident:
    """A copy of the program, with a tableau.

    With `edited`, it takes a user's changes to that program. Without, it is for a tree, whose own
    check has nothing but the multipliers.
    """
    if edited is None:
        return Resident(cpu_path(), lp, True, False, False)
    return Resident(cpu_path(), lp, False, edited.decimal, edited.maximize)


def basic_variables(resident: Resident) -> Indices:
    """By row of the tableau."""
    basic = np.empty(resident.m, np.int32)
    resident.read_basis(basic)
    return basic.astype(np.intp)


def install(resident: Resident, basic: Indices) -> None:
    """Where the columns are dependent or too few, activities take their place."""
    wanted = np.zeros(resident.n + resident.m)
    wanted[basic] = 1
    resident.install(wanted)


def multipliers(resident: Resident, rows: Indices) -> Floats:
    """For each of these rows, the y that makes it of A, with 1 for its basic variable."""
    found = np.zeros((len(rows), padded(resident.m)))
    for row, y in zip(rows.tolist(), found, strict=True):
        resident.read_row(row, y)
    return np.nan_to_num(found[:, : resident.m], posinf=0.0, neginf=0.0)


def fractional_rows(resident: Resident, integer: Mask) -> Floats:
    """The multipliers of the rows whose integer column is not whole at `x`."""
    x = resident.x
    by_variable = np.append(integer & (np.abs(x - np.rint(x)) > 1e-3), np.zeros(resident.m, bool))
    return multipliers(resident, np.flatnonzero(by_variable[basic_variables(resident)]))
