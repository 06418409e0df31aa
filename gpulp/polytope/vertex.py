"""The optimal vertex of a region, proven by solving the cycles of its basis."""

import contextlib
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from gpulp.engine.solver import Solver
from gpulp.interval.array import Interval
from gpulp.interval.balls import ball, enclose_balls
from gpulp.polytope.cycles import Cycles
from gpulp.polytope.inequalities import Inequalities
from gpulp.proof.exact.doubles import enclosure
from gpulp.proof.exact.program import Rational, Vector

# Balls that are wider than this share of the region come of an ill-conditioned cycle.
_NARROW = 2.0**-46


@dataclass(frozen=True, eq=False, kw_only=True)
class Vertex:
    """`x_enclosure` holds a maximiser, or is None where none is proven: an empty region has none.

    The maximum lies between the bounds.
    """

    x_enclosure: Interval | None
    lower_bound: float
    upper_bound: float


def best_vertex(system: Inequalities, solver: Solver, costs: list[Rational]) -> Vertex:
    """Maximises costs.x."""
    solver.set_objective(costs)
    solver.lower_bound()
    if (x := solver.x) is not None:
        basis = system.basis_of(solver, x)
        with contextlib.suppress(ZeroDivisionError):
            if found := _in_balls(system, basis, costs) or _in_rationals(system, basis, costs):
                return found
    result = solver.solve(exact=True)
    return Vertex(
        x_enclosure=None if result.exact_objective is None else result.x_enclosure,
        lower_bound=result.lower_bound,
        upper_bound=result.upper_bound,
    )


def _in_balls(system: Inequalities, basis: list[int], costs: list[Rational]) -> Vertex | None:
    """A vertex is optimal if it is feasible and its rows make up the costs with weights >= 0."""
    cycles = Cycles([{k: ball(a) for k, a in system.rows[i].items()} for i in basis])
    c = [ball(cost) for cost in costs]
    if not all(weight >= 0 for weight in cycles.solve_transposed(c)):
        return None
    x = cycles.solve([ball(system.sides[i]) for i in basis])
    box = enclose_balls(x)
    if not (box.width <= _NARROW * system.box.magnitude).all():
        return None
    if not set(system.doubtful_rows(box).tolist()) <= set(basis):
        return None
    value = enclose_balls([sum(a * b for a, b in zip(c, x, strict=True))])
    return Vertex(x_enclosure=box, lower_bound=float(value.lo[0]), upper_bound=float(value.hi[0]))


def _in_rationals(system: Inequalities, basis: list[int], costs: list[Rational]) -> Vertex | None:
    """The same, for the ties and the flat vertices that balls cannot decide.

    Where a row is missed by less than the search could see, exact dual pivots go on from there.
    """
    for _ in range(4 * system.n):
        cycles = Cycles([system.rows[i] for i in basis])
        weights = cycles.solve_transposed(costs)
        if min(weights) < 0:
            return None
        x = cycles.solve([system.sides[i] for i in basis])
        box = enclosure(Vector(x, 1))
        if not np.isfinite(box.magnitude).all():
            return None
        missed = ((system.excess(i, x), i) for i in system.doubtful_rows(box).tolist())
        excess, entering = max(missed, default=(0, 0))
        if excess <= 0:
            value = enclosure(Vector([sum(a * b for a, b in zip(costs, x, strict=True))], 1))
            return Vertex(
                x_enclosure=box, lower_bound=float(value.lo[0]), upper_bound=float(value.hi[0])
            )
        row = system.rows[entering]
        column = cycles.solve_transposed([row.get(k, mpq(0)) for k in range(system.n)])
        ratios = [(weights[k] / entry, k) for k, entry in enumerate(column) if entry > 0]
        if not ratios:
            return None
        basis[min(ratios)[1]] = entering
    return None
