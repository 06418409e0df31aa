"""Pricing and ratio rules that a user writes in Python."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gpulp.backends.protocol import Backend, Run, Settings, run_stepwise
from gpulp.errors import InputError
from gpulp.interval.rounding import Floats, Indices
from gpulp.model.arguments import as_index


@dataclass(frozen=True, eq=False, kw_only=True)
class SimplexState:
    """A copy of the dual simplex's state, in scaled units. Nothing in it is proven.

    Attributes
    ----------
    basic, violations, weights : ndarray
        By row: its variable; how far that must rise (positive) or fall, or 0 within tolerance; and
        1 plus the sum of its squared entries.
    nonbasic, reduced_costs, room_up, room_down : ndarray
        By column: its variable, the cost that the search works on, and how far it may move.
    """

    basic: Indices
    violations: Floats
    weights: Floats
    nonbasic: Indices
    reduced_costs: Floats
    room_up: Floats
    room_down: Floats
    _backend: Backend = field(repr=False)
    _pivot_tolerance: float = field(repr=False)

    def row(self, row: int) -> Floats:
        """The entries of a row: how its basic variable follows each nonbasic one.

        Parameters
        ----------
        row : int
            A row of the tableau.
        """
        return self._backend.entries(as_index(row, "row", len(self.basic)))

    def candidates(self, row: int) -> Indices:
        """The columns that can move so as to repair a row, on a pivot of fair size.

        Parameters
        ----------
        row : int
            A violated row of the tableau.
        """
        entries = self.row(row) * np.sign(self.violations[row])
        room = np.where(entries > 0, self.room_up, self.room_down)
        return np.flatnonzero((np.abs(entries) > self._pivot_tolerance) & (room > 0))


Pricing = Callable[[SimplexState], int | None]
RatioTest = Callable[[SimplexState, int], int | None]


@dataclass(frozen=True)
class Rules:
    """A rule is asked only when there is a choice. Its None leaves the choice to the back end."""

    pricing: Pricing | None = None
    ratio_test: RatioTest | None = None

    @property
    def given(self) -> bool:
        return self.pricing is not None or self.ratio_test is not None

    def run(self, backend: Backend, settings: Settings, limit: int) -> Run:
        if not self.given:
            return backend.run(limit)

        def price() -> int:
            default = backend.price()
            if default < 0 or self.pricing is None:
                return default
            state = _observe(backend, settings)
            allowed = np.flatnonzero(state.violations)
            return _checked(self.pricing(state), default, allowed, "pricing", "a violated row")

        def ratio_test(row: int) -> int:
            default = backend.ratio_test(row)
            if default < 0 or self.ratio_test is None:
                return default
            state = _observe(backend, settings)
            allowed, kind = state.candidates(row), f"a candidate column of row {row}"
            return _checked(self.ratio_test(state, row), default, allowed, "ratio_test", kind)

        # One step at a time, so that a slow rule cannot outlast the time limit.
        return run_stepwise(1, price, ratio_test, backend.step)


def _checked(choice: object, default: int, allowed: Indices, rule: str, kind: str) -> int:
    if choice is None:
        return default
    if not isinstance(choice, int | np.integer) or choice not in allowed:
        raise InputError(f"{rule} returned {choice!r:.40}, which is not {kind}")
    return int(choice)


def _observe(backend: Backend, settings: Settings) -> SimplexState:
    v = backend.vertex()
    violations = np.clip(v.values, v.row_lower, v.row_upper) - v.values
    return SimplexState(
        basic=backend.basic,
        violations=np.where(np.abs(violations) > settings.primal_tolerance, violations, 0.0),
        weights=1 + backend.norms(),
        nonbasic=backend.nonbasic,
        reduced_costs=v.costs,
        room_up=v.column_upper - v.positions,
        room_down=v.positions - v.column_lower,
        _backend=backend,
        _pivot_tolerance=settings.pivot_tolerance,
    )
