"""`gpulp.Solver`."""

import itertools
import threading
from math import inf
from typing import Any

import numpy as np

from gpulp.backends.resident import Resident
from gpulp.backends.workspace import require_memory
from gpulp.errors import InputError
from gpulp.interval.array import Interval
from gpulp.interval.convert import locator
from gpulp.interval.rounding import Floats, Indices, standard_environment, unlimited
from gpulp.lp.pipeline import LpSolve, Options, bound_from_below
from gpulp.lp.report import run_and_report
from gpulp.model import edits
from gpulp.model.arguments import as_indices, as_limit, as_seconds
from gpulp.model.dense import EditableProgram
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.numbers import read_basis, read_bounds, read_matrix, read_numbers, require_finite
from gpulp.model.program import (
    Data,
    LinearProgram,
    data_of,
    program_of,
    read_exact,
    read_integrality,
)
from gpulp.model.result import Box, Result
from gpulp.proof.dual_bound import MultiplierCheck, basis_reduced_costs
from gpulp.proof.linear_program import LpClaims
from gpulp.proof.rows import Cuts, gomory_cuts, probed_box, variable_bounds
from gpulp.search.bounds import Bounds
from gpulp.search.guess import without_noise
from gpulp.search.monitor import Monitor
from gpulp.search.scaling import scaled_duals
from gpulp.search.sparse_basis import guess_from_basis

# Integers up to here are doubles, and print as themselves.
_WHOLE = 10**15


