"""Programs that are made from another, with its numbers kept as they were given."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.model.numbers import Numbers, read_numbers
from gpulp.model.program import Data


def violation_program(data: Data) -> Data:
    """Minimise the sum of the amounts by which x misses the rows. It is 0 if any x is feasible."""
    m, n = data.matrix.shape
    i, j = (index.ravel() for index in np.broadcast_arrays(*data.matrix.coordinates()))
    rows, columns = np.append(i, np.tile(np.arange(m), 2)), np.append(j, n + np.arange(2 * m))
    entries = _followed_by(data.entries.rearranged(np.ravel), np.repeat([1.0, -1.0], m))
    order = np.argsort(rows, kind="stable")
    order = order[(entries.enclosed.lo[order] != 0) | (entries.enclosed.hi[order] != 0)]
    entries = entries.rearranged(lambda values: values[order])
    return replace(
        data,
        c=_doubles(np.repeat([0.0, 1.0], [n, 2 * m])),
        matrix=IntervalMatrix.sparse((m, n + 2 * m), rows[order], columns[order], entries.enclosed),
        entries=entries,
        col_lower=_followed_by(data.col_lower, np.zeros(2 * m)),
        col_upper=_followed_by(data.col_upper, np.full(2 * m, np.inf)),
        offset=_doubles(0.0),
        maximize=False,
        integrality=np.zeros(n + 2 * m, dtype=bool),
    )


def recession_program(data: Data) -> Data:
    """Over the directions, of at most unit size, in which no bound is ever met."""

    def cone(bounds: Numbers, open_side: float) -> Numbers:
        return _doubles(
            np.where(np.isinf(bounds.enclosed.lo) & np.isinf(bounds.enclosed.hi), open_side, 0.0)
        )

    return replace(
        data,
        row_lower=cone(data.row_lower, -np.inf),
        row_upper=cone(data.row_upper, np.inf),
        col_lower=cone(data.col_lower, -1.0),
        col_upper=cone(data.col_upper, 1.0),
        offset=_doubles(0.0),
    )


def _doubles(values: Any) -> Numbers:
    return read_numbers(values, "", False)


def _followed_by(numbers: Numbers, more: Any) -> Numbers:
    """`more` are doubles that `decimal` does not change."""
    given = None if numbers.given is None else np.concatenate([numbers.given, more])
    return Numbers(
        Enclosed(*(np.append(part, more) for part in numbers.enclosed)), given, numbers.decimal
    )
