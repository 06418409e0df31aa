"""HiGHS, GLPK and DAQP on a stream of LPs. None of them proves anything.

Only the call that solves is timed: loading a problem, changing its costs and reading its answer
are free. Each keeps its basis from one LP to the next wherever the shape allows.
"""

import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import daqp
import highspy
import numpy as np
import swiglpk as glpk
from peer import as_highs_lp, new_highs
from scipy.sparse import coo_array, issparse
from workloads import Array, Problem

# For each LP: the optimum, which is +inf or -inf where there is none, and the seconds.
Answers = Iterator[tuple[float, float]]
_now = time.perf_counter


def by_highs(stream: list[Problem], primal: bool) -> Answers:
    highs, status, shape = new_highs(), highspy.HighsModelStatus, None
    highs.setOptionValue("simplex_strategy", 4 if primal else 1)
    without = {status.kInfeasible: np.inf, status.kUnbounded: -np.inf}
    for problem in stream:
        basis = highs.getBasis()
        highs.passModel(as_highs_lp(problem))
        if problem.A.shape == shape and basis.valid:
            highs.setBasis(basis)
        shape = problem.A.shape
        columns = np.arange(shape[1], dtype=np.int32)
        for c in problem.c:
            highs.changeColsCost(len(c), columns, c)
            started = _now()
            highs.run()
            seconds = _now() - started
            found = highs.getModelStatus()
            optimal = found == status.kOptimal
            yield highs.getObjectiveValue() if optimal else without.get(found, np.nan), seconds


def glpk_bounds(lower: float, upper: float) -> tuple[int, float, float]:
    kinds = (glpk.GLP_FR, glpk.GLP_UP), (glpk.GLP_LO, glpk.GLP_DB)
    kind = glpk.GLP_FX if lower == upper else kinds[lower > -np.inf][upper < np.inf]
    return kind, lower, upper


def glpk_array(values: Any, whole: bool) -> Any:
    """GLPK counts from 1."""
    array = (glpk.intArray if whole else glpk.doubleArray)(len(values) + 1)
    for k, value in enumerate(np.asarray(values).tolist(), 1):
        array[k] = value
    return array


def load_glpk(model: Any, problem: Problem) -> None:
    """The basis stays if the shape does."""
    m, n = problem.A.shape
    if (glpk.glp_get_num_rows(model), glpk.glp_get_num_cols(model)) != (m, n):
        glpk.glp_erase_prob(model)
        glpk.glp_add_rows(model, m)
        glpk.glp_add_cols(model, n)
    for i, sides in enumerate(zip(*(v.tolist() for v in problem[2:4]), strict=True)):
        glpk.glp_set_row_bnds(model, i + 1, *glpk_bounds(*sides))
    for j, sides in enumerate(zip(*(v.tolist() for v in problem[4:]), strict=True)):
        glpk.glp_set_col_bnds(model, j + 1, *glpk_bounds(*sides))
    entries = coo_array(problem.A)
    places = glpk_array(entries.row + 1, True), glpk_array(entries.col + 1, True)
    glpk.glp_load_matrix(model, entries.nnz, *places, glpk_array(entries.data, False))


def glpk_options(primal: bool) -> Any:
    glpk.glp_term_out(glpk.GLP_OFF)
    options = glpk.glp_smcp()
    glpk.glp_init_smcp(options)
    options.msg_lev = glpk.GLP_MSG_OFF
    options.meth = glpk.GLP_PRIMAL if primal else glpk.GLP_DUALP
    options.tm_lim = 10_000
    return options


def by_glpk(stream: list[Problem], primal: bool) -> Answers:
    model, options = glpk.glp_create_prob(), glpk_options(primal)
    without = {glpk.GLP_NOFEAS: np.inf, glpk.GLP_UNBND: -np.inf}
    try:
        for problem in stream:
            load_glpk(model, problem)
            for c in problem.c:
                for j, cost in enumerate(c.tolist()):
                    glpk.glp_set_obj_coef(model, j + 1, cost)
                started = _now()
                if glpk.glp_simplex(model, options):
                    # The basis that it kept is singular for this matrix.
                    glpk.glp_std_basis(model)
                    glpk.glp_simplex(model, options)
                seconds = _now() - started
                found = glpk.glp_get_status(model)
                optimal = found == glpk.GLP_OPT
                yield (
                    glpk.glp_get_obj_val(model) if optimal else without.get(found, np.nan),
                    seconds,
                )
    finally:
        glpk.glp_delete_prob(model)


def by_daqp(stream: list[Problem], warm: bool) -> Answers:
    """Its warm interface has no LPs, so there the Hessian is zero."""
    without, last = {-1: np.inf, -3: -np.inf}, None
    for problem in stream:
        A = np.array(problem.A.toarray() if issparse(problem.A) else problem.A)
        lower = np.maximum(np.append(problem.col_lower, problem.row_lower), -1e30)
        upper = np.minimum(np.append(problem.col_upper, problem.row_upper), 1e30)
        sense = np.where(lower == upper, 5, 0).astype(np.intc)
        for c in np.array(problem.c):
            if not warm:
                solve = functools.partial(daqp.solve, None, c, A, upper, lower, sense.copy())
            elif last is None or not np.array_equal(A, last):
                model = daqp.Model()
                model.setup(np.zeros((len(c), len(c))), c, A, upper, lower, sense)
                solve = model.solve
            elif last is A:
                model.update(f=c)
            else:
                model.update(f=c, bupper=upper, blower=lower)
            last = A
            started = _now()
            x, _, flag, info = solve()
            seconds = _now() - started - (0 if warm else info["setup_time"])
            yield float(c @ x) if flag > 0 else without.get(flag, np.nan), seconds


RIVALS: dict[str, Callable[[list[Problem]], Answers]] = {
    "HiGHS dual": functools.partial(by_highs, primal=False),
    "HiGHS primal": functools.partial(by_highs, primal=True),
    "GLPK dual": functools.partial(by_glpk, primal=False),
    "GLPK primal": functools.partial(by_glpk, primal=True),
    "DAQP cold": functools.partial(by_daqp, warm=False),
    "DAQP warm": functools.partial(by_daqp, warm=True),
}


def run(name: str, stream: list[Problem], patience: float = np.inf) -> tuple[Array, float] | None:
    """The optima and the seconds in all, or None if it takes longer than `patience`."""
    optima, total = [], 0.0
    for optimum, seconds in RIVALS[name](stream):
        optima.append(optimum)
        if (total := total + seconds) > patience:
            return None
    return np.array(optima), total
