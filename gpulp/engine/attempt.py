"""One solve of an LP: a search, and then the proofs in the order of their cost."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.backends.protocol import Backend
from gpulp.engine.claims import Claims, Evidence, Solution
from gpulp.engine.interval_proofs import IntervalProofs
from gpulp.errors import TooLarge
from gpulp.interval.rounding import Indices
from gpulp.model.auxiliary import recession_program, violation_program
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import Data
from gpulp.proof.basis import without_noise
from gpulp.simplex import tolerances
from gpulp.simplex.driver import Search
from gpulp.simplex.guess import Guess, Outcome, Searcher
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.rules import Rules
from gpulp.simplex.scaling import scale

if TYPE_CHECKING:
    from gpulp.engine.exact_proofs import ExactProofs

# The relative gap at which no further proof is tried.
_CLOSED = 5e-13
# From this many rows and columns on, a dense basis is dearer in rationals than a second search.
_DEAR_IN_RATIONALS = 50
# Where rationals would also do, a verified solve inverts up to this many rows. It stops at the
# lesser number if this share of them is degenerate, since it then mostly fails.
_VERIFIED_ROWS, _DEGENERATE_ROWS, _DEGENERATE_SHARE = 4000, 300, 0.05
_ON_BOUND = 1e-13
# Exact pivots: before another searcher is asked, and in the end for each variable.
_FEW_PIVOTS, _PIVOTS_PER_VARIABLE = 10, 50


@dataclass(frozen=True)
class Plan:
    choice: Choice
    method: str
    rules: Rules = field(default_factory=Rules)
    # Go on to the rational optimum.
    exact: bool = False
    # Prove no upper bound.
    outer_only: bool = False
    # Known beforehand, so no other status needs a proof.
    has_optimum: bool = False


class Attempt:
    """Ignores integrality. When it is cut off, its attributes hold what it has."""

    def __init__(self, data: Data, plan: Plan, monitor: Monitor) -> None:
        self.data, self.plan, self.monitor, self.claims = data, plan, monitor, Claims()
        self.lp, scaling = scale(enclose_program(data))
        self.intervals = IntervalProofs(self.lp, scaling, self.claims, monitor.check)
        self.method = plan.method
        self.backend: Backend | None = None
        self.outcome = Outcome.STALLED
        self.solution: Solution | None = None

    def run(self, start: Indices | None = None) -> None:
        """`start` is a basis for the tableau."""
        if not self.begin():
            return
        for searcher, last in self.searchers():
            if start is not None and isinstance(searcher, Search):
                searcher.install(start)
            guess = searcher.optimise(self.lp.c.mid)
            if guess.outcome != Outcome.STALLED or last:
                self.prove(guess, searcher, last)
            if self.done() or (self.lp.uncertain and guess.outcome != Outcome.STALLED):
                return
        if self.method == "highs" and not self.lp.uncertain:
            self.prove(guess, None, last=True)

    def begin(self) -> bool:
        """What needs no search. Returns whether anything is left to do."""
        if self.lp.crossed.any():
            self.claims.add_infeasibility(None)
            self.claims.evidence = Evidence(None, None)
        else:
            self.intervals.by_duals(np.zeros(self.lp.m))
        return not self.claims.infeasible

    def searchers(self) -> Iterator[tuple[Searcher, bool]]:
        """Each with whether it is the last. Where HiGHS fails, the tableau follows if it fits."""
        if self.plan.method == "highs":
            from gpulp.simplex.highs import HighsSearch

            yield HighsSearch(self.lp, self.monitor), False
        try:
            self.backend = self.plan.choice.create(self.lp, self.monitor.check)
        except TooLarge:
            if self.plan.method == "highs":
                return
            raise
        self.method = "tableau"
        yield Search(self.lp, self.backend, self.monitor, self.plan.rules), True

    def done(self) -> bool:
        claims = self.claims
        if claims.unbounded or claims.evidence is not None:
            return True
        if self.plan.exact:
            return False
        if self.plan.outer_only and self.solution:
            return self.solution.objective - claims.lower <= _CLOSED * max(1, abs(claims.lower))
        # Where rationals are cheap, even a tiny optimum gets all its digits.
        return claims.infeasible or claims.gap_within(_CLOSED, floor=1.0 * self._dear)

    def prove(self, guess: Guess, searcher: Searcher | None, last: bool) -> None:
        lp, optimal = self.lp, guess.outcome == Outcome.OPTIMAL
        self._by_intervals(guess)
        if searcher and optimal and not self.done():
            finer = searcher.optimise(lp.c.mid, tolerances.FINE)
            if finer.outcome == Outcome.OPTIMAL and set(finer.basic) != set(guess.basic):
                self._by_intervals(guess := finer)
        if searcher and lp.uncertain and not self.done():
            self._for_the_family(guess, searcher)
        if searcher and optimal and self._dear and not (self.plan.exact or self.done()):
            self._by_second_searches(guess, searcher)
            searcher = None  # it has left the basis
        if not (lp.uncertain or self.done()):
            pivots = _PIVOTS_PER_VARIABLE * (lp.n + lp.m) if last or optimal else _FEW_PIVOTS
            self.rationals.by_basis(guess, searcher, pivots)
            self.solution = self.rationals.solution or self.solution

    @cached_property
    def rationals(self) -> "ExactProofs":
        from gpulp.engine.exact_proofs import ExactProofs

        return ExactProofs(self.data, self.lp, self.intervals.scaling, self.claims, self.monitor)

    @property
    def _dear(self) -> bool:
        dense = self.lp.A.starts is None and min(self.lp.A.shape) >= _DEAR_IN_RATIONALS
        return dense and not self.lp.uncertain

    def _by_intervals(self, guess: Guess) -> None:
        self.outcome, intervals = guess.outcome, self.intervals
        if guess.outcome == Outcome.OPTIMAL:
            self.solution = intervals.solution(guess)
        if guess.outcome == Outcome.INFEASIBLE and guess.ray is not None:
            intervals.by_farkas_ray(guess.ray, not (self.lp.uncertain or self.plan.outer_only))
        if self.claims.infeasible:
            return
        intervals.by_duals(without_noise(guess.reduced_costs[self.lp.n :]))
        if (
            guess.outcome != Outcome.INFEASIBLE
            and not self.plan.exact
            and (self._dear or self.lp.uncertain or self._worth_inverting(guess))
        ):
            intervals.by_basis(guess, self.plan.outer_only)

    def _worth_inverting(self, guess: Guess) -> bool:
        lp, basic, z = self.lp, guess.basic, guess.z[guess.basic]
        room = np.minimum(z - lp.lower.mid[basic], lp.upper.mid[basic] - z)
        rows = np.count_nonzero(basic < lp.n)
        degenerate = (
            np.count_nonzero(room <= _ON_BOUND * (1 + np.abs(z))) > _DEGENERATE_SHARE * rows
        )
        return bool(rows <= (_DEGENERATE_ROWS if degenerate else _VERIFIED_ROWS))

    def _by_second_searches(self, guess: Guess, searcher: Searcher) -> None:
        if not self.intervals.lower_is_tight(guess):
            self.intervals.by_shifted_costs(searcher, guess)
        if self.claims.x_enclosure is None and not self.plan.outer_only:
            self.intervals.by_shrunk_bounds(searcher, guess, self.lp.c.mid)

    def _for_the_family(self, guess: Guess, searcher: Searcher) -> None:
        """Uncertain data has no exact value, so margins have to do everything."""
        claims = self.claims
        if guess.outcome == Outcome.OPTIMAL:
            self._by_second_searches(guess, searcher)
        elif self.plan.has_optimum:
            return
        elif guess.outcome == Outcome.INFEASIBLE:
            if self.auxiliary(violation_program(self.data), outer_only=True).lower > 0:
                claims.add_infeasibility(None)
        elif guess.outcome == Outcome.UNBOUNDED and not self.plan.outer_only:
            if claims.x_enclosure is None:
                nothing = np.zeros(self.lp.n)
                self.intervals.by_shrunk_bounds(searcher, searcher.optimise(nothing), nothing)
            if self.auxiliary(recession_program(self.data)).upper < 0:
                claims.add_improving_ray(None)

    def auxiliary(self, data: Data, outer_only: bool = False) -> Claims:
        """Solves another program that has an optimum, under the same limits."""
        plan = Plan(self.plan.choice, self.method, outer_only=outer_only, has_optimum=True)
        other = Attempt(data, plan, self.monitor)
        other.run()
        return other.claims
