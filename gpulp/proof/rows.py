"""What single combinations of the rows prove: bounds on variables, and Gomory cuts.

For any multipliers y the form g = (-A'y, y) vanishes wherever s = A x. Each function takes one y a
row, as the rows of a tableau give them.
"""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.array import Interval, at_least, point, span
from gpulp.interval.rounding import (
    Floats,
    Indices,
    Mask,
    add_down,
    add_up,
    mul_down,
    mul_ends_up,
    sum_up,
)
from gpulp.model.enclosure import Enclosure

# A row is used if its basic variable is this far from a whole number.
_AWAY = 0.01
# Smaller entries of a cut, against its largest, move into its right side.
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Cuts:
    """Inequalities that cut off a fractional vertex.

    Attributes
    ----------
    A, upper : ndarray
        A @ x <= upper is proven at every feasible x whose integer columns are whole numbers.
    """

    A: Floats
    upper: Floats


def _forms(lp: Enclosure, y: Floats) -> Interval:
    y = np.where(np.isfinite(y), y, 0.0)
    lo, hi = np.empty((2, len(y), lp.n + lp.m))
    lo[:, lp.n :] = hi[:, lp.n :] = y
    for k, multipliers in enumerate(y):
        of_columns = lp.A.times(point(-multipliers), transposed=True)
        lo[k, : lp.n], hi[k, : lp.n] = of_columns.lo, of_columns.hi
    return span(lo, hi)


def variable_bounds(lp: Enclosure, y: Floats, variables: Indices) -> Interval:
    """Each form solved for its variable, over the domain of the others, and within its own."""
    forms, places = _forms(lp, y), (np.arange(len(y)), variables)
    own = forms[places]
    forms.lo[places] = forms.hi[places] = 0.0
    found, known = -(forms @ lp.domain) / own, lp.domain[variables]
    # Where they miss each other no point is feasible, and any claim is true.
    return span(np.clip(found.lo, known.lo, known.hi), np.clip(found.hi, known.lo, known.hi))


def probed_box(lp: Enclosure, reduced: Interval, limit: float) -> Interval | None:
    """As in kernels/proof/dual_bound.h. None if no feasible x has c.x + offset <= limit."""
    d, x = reduced[: lp.n], lp.domain[: lp.n]
    # A term can be taken out of the sum again only as the very number that went in.
    terms = (reduced * lp.domain).lo
    bound = float((at_least(terms).sum() + lp.offset).lo)
    if bound > limit:
        return None
    most = add_up(add_up(limit, -bound), terms[: lp.n])
    reach = span(-np.inf, np.where(np.isnan(most), np.inf, most)) / d
    return span(np.clip(reach.lo, x.lo, x.hi), np.clip(reach.hi, x.lo, x.hi))


def whole_variables(lp: Enclosure, integer: Mask) -> Mask:
    """The integer columns, and the activities that are sums of their whole multiples."""
    a = lp.A
    i, j = np.broadcast_arrays(*a.coordinates())
    whole = (a.lo == a.hi) & (a.lo == np.floor(a.lo)) & (integer[j] | (a.lo == 0))
    return np.append(integer, np.bincount(i[~whole], minlength=lp.m) == 0)


def gomory_cuts(lp: Enclosure, y: Floats, z: Floats, integer: Mask) -> Cuts:
    """Mixed-integer rounding of each row, in outward arithmetic. They aim to cut off the vertex z.

    Write each variable as its distance t >= 0 from a bound, so that a.t <= b for the lower ends a
    and an upper end b. With f = b - floor(b) > 0, every point with whole t has
        sum over whole t of (floor(a) + max(0, a - floor(a) - f) / (1 - f)) t
        + sum over the others of min(a, 0) / (1 - f) t  <=  floor(b).
    As t >= 0, that stays true when each coefficient is rounded down.
    """
    whole, domain = whole_variables(lp, integer), lp.domain
    lo, hi = (
        np.where(whole, np.ceil(domain.lo), domain.lo),
        np.where(whole, np.floor(domain.hi), domain.hi),
    )
    from_upper = np.abs(hi - z) < np.abs(z - lo)
    origin, sign = np.where(from_upper, hi, lo), np.where(from_upper, -1.0, 1.0)
    free = np.isinf(origin)
    origin[free] = 0.0

    forms = _forms(lp, y)
    a = np.where(from_upper, -forms.hi, forms.lo)
    b = -(forms @ point(origin)).lo
    part = add_down(b, -np.floor(b))
    # A free variable has no distance. It may only be one that is whole, with a whole coefficient.
    harmless = (forms.lo == forms.hi) & ((a == 0) | (whole & (a == np.floor(a))))
    usable = (
        (part > _AWAY)
        & (part < 1 - _AWAY)
        & np.isfinite(a).all(axis=1)
        & harmless[:, free].all(axis=1)
    )
    a, b = a[usable], b[usable, None]
    f = point(b) - point(np.floor(b))
    inverse = 1.0 / (1.0 - f)
    excess = np.maximum(add_down(add_down(a, -np.floor(a)), -f.hi), 0.0)
    of_whole = add_down(np.floor(a), mul_down(excess, inverse.lo))
    weights = sign * np.where(whole, of_whole, mul_down(np.minimum(a, 0.0), inverse.hi))
    # Back from t to z.
    return _in_columns(
        lp, weights, add_up(np.floor(b[:, 0]), sum_up(mul_ends_up(weights, origin), 1))
    )


def _in_columns(lp: Enclosure, weights: Floats, upper: Floats) -> Cuts:
    """Puts A x for the activities. What the doubles then miss is bounded over the domain."""
    x, rows, sides = lp.domain[: lp.n], [], []
    for w, side in zip(weights, upper, strict=True):
        if not np.isfinite(w).all():
            continue
        true = lp.A.times(point(w[lp.n :]), plus=point(w[: lp.n]), transposed=True)
        row = np.where(np.isinf(x.hi), true.lo, np.where(np.isinf(x.lo), true.hi, true.mid))
        largest = np.abs(row).max(initial=0)
        droppable = np.where(row > 0, np.isfinite(x.lo), np.isfinite(x.hi)) & (
            np.isfinite(x.width) | (true.lo * true.hi >= 0)
        )
        row[(np.abs(row) < _TINY * largest) & droppable] = 0.0
        if 0 < largest < np.inf and np.isfinite(side := add_up(side, ((point(row) - true) @ x).hi)):
            rows.append(row)
            sides.append(side)
    return Cuts(np.array(rows).reshape(len(rows), lp.n), np.array(sides, dtype=float))
