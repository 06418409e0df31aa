"""`gpulp.Solver`."""

import threading
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.backends.resident import Resident
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.outer_bound import outer_bound
from gpulp.engine.solve import conclude, read_exact
from gpulp.engine.vertex_cuts import cuts_at_vertex
from gpulp.errors import InputError
from gpulp.interval.array import Interval
from gpulp.interval.convert import locator
from gpulp.interval.rounding import Floats, Indices, Mask, standard_environment
from gpulp.model import edits
from gpulp.model.arguments import as_indices, as_limit, as_seconds
from gpulp.model.batch import Box
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.numbers import read_basis, read_bounds, read_matrix, read_numbers, require_finite
from gpulp.model.program import Data, LinearProgram, data_of, program_of, read_integrality
from gpulp.model.result import Result
from gpulp.proof.basis import without_noise
from gpulp.proof.outer import pinned_reduced_costs
from gpulp.proof.rows import Cuts, probed_box, variable_bounds
from gpulp.simplex.bounds import Bounds
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.sparse_basis import basis_system, guess_from_basis

# Integers up to here are doubles, and print as themselves.
_WHOLE = 10**15
_INDEX = int, np.integer


def _unlimited() -> None:
    pass


class Solver:
    """An LP that keeps its tableau, on the CPU, through changes of objective, bounds and rows.

    Integrality is ignored but for `cuts`. `lower_bound`, `probe` and `dual_enclosure` are about the
    minimisation: of the negated objective, if the LP maximises. Each bound is proven afresh for the
    LP as it stands, so it is true after any changes.
    """

    @standard_environment
    def __init__(self, lp: LinearProgram) -> None:
        self._data = data_of(lp)
        self._decimal, self._names = self._data.decimal, lp.col_names
        self._n = lp.shape[1]
        self._lock = threading.RLock()
        self._load(self._data)
        self._pivots = 0

    def _load(self, data: Data, basic: Indices | None = None) -> None:
        resident = Resident(enclose_program(data))
        if basic is not None:
            resident.install(basic)
        self._data, self._resident = data, resident
        # Columns whose bounds are the resident's own doubles, and not yet in `_data`.
        self._moved: Mask = np.zeros(self._n, dtype=bool)
        self._x: Floats | None = None
        self._y = resident.y
        # Where the proof layer had to take over, its basis goes with x, and not the tableau's.
        self._found_basis: Indices | None = None

    def _current(self) -> Data:
        if len(columns := np.flatnonzero(self._moved)):
            data, resident = self._data, self._resident
            lower = edits.assigned(data.col_lower, columns, edits.doubles(resident.lower[columns]))
            upper = edits.assigned(data.col_upper, columns, edits.doubles(resident.upper[columns]))
            self._data = replace(data, col_lower=lower, col_upper=upper)
            self._moved[:] = False
        return self._data

    @property
    @standard_environment
    def lp(self) -> LinearProgram:
        """The LP as it stands."""
        with self._lock:
            return program_of(self._current(), self._names)

    @property
    def x(self) -> Floats | None:
        """The approximate optimum of the last `lower_bound`, or None if it reached none."""
        with self._lock:
            return None if self._x is None else self._x.copy()

    @property
    def duals(self) -> Floats | None:
        """The approximate multipliers of the rows that go with `x`, for the minimisation."""
        with self._lock:
            return None if self._x is None else self._y.copy()

    @property
    def pivots(self) -> int:
        """Those of all calls of `lower_bound`."""
        return self._pivots

    @property
    def basis(self) -> Indices:
        """The m basic variables: j is column j, and n + i is row i.

        A singular basis may be set; some of its columns then give way to rows.
        """
        with self._lock:
            return self._resident.basic() if self._found_basis is None else self._found_basis.copy()

    @basis.setter
    @standard_environment
    def basis(self, basis: Any) -> None:
        with self._lock:
            self._resident.install(read_basis(basis, self._resident.m, self._n))
            self._found_basis = None

    @standard_environment
    def set_objective(self, c: Any) -> None:
        costs = read_numbers(c, "c", self._decimal)
        if costs.shape != (self._n,):
            raise InputError(f"c must have shape ({self._n},), not {costs.shape}")
        ends = require_finite(costs, locator("c", costs.shape)).enclosed
        with self._lock:
            _, self._resident.c_lo[:], self._resident.c_hi[:] = (
                ends.negated() if self._data.maximize else ends
            )
            self._data = replace(self._data, c=costs)

    def set_bounds(self, columns: Any, lower: Any, upper: Any) -> None:
        """Of one column or several. A bound may be one number for all, and None for no bound."""
        # One column and plain numbers is what a tree does millions of times.
        quick = (
            isinstance(columns, _INDEX)
            and columns is not True
            and columns is not False
            and 0 <= columns < self._n
        )
        if quick and self._is_plain(lower, -inf) and self._is_plain(upper, inf):
            with self._lock:
                self._resident.lower[columns], self._resident.upper[columns] = lower, upper
                self._moved[columns] = True
        else:
            self._set_bounds(columns, lower, upper)

    def _is_plain(self, bound: Any, side: float) -> bool:
        if isinstance(bound, float):
            return not self._decimal and (-inf < bound < inf or bound == side)
        return type(bound) is int and -_WHOLE < bound < _WHOLE

    @standard_environment
    def _set_bounds(self, columns: Any, lower: Any, upper: Any) -> None:
        chosen = as_indices(columns, "columns", self._n)
        sides = []
        for name, value, side in (("lower", lower, -inf), ("upper", upper, inf)):
            if isinstance(value, Interval):
                raise InputError(f"{name} cannot be an Interval: only c, A and row bounds can")
            sides.append(
                read_bounds(value, name, len(chosen), "columns lists {}", side, self._decimal)
            )
        with self._lock:
            plain = all(side.enclosed.lo is side.enclosed.hi for side in sides)
            if not plain:
                data = self._current()
                lo, hi = (
                    edits.assigned(data.col_lower, chosen, sides[0]),
                    edits.assigned(data.col_upper, chosen, sides[1]),
                )
                self._data = replace(data, col_lower=lo, col_upper=hi)
            self._resident.lower[chosen], self._resident.upper[chosen] = (
                sides[0].enclosed.lo,
                sides[1].enclosed.hi,
            )
            self._moved[chosen] = plain

    @standard_environment
    def add_rows(self, A: Any, lower: Any, upper: Any) -> None:
        """lower <= A x <= upper, after the present rows. Their activities start basic."""
        one_row = (
            isinstance(A, list | tuple | np.ndarray)
            and np.iterable(A)
            and len(A)
            and not np.iterable(A[0])
        )
        matrix, entries = read_matrix([A] if one_row else A, self._n, self._decimal)
        count = matrix.shape[0]
        if matrix.shape[1] != self._n:
            raise InputError(f"A has {matrix.shape[1]} columns, but the LP has {self._n}")
        lo = read_bounds(lower, "lower", count, "A has {} rows", -inf, self._decimal)
        hi = read_bounds(upper, "upper", count, "A has {} rows", inf, self._decimal)
        with self._lock:
            basic = np.append(self.basis, self._n + self._resident.m + np.arange(count))
            self._load(edits.with_rows(self._current(), matrix, entries, lo, hi), basic)

    @standard_environment
    def remove_rows(self, rows: Any) -> None:
        """The later rows move up."""
        with self._lock:
            kept = np.ones(self._n + self._resident.m, dtype=bool)
            kept[self._n + as_indices(rows, "rows", self._resident.m)] = False
            basic = (np.cumsum(kept) - 1)[self.basis[kept[self.basis]]]
            self._load(edits.only_rows(self._current(), kept[self._n :]), basic)

    def copy(self) -> "Solver":
        with self._lock:
            other = object.__new__(Solver)
            vars(other).update(
                vars(self),
                _resident=self._resident.copy(),
                _moved=self._moved.copy(),
                _x=self.x,
                _y=self._y.copy(),
                _lock=threading.RLock(),
            )
            return other

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Solver":
        return self.copy()

    def lower_bound(self, cutoff: float | None = None) -> float:
        """A proven lower bound: +inf if the LP is proven infeasible, -inf if nothing is proven.

        The search stops as soon as the bound is above `cutoff`.
        """
        limit = (
            inf
            if cutoff is None
            else cutoff
            if type(cutoff) is float and cutoff == cutoff
            else as_limit(cutoff, "cutoff")
        )
        with self._lock:
            kernels = self._resident.kernels
            self._x = self._found_basis = None
            bound = kernels.minimise(limit, _unlimited)
            self._pivots += kernels.pivots
            if kernels.converged and bound < inf:
                self._x, self._y = self._resident.x, self._resident.y
            return bound if kernels.settled else self._take_over(bound, limit)

    @standard_environment
    def _take_over(self, bound: float, limit: float) -> float:
        attempt = outer_bound(self._current(), limit)
        self._pivots += attempt.monitor.pivots
        found = attempt.solution if np.isfinite(attempt.claims.lower) else None
        if found:
            self._x, self._found_basis = found.z[: self._n], found.basic
            self._y = found.reduced_costs[self._n :]
        else:
            self._x = None
        return attempt.claims.lower if attempt.claims.lower >= bound else bound

    @standard_environment
    def solve(self, time_limit: float | None = None, exact: bool = False) -> Result:
        """Both bounds, as `gpulp.solve` gives them with `relax=True`, from the present basis."""
        monitor = Monitor(as_seconds(time_limit, "time_limit"))
        with self._lock:
            data = self._current()
            attempt = Attempt(
                data, Plan(Choice("cpu", 1), "tableau", exact=read_exact(exact, data)), monitor
            )

            def work() -> None:
                kernels = self._resident.kernels
                self._x = self._found_basis = None
                bound = kernels.minimise(inf, monitor.check)
                # Infeasibility is left to the attempt, which finds a ray for it.
                attempt.claims.add_lower_bound(bound if bound < inf else -inf)
                monitor.count(kernels.pivots)
                attempt.run(start=self.basis)

            result = conclude(self.lp, attempt, work)
            self._x, self._found_basis = None if result.duals is None else result.x, result.basis
            if result.duals is not None:
                self._y = -result.duals if data.maximize else result.duals
            return result

    @standard_environment
    def probe(self, upper_bound: float) -> Box:
        """A box that holds every feasible x whose objective is at most `upper_bound`.

        It is shrunk by the proven reduced costs. The solver's own bounds stay as they are.
        """
        limit, before = as_limit(upper_bound, "upper_bound"), self._pivots
        with self._lock:
            bound = self.lower_bound(limit)
            box = None if bound > limit or bound == inf else self._resident.probe(limit)
            # The kernel's multipliers say nothing where variables are free. Exact ones do.
            if box is not None and not self._resident.kernels.settled:
                lp, reduced = self._enclose_duals()
                box = box if reduced is None else probed_box(lp, reduced, limit)
        lo, hi = (
            (np.full(self._n, inf), np.full(self._n, -inf)) if box is None else (box.lo, box.hi)
        )
        return Box(lo=lo, hi=hi, pivots=self._pivots - before, backend="cpu")

    @standard_environment
    def dual_enclosure(self) -> Interval | None:
        """The exact reduced costs of the optimal basis, by variable, or None if that fails.

        Entry n + i is the dual of row i. They are the duals of the regularised relaxation, which
        keeps only the constraints that are nonbasic.
        """
        with self._lock:
            self.lower_bound()
            return self._enclose_duals()[1]

    def _enclose_duals(self) -> tuple[Enclosure, Interval | None]:
        lp = enclose_program(self._current())
        if self._x is None:
            return lp, None
        basic = self.basis
        guess = guess_from_basis(lp, basic, lp.c.mid, Bounds.of(lp), None)
        y = without_noise(np.nan_to_num(guess.reduced_costs[lp.n :], posinf=0.0, neginf=0.0))
        return lp, pinned_reduced_costs(lp, y, *basis_system(lp, basic), _unlimited)

    @standard_environment
    def basic_bounds(self) -> Interval:
        """Proven bounds on each variable of `basis` at every feasible point, from its row alone."""
        with self._lock:
            resident = self._resident
            self.basis = self.basis
            lp, rows = enclose_program(self._current()), np.arange(resident.m)
            y = (
                resident.multipliers(rows)
                if not (resident.lower > resident.upper).any()
                else np.zeros((lp.m, lp.m))
            )
            return variable_bounds(lp, y, resident.basic())

    @standard_environment
    def cuts(self, integrality: Any = None) -> Cuts:
        """Safe Gomory mixed-integer cuts from the optimal tableau, valid in the present box."""
        integer = (
            self._data.integrality
            if integrality is None
            else read_integrality(integrality, self._n)
        )
        with self._lock:
            if self.lower_bound() == inf or not self._resident.kernels.converged:
                return Cuts(np.zeros((0, self._n)), np.zeros(0))
            return cuts_at_vertex(enclose_program(self._current()), self._resident, integer)

    def __repr__(self) -> str:
        return f"<Solver: {self._resident.m} rows, {self._n} columns>"
