"""From a modelling tool's rows, term by term, to a program."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpulp.interval.convert import as_exact_array
from gpulp.interval.sparse import Entries


def as_matrix(rows: list[Iterable[tuple[int, Any]]], columns: int) -> Entries:
    """Whole numbers and fractions stay what they are."""
    triples = [(i, j, value) for i, row in enumerate(rows) for j, value in row]
    i, j = (np.array([triple[axis] for triple in triples], dtype=np.int64) for axis in (0, 1))
    return Entries(
        (len(rows), columns), i, j, as_exact_array([triple[2] for triple in triples], "A")
    )
