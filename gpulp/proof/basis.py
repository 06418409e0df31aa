"""Both bounds from a verified solve of the basis system, where that is not degenerate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpulp.interval.array import Interval, concatenate, point, span
from gpulp.interval.linear import enclose_solution
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.model.enclosure import Enclosure
from gpulp.proof.outer import bound_from, pinned_reduced_costs, reduced_costs, usable_duals
from gpulp.simplex.sparse_basis import basis_system

# A value this small against the largest is taken for an exact zero, and this near a bound for that.
_SNAP_TO_ZERO = 1e-25
_SNAP_TO_BOUND = 1e-15


@dataclass(frozen=True, eq=False)
class VertexBox:
    """For any true data, `z` holds a point with s = A x. It is feasible if none is outside."""

    z: Interval
    # By variable: exactly on its bound, and not proven within its bounds.
    on_bound: Mask
    outside: Mask


def without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) > _SNAP_TO_ZERO * np.abs(values).max(initial=0), values, 0.0)


def basis_bound(lp: Enclosure, basic: Indices, y: Floats, check: Callable[[], None]) -> float:
    """A lower bound from the exact duals of the basis, which lie near y."""
    y = without_noise(usable_duals(lp, y))
    reduced = pinned_reduced_costs(lp, y, *basis_system(lp, basic), check)
    return -np.inf if reduced is None else bound_from(lp, reduced)


def enclose_vertex(
    lp: Enclosure, basic: Indices, z: Floats, check: Callable[[], None]
) -> VertexBox | None:
    """Enclose the vertex of the basis that lies near z.

    Each nonbasic variable is put on its true bound, and the basic columns are solved for. That
    point is feasible if the bounds are in order and all other variables are proven within theirs.
    """
    if not (lp.ordered.all() and np.isfinite(z).all()):
        return None
    n, (rows, columns) = lp.n, basis_system(lp, basic)
    z = without_noise(z)
    for bound in (lp.lower.mid, lp.upper.mid):
        z = np.where(np.abs(z - bound) <= _SNAP_TO_BOUND * np.abs(z), bound, z)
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
