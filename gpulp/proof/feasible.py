"""Feasible points, from a verified solve of the basis system where that is not degenerate."""

from dataclasses import dataclass

import numpy as np

from gpulp.interval.array import Interval, concatenate, point, span
from gpulp.interval.linear import enclose_solution
from gpulp.interval.rounding import Check, Floats, Indices, Mask
from gpulp.model.enclosure import Enclosure
from gpulp.proof.dual_bound import reduced_costs


@dataclass(frozen=True, eq=False)
class VertexBox:
    """For any true data, `z` holds a point with s = A x. It is feasible if none is outside."""

    z: Interval
    # By variable: exactly on its bound, and not proven within its bounds.
    on_bound: Mask
    outside: Mask


def enclose_vertex(lp: Enclosure, basic: Indices, z: Floats, check: Check) -> VertexBox | None:
    """Enclose the vertex of the basis that lies near z.

    Each nonbasic variable that z has on the double near a bound is put on the true bound, and the
    basic columns are solved for. That point is feasible if the bounds are in order and all other
    variables are proven within theirs.
    """
    if not (lp.ordered.all() and np.isfinite(z).all()):
        return None
    n = lp.n
    rows, columns = lp.basis_system(basic)
    on_lower, on_upper = z == lp.lower.mid, z == lp.upper.mid
    on_lower[basic] = on_upper[basic] = False
    start = span(
        np.select([on_lower, on_upper], [lp.lower.lo, lp.upper.lo], z),
        np.select([on_lower, on_upper], [lp.lower.hi, lp.upper.hi], z),
    )
    excess = lp.A.times(start[:n], plus=-start[n:])
    correction = enclose_solution(lp.A.take(rows, columns), -excess[rows], check)
    if correction is None:
        return None

    # What separates the point from `start`. Kept apart, it is not lost in the rounding of a sum.
    change = span(np.zeros(n), np.zeros(n))
    change.lo[columns], change.hi[columns] = correction.lo, correction.hi
    drift = lp.A.times(change, plus=excess)
    drift.lo[rows] = drift.hi[rows] = 0.0
    vertex = start + concatenate([change, drift])
    inside = (lp.lower.hi <= vertex.lo) & (vertex.hi <= lp.upper.lo)
    return VertexBox(vertex, on_lower | on_upper, ~(inside | on_lower | on_upper))


def objective_above(lp: Enclosure, z: Interval, y: Floats) -> float:
    """An upper bound on the minimum, if z holds a feasible point.

    With good multipliers the reduced costs see little of the box's width.
    """
    forms = (
        reduced_costs(lp, point(v)) for v in (np.zeros(lp.m), np.where(np.isfinite(y), y, 0.0))
    )
    return min(float((form @ z + lp.offset).hi) for form in forms)
