"""The conic solvers that gpulp does not use, as searches on its own form of a problem."""

from typing import Any

import numpy as np
from scipy import sparse

from gpulp.model.conic.cones import triangle
from gpulp.search.conic.problem import Answer, Problem
from gpulp.search.monitor import Monitor


def _whole(problem: Problem) -> Any:
    """From scaled triangles to whole matrices."""
    places = problem.layout.stored_at
    return sparse.csr_array((1 / problem.algebra.root[places], (np.arange(len(places)), places)))


def _quadratic(problem: Problem) -> list[int]:
    return [*problem.layout.second_order, *problem.layout.rotated]


def cvxopt(problem: Problem, _: Monitor) -> Answer:
    """Asked for more than 1e-8, it often runs on past its best point."""
    import cvxopt

    whole, layout = _whole(problem), problem.layout
    G = (whole @ problem.A.T).tocoo()
    found = cvxopt.solvers.conelp(
        cvxopt.matrix(-problem.b),
        cvxopt.spmatrix(G.data, G.row.astype(int), G.col.astype(int), G.shape),
        cvxopt.matrix(whole @ problem.c),
        {"l": layout.nonnegative, "q": _quadratic(problem), "s": list(layout.semidefinite)},
        options={"show_progress": False, "abstol": 1e-8, "reltol": 1e-8, "feastol": 1e-8},
    )
    x = None if found["z"] is None else whole.T @ np.ravel(found["z"])
    y = None if found["x"] is None else np.ravel(found["x"])
    return Answer(x, y, x is None or y is None, found["iterations"])


def scs(problem: Problem, _: Monitor) -> Answer:
    import scs

    layout, order = problem.layout, np.arange(problem.layout.size)
    for kind, k, start in layout.blocks:
        if kind == "semidefinite":
            order[start : start + k * (k + 1) // 2] = start + triangle(k)[np.triu_indices(k)]
    data = {
        "A": sparse.csc_matrix(problem.A.T.tocsr()[order]),
        "b": problem.c[order],
        "c": -problem.b,
    }
    cones = {"l": layout.nonnegative, "q": _quadratic(problem), "s": list(layout.semidefinite)}
    found = scs.solve(data, cones, verbose=False, eps_abs=1e-9, eps_rel=1e-9, time_limit_secs=5)
    is_ray = found["info"]["status"].startswith(("infeasible", "unbounded"))
    return Answer(found["y"][np.argsort(order)], found["x"], is_ray, found["info"]["iter"])


def sdpa(problem: Problem, _: Monitor) -> Answer:
    """It has no second-order cones."""
    import sdpap
    from sdpap.sdpacall import solve_sdpa

    if _quadratic(problem):
        return Answer()
    whole, layout = _whole(problem), problem.layout
    data = problem.A @ whole.T, problem.b[:, None], (whole @ problem.c)[:, None]
    options = {"print": "no", "epsilonStar": 1e-10, "epsilonDash": 1e-10, "numThreads": 1}
    options |= {"lowerBound": -1e30, "upperBound": 1e30, "lambdaStar": 1e4}
    cones = sdpap.SymCone(l=layout.nonnegative, s=layout.semidefinite)
    x, y, _, info = solve_sdpa(*map(sparse.csc_matrix, data), cones, sdpap.param(options))
    return Answer(whole.T @ x.toarray().ravel(), y.toarray().ravel(), False, info["iteration"])


OTHERS = {"cvxopt": cvxopt, "scs": scs, "sdpa": sdpa}
