"""From a modelling tool's rows, term by term, to a program and its result."""

import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpulp.api import solve
from gpulp.errors import InputError
from gpulp.interval.convert import as_exact_array
from gpulp.interval.sparse import Entries
from gpulp.model.conic.program import ConicProgram
from gpulp.model.program import LinearProgram
from gpulp.model.result import Result


def as_matrix(rows: list[Iterable[tuple[int, Any]]], columns: int) -> Entries:
    """Whole numbers and fractions stay what they are."""
    triples = [(i, j, value) for i, row in enumerate(rows) for j, value in row]
    i, j = (np.array([triple[axis] for triple in triples], dtype=np.int64) for axis in (0, 1))
    return Entries(
        (len(rows), columns), i, j, as_exact_array([triple[2] for triple in triples], "A")
    )


def solve_with(program: LinearProgram | ConicProgram, options: dict[str, Any]) -> Result:
    """A tool passes any option on, and knows no interrupted result."""
    known = list(inspect.signature(solve).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        raise InputError(
            f"gpulp has no option {unknown[0]!r}; there are decimal, {', '.join(known)}"
        )
    result = solve(program, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def is_within_gap(result: Result, options: dict[str, Any]) -> bool:
    """Each tool calls that optimal."""
    return result.x is not None and result.gap <= (options.get("gap") or 0)
