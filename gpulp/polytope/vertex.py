"""The search for a region's optimal vertex."""

import contextlib
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from gpulp.interval.cycles import Cycles
from gpulp.interval.rounding import Floats
from gpulp.lp.pipeline import LpSolve, Options
from gpulp.lp.solver import Solver
from gpulp.model.program import data_of
from gpulp.model.region import Inequalities
from gpulp.model.result import Vertex as Vertex  # pickles name it here
from gpulp.proof.doubles import enclosure
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.rational import Vector
from gpulp.proof.support import VertexClaims
from gpulp.search.monitor import Monitor

# Balls that are wider than this share of the region come of an ill-conditioned cycle.
_NARROW = 2.0**-46


class VertexSearch:
    def __init__(self, region: Inequalities) -> None:
        self.region = region

    @cached_property
    def feasibility(self) -> LpClaims:
        return LpSolve(LpClaims(data_of(self.region.lp)), Options(), Monitor()).run().claims

    def solver(self) -> Solver:
        """A new one, so that threads may share the region."""
        return self._solver.copy()

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.region.lp)

    def run(self, claims: VertexClaims, solver: Solver) -> None:
        """In balls if that will do, then in rationals, and at last as any other LP."""
        solver.set_objective(claims.costs)
        solver.lower_bound()
        if (x := solver.x) is not None:
            basis = self._active_rows(solver, x)
            with contextlib.suppress(ZeroDivisionError):
                box = claims.by_basis_in_balls(basis)
                narrow = (
                    box is not None and (box.width <= _NARROW * self.region.box.magnitude).all()
                )
                if narrow or self._pivot_exactly(claims, basis):
                    return
        LpSolve(claims.program, Options(method="tableau", exact=True), Monitor()).run(solver.basis)
        claims.by_program()

    def _active_rows(self, solver: Solver, x: Floats) -> list[int]:
        """The n rows that meet in the solver's vertex."""
        m, n, box = self.region.m, self.region.n, self.region.box
        nonbasic = np.ones(n + m, dtype=bool)
        nonbasic[solver.basis] = False
        columns = np.flatnonzero(nonbasic[:n])
        at_upper = (box.hi - x < x - box.lo)[columns]
        return [*np.flatnonzero(nonbasic[n:]).tolist(), *(m + columns + n * at_upper).tolist()]

    def _pivot_exactly(self, claims: VertexClaims, basis: list[int]) -> bool:
        """Where a row is missed by less than the search could see, dual pivots go on from there."""
        region = self.region
        for _ in range(4 * region.n):
            cycles = Cycles([region.rows[i] for i in basis])
            weights = cycles.solve_transposed(claims.costs)
            if min(weights) < 0:
                return False
            x = cycles.solve([region.sides[i] for i in basis])
            if claims.by_rationals(basis, weights, x):
                return True
            doubtful = region.doubtful_rows(enclosure(Vector(x, 1))).tolist()
            row = region.rows[entering := max(doubtful, key=lambda i: region.excess(i, x))]
            column = cycles.solve_transposed([row.get(k, mpq(0)) for k in range(region.n)])
            ratios = [(weights[k] / entry, k) for k, entry in enumerate(column) if entry > 0]
            if not ratios:
                return False
            basis[min(ratios)[1]] = entering
        return False
