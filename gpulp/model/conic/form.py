"""A user's conic program as one side of a pair. Numbers only change their places and signs."""

from dataclasses import dataclass, replace

import numpy as np

from gpulp.interval.array import Interval, span
from gpulp.interval.convert import Enclosed
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.conic.cones import layout_of
from gpulp.model.conic.pair import Pair, Terms
from gpulp.model.conic.program import ConicData
from gpulp.model.numbers import Numbers

_ONE = Numbers(Enclosed(*[np.ones(1)] * 3), np.ones(1), False)


@dataclass(frozen=True, eq=False)
class Form:
    """The program, made a minimisation and without its offset, is the primal or the dual side.

    The user's x is `signs * point[places]`, for a point of that side.
    """

    pair: Pair
    primal: bool
    places: Indices
    signs: Floats
    # If inequalities became the primal side: the rows that are its equations.
    equations: Indices | None = None

    def variables(self, box: Interval) -> Interval:
        own, kept = box[self.places], self.signs > 0
        return span(np.where(kept, own.lo, -own.hi), np.where(kept, own.hi, -own.lo))


def form_of(data: ConicData) -> Form:
    (m, n), layout = data.matrix.shape, layout_of(data.cones)
    terms, stored = _terms(data), np.append(layout.stored_at, layout.size)
    if not data.inequality:
        pair = Pair(replace(terms, columns=stored[terms.columns]), m, layout)
        return Form(pair, True, layout.stored_at, np.ones(n))
    # c.x = -(-c).y, and b - A x = b - (A')'y.
    factors = np.where(terms.rows == m, -terms.factors, terms.factors)
    terms = replace(terms, rows=stored[terms.rows], factors=factors)
    form = Form(Pair(terms.transposed(), n, layout), False, np.arange(n), np.ones(n))
    is_bounded = data.x_bound is not None or data.dual_bound is not None
    return form if is_bounded else _with_slacks(form.pair) or form


def _terms(data: ConicData) -> Terms:
    """Of [[A, b], [c, 0]], with the costs of a minimisation."""
    m, n = data.matrix.shape
    i, j = (index.ravel() for index in np.broadcast_arrays(*data.matrix.coordinates()))
    pool = (data.entries.rearranged(np.ravel), data.b, data.c)
    rows = np.concatenate([i, np.arange(m), np.full(n, m)])
    columns = np.concatenate([j, np.full(m, n), np.arange(n)])
    factors = np.where((rows == m) & data.maximize, -1.0, 1.0)
    stored = np.concatenate([(part.enclosed.lo != 0) | (part.enclosed.hi != 0) for part in pool])
    return Terms(pool, rows, columns, np.arange(len(rows)), factors).take(stored)


def _with_slacks(pair: Pair) -> Form | None:
    """A dual side as a primal one, if that has fewer equations than it had variables.

    Each entry of z gets a variable s, and the equation `multiplicity * s + A'y = c`. Where that
    says no more than s = y or s = -y, the two become one variable, and the equation goes.
    """
    layout, m, n = pair.layout, pair.m, pair.n
    i, k = pair.A.coordinates()
    says_only_that = (
        (k >= layout.free)
        & (np.bincount(k, minlength=n)[k] == 1)
        & (pair.c.magnitude[k] == 0)
        & (pair.A.lo == pair.A.hi)
        & (np.abs(pair.A.mid) == layout.multiplicity[k])
    )
    merged, first = np.unique(i[says_only_that], return_index=True)
    slacks = k[says_only_that][first]
    equations = np.setdiff1d(np.arange(n), slacks)
    if len(equations) >= m:
        return None

    new = replace(layout, free=m - len(merged))
    shift = new.free - layout.free
    places, signs = np.full(m + 1, new.size), np.ones(m + 1)
    places[np.setdiff1d(np.arange(m), merged)] = np.arange(new.free)
    places[merged] = slacks + shift
    signs[merged] = -np.sign(pair.A.mid[says_only_that][first])
    row_of = np.full(n + 1, -1)
    row_of[np.append(equations, n)] = np.arange(len(equations) + 1)

    old = pair.terms.take(row_of[pair.terms.columns] >= 0)
    factors = old.factors * signs[old.rows] * np.where(old.columns == n, -1, 1)
    added = equations[equations >= layout.free]
    terms = Terms(
        (*old.pool, _ONE),
        np.append(row_of[old.columns], row_of[added]),
        np.append(places[old.rows], added + shift),
        np.append(old.sources, np.full(len(added), sum(part.shape[0] for part in old.pool))),
        np.append(factors, layout.multiplicity[added]),
    )
    return Form(Pair(terms, len(equations), new), True, places[:m], signs[:m], equations)
