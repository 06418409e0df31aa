"""A small LP as a batch of one, whose search and proofs take no step in Python."""

from typing import Any

import numpy as np

from gpulp.backends.job import Job, run_on_cpu
from gpulp.backends.plan import Method, Plan
from gpulp.proof.items import as_inputs, take_bounds
from gpulp.proof.linear_program import LpClaims
from gpulp.search.guess import Guess, Outcome
from gpulp.search.monitor import Monitor


def solve_in_kernel(claims: LpClaims, monitor: Monitor, two_sided: bool) -> Guess | None:
    """For claims that are not scaled. None if the search reaches no optimum."""
    lp = claims.lp
    m, n = lp.m, lp.n
    outputs: dict[str, Any] = {name: np.zeros(1, np.int64) for name in ("pivots", "unsettled")}
    outputs |= {
        "lower": np.empty(1),
        "converged": np.zeros(1, bool),
        "basis": np.full((1, m), -1, np.int32),
    }
    outputs |= {"x": np.empty((1, n)), "duals": np.empty((1, m))}
    if two_sided:
        outputs |= {
            "upper": np.empty(1),
            "point_lo": np.empty((1, n)),
            "point_hi": np.empty((1, n)),
        }
    job = Job(as_inputs(lp), outputs, 1, m, n, Plan(Method.TABLEAU, 1), precise=True)
    monitor.check()
    run_on_cpu(job, 1)
    take_bounds(claims, job)
    monitor.count(int(outputs["pivots"][0]))
    x, y, basic = outputs["x"][0], outputs["duals"][0], outputs["basis"][0].astype(np.intp)
    if not (np.isfinite(x).all() and np.isfinite(y).all() and basic.min() >= 0):
        return None
    z = np.append(x, lp.A.approximate_times(x, plus=np.zeros(m)))
    reduced = np.append(lp.A.approximate_times(-y, plus=lp.c.mid, transposed=True), y)
    reduced[basic] = 0
    return Guess(Outcome.OPTIMAL, z, reduced, basic)
