"""`problem.solve(GPULP())`. The proven bounds are in `problem.solverModel`, a `gpulp.Result`."""

from typing import Any

import pulp

import gpulp
from gpulp.formats.output import atomic_file
from gpulp.interfaces.rows import as_matrix, is_within_gap, solve_with

_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}
# PuLP's names for options of `gpulp.solve`, and those that only steer other solvers' searches.
_RENAMED = {"gapRel": "gap", "maxNodes": "node_limit", "timeLimit": "time_limit"}
_IGNORED = {
    "warmStart",
    "keepFiles",
    "path",
    "gapAbs",
    "maxMemory",
    "timeMode",
    "presolve",
    "cuts",
    "strong",
}


class GPULP(pulp.LpSolver):  # type: ignore[misc]
    """Further keyword arguments are PuLP's own, those of `gpulp.solve`, and `decimal`."""

    name = "GPULP"

    def __init__(
        self, mip: bool = True, msg: bool = False, timeLimit: float | None = None, **options: Any
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)

    def available(self) -> bool:
        return True

    def actualSolve(self, lp: Any, **more: Any) -> int:
        if lp.sos1 or lp.sos2:
            raise pulp.PulpSolverError("gpulp does not support special ordered sets")
        options = {"time_limit": self.timeLimit, "relax": not self.mip} | self.optionsDict | more
        options = {_RENAMED.get(k, k): v for k, v in options.items() if k not in _IGNORED}
        log = options.pop("logPath", None)
        variables = lp.variables()
        # PuLP 3.3 makes `constraints` a method, and deprecates its use as a dictionary.
        rows = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        columns = {id(variable): j for j, variable in enumerate(variables)}
        program = gpulp.LinearProgram(
            [lp.objective.get(variable, 0) for variable in variables],
            as_matrix(
                [[(columns[id(v)], a) for v, a in row.items()] for row in rows], len(variables)
            ),
            [row.getLb() for row in rows],
            [row.getUb() for row in rows],
            [variable.lowBound for variable in variables],
            [variable.upBound for variable in variables],
            offset=lp.objective.constant,
            maximize=lp.sense == pulp.LpMaximize,
            integrality=[variable.cat == pulp.LpInteger for variable in variables],
            decimal=options.pop("decimal", False),
            row_names=[row.name or f"r{i}" for i, row in enumerate(rows)],
            col_names=[variable.name for variable in variables],
        )
        lp.solverModel = result = solve_with(program, options)
        if log:
            with atomic_file(log) as file:
                file.write(f"{result}\n".encode())
        if self.msg:
            print(result)
        for j, variable in enumerate(variables):
            variable.varValue, variable.dj = _entry(result.x, j), _entry(result.reduced_costs, j)
        for i, row in enumerate(rows):
            row.pi, row.slack = _entry(result.duals, i), None if result.x is None else -row.value()
        found = (
            pulp.LpSolutionNoSolutionFound
            if result.x_enclosure is None
            else pulp.LpSolutionIntegerFeasible
        )
        status = "optimal" if is_within_gap(result, options) else result.status
        lp.assignStatus(*_STATUSES.get(status, (pulp.LpStatusNotSolved, found)))
        return lp.status


# So that `pulp.getSolver` and a solver's JSON find it.
getattr(pulp.apis, "_all_solvers", []).append(GPULP)


def _entry(vector: Any, index: int) -> float | None:
    return None if vector is None else float(vector[index])