class Solver:
    """An LP that keeps its tableau, on the CPU, through changes of objective, bounds and rows.

    Integrality is ignored but for `cuts`. All but `solve` are about the minimisation: of the
    negated objective, if the LP maximises. Each bound is proven afresh for the LP as it stands.

    Parameters
    ----------
    lp : LinearProgram
        The LP to start from.
    """

    @standard_environment
    def __init__(self, lp: LinearProgram) -> None:
        data = data_of(lp)
        self._decimal = data.decimal
        self._n = lp.shape[1]
        self._row_names, self._col_names = lp._row_names, lp._col_names
        self._lock = threading.RLock()
        self._pivots = 0
        self._load(data)

    def _load(self, data: Data, basic: Indices | None = None) -> None:
        require_memory(data.matrix.shape[0], 2 * self._n)
        program = EditableProgram(data)
        resident = Resident(program.dense)
        if basic is not None:
            resident.install(basic)
        self._program, self._resident = program, resident
        self._x: Floats | None = None
        self._y = resident.y
        # Where a full solve had to take over, its basis goes with x, and not the tableau's.
        self._found_basis: Indices | None = None

    @property
    @standard_environment
    def lp(self) -> LinearProgram:
        """The LP as it stands."""
        with self._lock:
            return program_of(self._program.data(), self._row_names, self._col_names)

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
        """The number of pivots in all calls of `lower_bound`."""
        return self._pivots

    @property
    def basis(self) -> Indices:
        """The m basic variables, in increasing order.

        It can be set. Some columns of a singular basis then give way to rows.
        """
        with self._lock:
            found = self._found_basis
            return np.sort(self._resident.basic() if found is None else found)

    @basis.setter
    @standard_environment
    def basis(self, basis: Any) -> None:
        with self._lock:
            self._resident.install(read_basis(basis, self._resident.m, self._n))
            self._found_basis = None

    @standard_environment
    def set_objective(self, c: Any) -> None:
        """Replace the costs. The tableau stays.

        Parameters
        ----------
        c : array_like or Interval
            One for each column.
        """
        costs = read_numbers(c, "c", self._decimal)
        if costs.shape != (self._n,):
            raise InputError(f"c must have shape ({self._n},), not {costs.shape}")
        require_finite(costs, locator("c", costs.shape))
        with self._lock:
            self._program.set_costs(costs)

    def set_bounds(self, columns: Any, lower: Any, upper: Any) -> None:
        """Replace the bounds of some columns. The tableau stays.

        Parameters
        ----------
        columns : int, indices or mask
            One column with plain numbers is the fast case.
        lower, upper : array_like
            Each may be one number for all, and None for no bound.
        """
        # One column and plain numbers is what a tree does millions of times.
        one = type(columns) is int or isinstance(columns, np.integer)
        plain = one and self._is_plain(lower, -inf) and self._is_plain(upper, inf)
        if plain and 0 <= columns < self._n:
            with self._lock:
                self._program.set_doubles(columns, lower, upper)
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
            self._program.set_bounds(chosen, *sides)

    @standard_environment
    def add_rows(self, A: Any, lower: Any, upper: Any) -> None:
        """Append rows. Their activities join the basis, on which the tableau is rebuilt.

        Parameters
        ----------
        A, lower, upper : array_like or Interval
            The rows lower <= A x <= upper. `A` may be a single row.
        """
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
            added = self._resident.m + np.arange(count)
            basic = np.append(self.basis, self._n + added)
            self._load(edits.with_rows(self._program.data(), matrix, entries, lo, hi), basic)
            if self._row_names:
                self._row_names += tuple(f"r{i}" for i in added)

    @standard_environment
    def remove_rows(self, rows: Any) -> None:
        """Remove rows. The later ones move up.

        Parameters
        ----------
        rows : int, indices or mask
            Those to remove.
        """
        with self._lock:
            kept = np.ones(self._n + self._resident.m, dtype=bool)
            kept[self._n + as_indices(rows, "rows", self._resident.m)] = False
            basic = (np.cumsum(kept) - 1)[self.basis[kept[self.basis]]]
            self._load(edits.only_rows(self._program.data(), kept[self._n :]), basic)
            self._row_names = tuple(itertools.compress(self._row_names, kept[self._n :]))

    def copy(self) -> "Solver":
        """An independent solver in the same state."""
        with self._lock:
            other = object.__new__(Solver)
            program = self._program.copy()
            vars(other).update(
                vars(self),
                _program=program,
                _resident=self._resident.copy(program.dense),
                _x=self.x,
                _y=self._y.copy(),
                _lock=threading.RLock(),
            )
            return other

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Solver":
        return self.copy()

    def lower_bound(self, cutoff: float | None = None) -> float:
        """Solve from the present basis, and prove a lower bound.

        Parameters
        ----------
        cutoff : number, optional
            The search stops as soon as the bound is above it.

        Returns
        -------
        float
            Proven. +inf is infeasible, and -inf is nothing proven.
        """
        if type(cutoff) is not float or cutoff != cutoff:
            cutoff = inf if cutoff is None else as_limit(cutoff, "cutoff")
        with self._lock:
            kernels = self._resident.kernels
            self._x = self._found_basis = None
            bound = kernels.minimise(cutoff, unlimited)
            self._pivots += kernels.pivots
            if kernels.converged and bound < inf:
                self._x, self._y = self._resident.x, self._resident.y
            return bound if kernels.settled else self._solve_in_full(cutoff)

    @standard_environment
    def _solve_in_full(self, cutoff: float) -> float:
        claims = LpClaims(self._program.data())
        solve = bound_from_below(claims, cutoff, duals=self._resident.y)
        self._pivots += solve.monitor.pivots
        self._x = None
        if np.isfinite(claims.lower) and (found := solve.solution):
            self._x, self._y = found.z[: self._n], found.reduced_costs[self._n :]
            self._found_basis = found.basic
        return claims.lower

    @standard_environment
    def solve(self, time_limit: float | None = None, exact: bool = False) -> Result:
        """Prove both bounds of the LP relaxation from the present basis, and return a `Result`.

        Parameters
        ----------
        time_limit, exact : optional
            As for `gpulp.solve`.
        """
        monitor = Monitor(as_seconds(time_limit, "time_limit"))
        with self._lock:
            data = self._program.data()
            options = Options(method="tableau", exact=read_exact(exact, data))
            solve = LpSolve(claims := LpClaims(data, monitor.check), options, monitor)

            def work() -> None:
                resident = self._resident
                self._x = self._found_basis = None
                resident.kernels.minimise(inf, monitor.check)
                claims.by_duals(scaled_duals(resident.y, claims.scaling))
                monitor.count(resident.kernels.pivots)
                solve.run(start=resident.basic())

            result = run_and_report(self.lp, solve, work)
            self._x = self._found_basis = None
            if result.x is not None and result.duals is not None and result.basis is not None:
                self._x, self._found_basis = result.x.copy(), result.basis.copy()
                self._y = -result.duals if data.maximize else result.duals.copy()
            return result

    @standard_environment
    def probe(self, upper_bound: float) -> Box:
        """Shrink the columns' box by the proven reduced costs. The solver's own bounds stay.

        Parameters
        ----------
        upper_bound : number
            On the objective.

        Returns
        -------
        Box
            Proven to hold every feasible x whose objective is at most that.
        """
        limit = as_limit(upper_bound, "upper_bound")
        with self._lock:
            before, box = self._pivots, None
            bound = self.lower_bound(limit)
            if bound <= limit and bound < inf:
                box = MultiplierCheck(self._program.dense).probe(self._resident.y, limit)
            # The kernel's multipliers say nothing where variables are free. Exact ones do.
            if box is not None and not self._resident.kernels.settled:
                lp, reduced = self._enclose_duals()
                box = box if reduced is None else probed_box(lp, reduced, limit)
            pivots = self._pivots - before
        lo, hi = np.full((2, self._n), [[inf], [-inf]]) if box is None else (box.lo, box.hi)
        return Box(lo=lo, hi=hi, pivots=pivots, backend="cpu")

    @standard_environment
    def dual_enclosure(self) -> Interval | None:
        """Solve, and enclose the exact reduced costs of the `basis` that the search ends on.

        Returns
        -------
        Interval or None
            By variable, so entry n + i is the dual of row i. None if the proof fails.
        """
        with self._lock:
            self.lower_bound()
            return self._enclose_duals()[1]

    def _enclose_duals(self) -> tuple[Enclosure, Interval | None]:
        lp = enclose_program(self._program.data())
        if self._x is None:
            return lp, None
        basic = self.basis
        guess = guess_from_basis(lp, basic, lp.c.mid, Bounds.of(lp), None)
        y = without_noise(guess.reduced_costs[lp.n :])
        return lp, basis_reduced_costs(lp, basic, y, unlimited)

    @standard_environment
    def basic_bounds(self) -> Interval:
        """Bound each basic variable by its row alone. The solver does not change.

        Returns
        -------
        Interval
            Entry k is proven to hold the variable `basis[k]` at every feasible point.
        """
        with self._lock:
            basis, dense = self.basis, self._program.dense
            y = np.zeros((dense.m, dense.m))
            if not (dense.lower > dense.upper).any():
                # A tableau of its own is accurate, and leaves this solver's basis as it is.
                (fresh := Resident(dense)).install(basis)
                _, places, rows = np.intersect1d(basis, fresh.basic(), return_indices=True)
                y[places] = fresh.multipliers(rows)
            return variable_bounds(enclose_program(self._program.data()), y, basis)

    @standard_environment
    def cuts(self, integrality: Any = None) -> Cuts:
        """Solve, and derive Gomory mixed-integer cuts from the optimal tableau.

        Parameters
        ----------
        integrality : array_like, optional
            In the place of the LP's own.

        Returns
        -------
        Cuts
            Proven to hold at every integer point of the LP as it stands.
        """
        with self._lock:
            data, resident = self._program.data(), self._resident
            integer = data.integrality
            if integrality is not None:
                integer = read_integrality(integrality, self._n)
            if self.lower_bound() == inf or not resident.kernels.converged:
                return Cuts(np.zeros((0, self._n)), np.zeros(0))
            lp = enclose_program(data)
            z = np.append(resident.x, lp.A.approximate @ resident.x)
            return gomory_cuts(lp, resident.fractional_rows(integer), z, integer)

    def __repr__(self) -> str:
        return f"<Solver: {self._resident.m} rows, {self._n} columns>"
