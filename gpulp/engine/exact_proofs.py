"""The proofs in rationals: from a guess to an exactly optimal basis, or to a ray."""

from collections.abc import Iterable

import numpy as np

from gpulp.engine.claims import Claims, Evidence, Solution
from gpulp.model.enclosure import Enclosure
from gpulp.model.program import Data
from gpulp.proof.exact.doubles import as_fraction, as_ray, enclosure, nearest
from gpulp.proof.exact.elimination import Singular
from gpulp.proof.exact.program import MINUS_INFINITY, RationalProgram, Vector
from gpulp.proof.exact.simplex import ExactBasis, ExactSimplex, Ray
from gpulp.simplex.bounds import Bounds
from gpulp.simplex.guess import Guess, Outcome, Searcher
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.refinement import refine
from gpulp.simplex.scaling import Scaling

_REFINEMENTS = 4


class ExactProofs:
    def __init__(
        self, data: Data, scaled: Enclosure, scaling: Scaling, claims: Claims, monitor: Monitor
    ) -> None:
        self._lp = RationalProgram(data, monitor.check)
        self._scaled, self._scaling, self._claims, self._monitor = scaled, scaling, claims, monitor
        self.solution: Solution | None = None

    def by_basis(
        self, guess: Guess, searcher: Searcher | None, pivots: int, outer_only: bool = False
    ) -> None:
        """Refinement through `searcher`, which stands at `guess`, then up to `pivots` exact ones.

        With `outer_only` the first finite lower bound is enough.
        """
        lp, simplex, hint = self._lp, ExactSimplex(), self._culprit(guess)
        basis = self._basis(guess.basic.tolist(), Bounds.of(self._scaled).nearer_upper(guess.z))
        refinements = _REFINEMENTS if searcher and guess.outcome == Outcome.OPTIMAL else 0
        while True:
            try:
                if self._record_duals(basis) and outer_only:
                    return None
                excesses, improving = lp.excesses(basis.z), basis.improving()
                if not excesses:
                    self._record_point(basis)
                if not (excesses or improving):
                    return self._record_optimum(basis)
                if searcher and refinements and (refined := self._refined(basis, searcher)):
                    basis, refinements = refined, refinements - 1
                    continue
                refinements = 0
                step = (
                    simplex.dual_step(basis, excesses, hint)
                    if excesses
                    else simplex.primal_step(basis, improving)
                )
            except Singular as regular:
                basis.shrink_to(regular)
                simplex = ExactSimplex()
                continue
            if isinstance(step, Ray):
                return self._record_ray(step)
            if not pivots:
                return None
            basis, pivots = step, pivots - 1
            self._monitor.count(1)

    def _basis(self, basic: Iterable[int], at_upper: np.ndarray) -> ExactBasis:
        return ExactBasis(self._lp, basic, np.flatnonzero(at_upper).tolist(), self._monitor.check)

    def _culprit(self, guess: Guess) -> int:
        """The basic variable whose row the Farkas ray is."""
        if guess.outcome != Outcome.INFEASIBLE or guess.ray is None or not len(guess.basic):
            return -1
        form = np.concatenate([self._scaled.A.approximate.T @ guess.ray, guess.ray])
        return int(guess.basic[np.argmax(np.abs(form[guess.basic]))])

    def _refined(self, basis: ExactBasis, searcher: Searcher) -> ExactBasis | None:
        """The next basis, or None if the search finds nothing new."""
        z, scaling = basis.z, self._scaling

        def room(ends: list[object], missing: float) -> np.ndarray:
            is_open = np.array([type(end) is float for end in ends])
            pairs = zip(ends, z.values, is_open.tolist(), strict=True)
            gaps = nearest(
                Vector([0 if none else end * z.scale - v for end, v, none in pairs], z.scale)
            )
            return np.where(is_open, missing, np.ldexp(gaps, -scaling.variables))

        costs = np.ldexp(nearest(basis.reduced), scaling.variables - scaling.objective)
        if not np.isfinite(costs).all():
            return None
        guess, bounds = refine(
            searcher, Bounds(room(self._lp.lower, -np.inf), room(self._lp.upper, np.inf)), costs
        )
        moved = (
            set(guess.basic.tolist()) != basis.basic
            or guess.z[np.setdiff1d(np.arange(len(costs)), guess.basic)].any()
        )
        if guess.outcome != Outcome.OPTIMAL or not moved:
            return None
        return self._basis(guess.basic.tolist(), bounds.nearer_upper(guess.z))

    def _record_duals(self, basis: ExactBasis) -> bool:
        bound = self._lp.least(basis.reduced)
        if bound is not MINUS_INFINITY:
            self._claims.add_lower_bound(
                float(enclosure(Vector([bound + self._lp.offset], 1)).lo[0])
            )
        return bound is not MINUS_INFINITY

    def _record_point(self, basis: ExactBasis) -> None:
        x = Vector(basis.z.values[: self._lp.n], basis.z.scale)
        upper = enclosure(Vector([self._lp.objective(basis.z)], 1)).hi[0]
        self._claims.add_feasible_box(enclosure(x), float(upper))

    def _record_optimum(self, basis: ExactBasis) -> None:
        lp, z, reduced = self._lp, basis.z, basis.reduced
        optimum = lp.objective(z)
        if lp.least(reduced) + lp.offset != optimum:
            return
        objective = float(nearest(Vector([optimum], 1))[0])
        self.solution = Solution(
            objective, nearest(z), nearest(reduced), np.array(sorted(basis.basic), dtype=np.intp)
        )
        self._claims.evidence = Evidence(
            Vector(z.values[: lp.n], z.scale), Vector(reduced.values[lp.n :], reduced.scale)
        )
        self._claims.optimum = as_fraction(optimum)

    def _record_ray(self, ray: Ray) -> None:
        if ray.farkas and self._lp.is_farkas_ray(ray.vector):
            self._claims.evidence = Evidence(None, ray.vector)
            self._claims.add_infeasibility(as_ray(ray.vector))
        elif not ray.farkas and self._lp.is_improving_ray(ray.vector):
            self._claims.add_improving_ray(as_ray(ray.vector))
