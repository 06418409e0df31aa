"""Importing this registers `SolverFactory("gpulp")`. `objective_bound` is then proven."""

import datetime
import re
import time
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core import Constraint, LogicalConstraint, SOSConstraint, maximize, value
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn

import gpulp
from gpulp.interfaces.rows import as_matrix, is_within_gap, solve_with
from gpulp.interval.convert import exact_value

_ENDS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
}


class _Translation:
    def __init__(self, model: Any, decimal: bool) -> None:
        from pyomo.gdp import Disjunction

        for kind in (SOSConstraint, LogicalConstraint, Disjunction):
            for part in model.component_data_objects(kind, active=True):
                raise util.IncompatibleModelError(
                    f"gpulp does not support the {kind.__name__} {part.name}"
                )
        self.columns, self.rows = (
            ComponentMap(),
            list(model.component_data_objects(Constraint, active=True)),
        )
        objective = util.get_objective(model)
        self.has_objective = objective is not None
        costs, offset = ([], 0) if objective is None else self._linear(objective, objective.expr)
        lines = []
        lower: list[Any] = []
        upper: list[Any] = []
        for row in self.rows:
            terms, constant = self._linear(row, row.body)
            lines.append(terms)
            for sides, side in ((lower, row.lb), (upper, row.ub)):
                sides.append(
                    side
                    if side is None or not constant
                    else exact_value(side, decimal) - exact_value(constant, decimal)
                )
        variables, by_column = list(self.columns), dict(costs)
        for variable in variables:
            if not (variable.is_continuous() or variable.is_integer()):
                raise util.IncompatibleModelError(
                    f"gpulp does not support the domain of {variable.name}"
                )
        self.program = gpulp.LinearProgram(
            [by_column.get(j, 0) for j in range(len(variables))],
            as_matrix(list(lines), len(variables)),
            lower,
            upper,
            [variable.lb for variable in variables],
            [variable.ub for variable in variables],
            offset=offset,
            maximize=objective is not None and objective.sense == maximize,
            integrality=[variable.is_integer() for variable in variables],
            decimal=decimal,
            row_names=[row.name for row in self.rows],
            col_names=[variable.name for variable in variables],
        )

    def _linear(self, owner: Any, expression: Any) -> tuple[list[tuple[int, Any]], Any]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise util.IncompatibleModelError(
                f"gpulp needs a linear model, and {owner.name} is not"
            )
        places = [
            self.columns.setdefault(variable, len(self.columns)) for variable in form.linear_vars
        ]
        return list(zip(places, form.linear_coefs, strict=True)), value(form.constant)


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, translation: _Translation, result: gpulp.Result) -> None:
        self._pyomo_model, self._translation, self._result = model, translation, result

    def get_number_of_solutions(self) -> int:
        return int(self._result.x is not None)

    def _by_column(self, vector: Any, chosen: Any, error: Any) -> Any:
        if vector is None:
            raise error()
        columns = self._translation.columns
        return ComponentMap(
            (v, float(vector[columns[v]]))
            for v in (columns if chosen is None else chosen)
            if v in columns
        )

    def get_vars(self, vars_to_load: Any = None) -> Any:
        return self._by_column(self._result.x, vars_to_load, util.NoSolutionError)

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        return self._by_column(self._result.reduced_costs, vars_to_load, util.NoReducedCostsError)

    def get_duals(self, cons_to_load: Any = None) -> Any:
        if self._result.duals is None:
            raise util.NoDualsError()
        duals = dict(zip(self._translation.rows, self._result.duals.tolist(), strict=True))
        return duals if cons_to_load is None else {row: duals[row] for row in cons_to_load}

    def load_import_suffixes(self) -> None:
        if self._result.duals is not None:
            super().load_import_suffixes()


class GPULP(SolverBase):  # type: ignore[misc]
    """`solver_options` are the arguments of `gpulp.solve`, and `decimal`."""

    CONFIG = BranchAndBoundConfig()

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in re.findall(r"\d+", gpulp.__version__))

    def solve(self, model: Any, **settings: Any) -> Any:
        config, results = self.config(value=settings, preserve_implicit=True), Results()
        results.timing_info.start_timestamp, started = (
            datetime.datetime.now(datetime.UTC),
            time.monotonic(),
        )
        options = {
            "time_limit": config.time_limit,
            "threads": config.threads,
            "gap": config.rel_gap,
        } | config.solver_options.value()
        translation = _Translation(model, options.pop("decimal", False))
        result = solve_with(translation.program, options)
        StaleFlagManager.mark_all_as_stale()
        status = "optimal" if is_within_gap(result, options) else result.status
        results.solver_log = f"{result}\n"
        for stream in config.tee:
            print(result, file=stream)
        otherwise = (
            TerminationCondition.maxTimeLimit if result.stopped else TerminationCondition.unknown
        )
        if result.stopped and result.nodes == options.get("node_limit"):
            otherwise = TerminationCondition.iterationLimit
        results.termination_condition = _ENDS.get(status, otherwise)
        results.solution_status = (
            SolutionStatus.optimal if status == "optimal" else SolutionStatus.noSolution
        )
        if status == "inconclusive" and result.x is not None and result.x_enclosure is not None:
            results.solution_status = SolutionStatus.feasible
        results.objective_bound = (
            result.upper_bound if translation.program.maximize else result.lower_bound
        )
        results.incumbent_objective, results.solution_loader = (
            result.objective,
            _Loader(model, translation, result),
        )
        if not translation.has_objective:
            results.objective_bound = results.incumbent_objective = None
        results.solver_name, results.solver_version, results.solver_config = (
            "gpulp",
            self.version(),
            config,
        )
        results.extra_info.lower_bound, results.extra_info.upper_bound = (
            result.lower_bound,
            result.upper_bound,
        )
        results.extra_info.message = result.message
        results.timing_info.wall_time = time.monotonic() - started
        results.timing_info.timer = config.timer or HierarchicalTimer()
        if config.raise_exception_on_nonoptimal_result and status != "optimal":
            raise util.NoOptimalSolutionError()
        # The classic interface tells a missing solution by the termination condition alone.
        if config.load_solutions and result.x is None and not hasattr(self, "_map_results"):
            raise util.NoFeasibleSolutionError()
        if config.load_solutions and result.x is not None:
            results.solution_loader.load_solution()
        return results


SolverFactory.register("gpulp", doc="Linear and integer programs with proven answers")(GPULP)
