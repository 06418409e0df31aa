"""`gpulp.prove`: another solver's answer, proven."""

from typing import Any

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.solve import conclude, read_exact
from gpulp.errors import InputError
from gpulp.interval.rounding import Floats, Indices, standard_environment
from gpulp.model.arguments import as_seconds
from gpulp.model.numbers import read_basis, read_vector
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.simplex.bounds import Bounds
from gpulp.simplex.guess import Guess, Outcome
from gpulp.simplex.monitor import Monitor
from gpulp.simplex.sparse_basis import guess_from_basis

# A reduced cost below this share of its terms is taken for that of a basic column.
_BASIC = 1e-7
# Exact pivots in search of a finite bound, from duals that give none.
_REPAIRS = 50


@standard_environment
def prove(
    lp: LinearProgram,
    *,
    basis: Any = None,
    duals: Any = None,
    x: Any = None,
    time_limit: float | None = None,
    exact: bool = False,
) -> Result:
    """Prove what a basis or a dual vector from any solver says about the LP, without integrality.

    `basis` lists the m basic variables: j is column j, and n + i is row i. `x`, if given, tells on
    which bound each nonbasic one stands. A basis that is not quite optimal is corrected by exact
    pivots. `duals` alone, signed as in `Result`, give the outer bound only.
    """
    monitor, data = Monitor(as_seconds(time_limit, "time_limit")), data_of(lp)
    if basis is None and duals is None:
        raise InputError("prove needs a basis or duals")
    m, n = lp.shape
    basic = None if basis is None else read_basis(basis, m, n)
    y = None if duals is None else read_vector(duals, "duals", m) * (-1 if lp.maximize else 1)
    x = None if x is None else read_vector(x, "x", n)
    plan = Plan(Choice("cpu", 1), "given", exact=read_exact(exact, data), outer_only=basic is None)
    attempt = Attempt(data, plan, monitor)
    scaled, scaling = attempt.lp, attempt.intervals.scaling

    def work() -> None:
        if not attempt.begin():
            return
        if y is not None:
            _prove_duals(attempt, np.ldexp(y, scaling.variables[n:] - scaling.objective))
        if basic is not None:
            near = (
                None
                if x is None
                else np.ldexp(np.append(x, data.matrix.approximate @ x), -scaling.variables)
            )
            attempt.prove(
                guess_from_basis(scaled, basic, scaled.c.mid, Bounds.of(scaled), near),
                None,
                last=True,
            )

    return conclude(lp, attempt, work)


def _prove_duals(attempt: Attempt, y: Floats) -> None:
    lp = attempt.lp
    if attempt.intervals.by_duals(y, shrink=False) or lp.uncertain:
        return
    # Rounding has left an unbounded variable a cost of the wrong sign. Exact duals have none.
    a = lp.A.approximate
    reduced = np.append(lp.c.mid - a.T @ y, y)
    terms = np.append(np.abs(lp.c.mid) + abs(a).T @ np.abs(y), np.zeros(lp.m))
    basic: Indices = np.flatnonzero(np.abs(reduced) <= _BASIC * terms)
    z = Bounds.of(lp).flipped(np.zeros_like(reduced), reduced, 0.0)
    attempt.intervals.by_duals(y)
    attempt.rationals.by_basis(
        Guess(Outcome.OPTIMAL, z, reduced, basic), None, _REPAIRS, outer_only=True
    )
