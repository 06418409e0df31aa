"""Solve linear programs and prove the answers. docs/reference.md lists all that is public."""

from gpulp.dispatch import solve
from gpulp.engine.batch import solve_batch, tighten
from gpulp.engine.condition import condition
from gpulp.engine.prove import prove
from gpulp.engine.solver import Solver
from gpulp.errors import BackendUnavailable, BackendWarning, InputError, InputWarning
from gpulp.formats.read import read, read_minibex
from gpulp.formats.write import write
from gpulp.interfaces.linprog import linprog
from gpulp.interval.array import Interval
from gpulp.model.batch import BatchResult, Box
from gpulp.model.program import LinearProgram
from gpulp.model.result import Condition, Progress, Result, Status
from gpulp.proof.rows import Cuts
from gpulp.simplex.rules import SimplexState
from gpulp.simplex.tableau import Tableau

__version__ = "0.1.0"

__all__ = [
    "BackendUnavailable",
    "BackendWarning",
    "BatchResult",
    "Box",
    "Condition",
    "Cuts",
    "InputError",
    "InputWarning",
    "Interval",
    "LinearProgram",
    "Progress",
    "Result",
    "SimplexState",
    "Solver",
    "Status",
    "Tableau",
    "condition",
    "linprog",
    "prove",
    "read",
    "read_minibex",
    "solve",
    "solve_batch",
    "tighten",
    "write",
]
