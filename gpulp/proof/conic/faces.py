"""A side of a pair, held to a face of its cones. There a side without interior may have one.

Nothing proves that the face holds the whole feasible set. Its points are feasible all the same.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpulp.interval.convert import Enclosed
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Indices
from gpulp.model.conic.cones import Layout
from gpulp.model.conic.pair import Pair
from gpulp.proof.conic.block_faces import Part, part_of

_MOST_TERMS = 2 * 10**7


class Face(NamedTuple):
    """A proposal: nonnegative entries that are zero, and by its number what is left of a block."""

    zeros: Indices
    blocks: dict[int, Any]


def restricted(pair: Pair, face: Face, primal: bool) -> tuple[Pair, IntervalMatrix] | None:
    """The pair with A T and T'c, and that matrix T of whole numbers.

    On the primal side T maps the new cones into the old, so T x is feasible if x is. On the dual
    side z is in the old cones if T'z is in the new, so y stays feasible.
    """
    layout = pair.layout
    linear = layout.free + np.arange(layout.nonnegative)
    is_zero = np.isin(linear, face.zeros)
    parts = [Part.selection("free", np.arange(layout.free))]
    parts += [Part.selection("nonnegative", linear[~is_zero])]
    parts += [Part.selection("free", linear[is_zero])] * (not primal)
    for number, (kind, size, start) in enumerate(layout.blocks):
        if (own := part_of(kind, size, face.blocks.get(number), primal)) is None:
            return None
        parts += [part._replace(old=part.old + start) for part in own]

    kinds = ("free", "nonnegative", "second_order", "rotated", "semidefinite")
    parts = sorted((p for p in parts if p.size), key=lambda part: kinds.index(part.kind))
    if not parts:
        parts = [Part.selection("free", np.arange(0))]
    sizes = [tuple(part.size for part in parts if part.kind == kind) for kind in kinds]
    new = Layout(sum(sizes[0]), sum(sizes[1]), *sizes[2:])
    starts = np.cumsum([0, *(part.length for part in parts)])
    # The last entry carries b along.
    rows = np.concatenate([*(part.old for part in parts), [pair.n]])
    columns = np.concatenate(
        [*(p.new + at for p, at in zip(parts, starts, strict=False)), [new.size]]
    )
    factors = np.concatenate([*(part.factors for part in parts), [1.0]])
    order = np.argsort(rows, kind="stable")
    whole = IntervalMatrix.sparse(
        (pair.n + 1, new.size + 1), rows[order], columns[order], Enclosed(*[factors[order]] * 3)
    )

    terms, counts = pair.terms, np.bincount(rows, minlength=pair.n + 1)
    if counts[terms.columns].sum() > _MOST_TERMS:
        return None
    term, column = (images := whole.take_rows(terms.columns)).coordinates()
    terms = replace(terms.take(term), columns=column, factors=terms.factors[term] * images.mid)
    if not (np.abs(terms.factors) < 2**53).all():
        return None
    return Pair(terms, pair.m, new), whole.take(np.arange(pair.n), np.arange(new.size))
