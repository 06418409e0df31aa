"""From a guess to an exactly optimal basis, or to a ray: exact pivots, each with its proof."""

import numpy as np

from gpulp.interval.rounding import Floats, Mask
from gpulp.proof.doubles import nearest
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.rational import Rational, Vector
from gpulp.proof.substitution import ExactClaims
from gpulp.search.bounds import Bounds
from gpulp.search.exact.elimination import Singular
from gpulp.search.exact.simplex import ExactBasis, ExactSimplex, Ray
from gpulp.search.guess import Guess, Outcome, Searcher, Solution
from gpulp.search.monitor import Monitor
from gpulp.search.refinement import refine

_REFINEMENTS = 4


class RationalSolve:
    def __init__(self, claims: LpClaims, monitor: Monitor) -> None:
        self._claims, self._monitor = claims, monitor
        self._exact = ExactClaims(claims)
        self._lp = self._exact.lp
        # The one that `run` looked at last.
        self.basis: ExactBasis

    def run(
        self, guess: Guess, searcher: Searcher | None, pivots: int, outer_only: bool = False
    ) -> Solution | None:
        """Refinement through `searcher`, which stands at `guess`, then up to `pivots` exact ones.

        With `outer_only` the first finite lower bound is enough.
        """
        exact, simplex = self._exact, ExactSimplex()
        basis = self._basis(guess, Bounds.of(self._claims.lp).nearer_upper(guess.z))
        culprit = self._culprit(guess)
        refinements = _REFINEMENTS if guess.outcome == Outcome.OPTIMAL else 0
        while True:
            self.basis = basis
            try:
                reduced, finite = exact.by_duals(basis.multipliers(self._lp.costs))
                if finite and outer_only:
                    return None
                z, excesses = exact.by_point(basis.vertex())
                if not (excesses or basis.improving(reduced)):
                    return self._solution(basis, z, reduced)
                refined = searcher and refinements and self._refined(basis, z, reduced, searcher)
                refinements = refinements - 1 if refined else 0
                if refined:
                    basis = refined
                    continue
                if excesses:
                    step = simplex.dual_step(basis, reduced, excesses, culprit)
                else:
                    step = simplex.primal_step(basis, z, reduced)
            except Singular as regular:
                basis.shrink_to(regular)
                simplex = ExactSimplex()
                continue
            if isinstance(step, Ray):
                return (exact.by_farkas_ray if step.farkas else exact.by_improving_ray)(step.vector)
            if not pivots:
                return None
            basis = step
            pivots -= 1
            self._monitor.count(1)

    def _basis(self, guess: Guess, at_upper: Mask) -> ExactBasis:
        sides = np.flatnonzero(at_upper).tolist()
        return ExactBasis(self._lp, guess.basic.tolist(), sides, self._monitor.check)

    def _solution(self, basis: ExactBasis, z: Vector, reduced: Vector) -> Solution:
        objective = float(nearest(Vector([self._lp.objective(z)], 1))[0])
        basic = np.array(sorted(basis.basic), dtype=np.intp)
        return Solution(objective, nearest(z), nearest(reduced), basic)

    def _culprit(self, guess: Guess) -> int:
        """The basic variable whose row the Farkas ray is."""
        if guess.outcome != Outcome.INFEASIBLE or guess.ray is None or not len(guess.basic):
            return -1
        form = np.concatenate([self._claims.lp.A.approximate.T @ guess.ray, guess.ray])
        return int(guess.basic[np.argmax(np.abs(form[guess.basic]))])

    def _refined(
        self, basis: ExactBasis, z: Vector, reduced: Vector, searcher: Searcher
    ) -> ExactBasis | None:
        """The next basis, or None if the search finds nothing new."""
        scaling = self._claims.scaling

        def room(ends: list[Rational], missing: float) -> Floats:
            is_open = [type(end) is float for end in ends]
            sides = zip(ends, z.values, is_open, strict=True)
            gaps = [0 if none else end * z.scale - value for end, value, none in sides]
            scaled = np.ldexp(nearest(Vector(gaps, z.scale)), -scaling.variables)
            return np.where(is_open, missing, scaled)

        costs = np.ldexp(nearest(reduced), scaling.variables - scaling.objective)
        if not np.isfinite(costs).all():
            return None
        rooms = Bounds(room(self._lp.lower, -np.inf), room(self._lp.upper, np.inf))
        guess, bounds = refine(searcher, rooms, costs)
        moved = set(guess.basic.tolist()) != basis.basic or np.delete(guess.z, guess.basic).any()
        if guess.outcome != Outcome.OPTIMAL or not moved:
            return None
        return self._basis(guess, bounds.nearer_upper(guess.z))
