"""Hochbaum and Seshadri's random quartics, beside SciPy's trust-constr, which proves nothing."""

import time

import numpy as np
from common import machine, print_facts, print_row
from scipy.optimize import Bounds, LinearConstraint, minimize
from scipy.sparse import diags_array
from threadpoolctl import threadpool_limits
from workloads import Array, quartics

from gpulp.nonlinear import SeparableMinimum, minimize_separable

SIZES = ((5, 10), (10, 100), (20, 40), (39, 150), (60, 190), (92, 190), (99, 198))
BY_STAGE = ((60, 190), (92, 190))


def ours(A: Array, b: Array, coefficients: Array) -> SeparableMinimum:
    terms = [
        lambda t, c=c: c[0] * t + c[1] * t**2 + c[2] * t**3 + c[3] * t**4 for c in coefficients
    ]
    return minimize_separable(terms, A, b, b, 0, 1000)


def theirs(A: Array, b: Array, coefficients: Array) -> float:
    """With exact first and second derivatives, from the middle of the planted point's range."""
    p, q, r, s = coefficients.T
    return minimize(
        lambda x: (x * (p + x * (q + x * (r + x * s)))).sum(),
        np.full(len(p), 2.5),
        method="trust-constr",
        jac=lambda x: p + x * (2 * q + x * (3 * r + x * 4 * s)),
        hess=lambda x: diags_array(2 * q + x * (6 * r + x * 12 * s)),
        bounds=Bounds(0, 1000),
        constraints=LinearConstraint(A, b, b),
    ).fun


def main() -> None:
    print_facts(machine())
    for solve in (ours, theirs):
        solve(*quartics(2, 4, np.random.default_rng(0)))
    print_row(["size", "stages", "pivots", "proven gap", "gpulp, s", "SciPy, s", "its error"])
    results = {}
    for m, n in SIZES:
        problem, started = quartics(m, n, np.random.default_rng(m)), time.perf_counter()
        results[m, n] = result = ours(*problem)
        between = time.perf_counter()
        value, ended = theirs(*problem), time.perf_counter()
        gap, error = (abs(v / result.lower_bound - 1) for v in (result.upper_bound, value))
        times = f"{between - started:.2f}", f"{ended - between:.2f}"
        print_row(
            [f"{m}x{n}", len(result.stages), result.pivots, f"{gap:.0e}", *times, f"{error:.0e}"]
        )
    for m, n in BY_STAGE:
        print(f"\n{m}x{n}")
        print_row(["stage", "pivots", "lower bound", "upper bound", "relative gap"], 18)
        for k, stage in enumerate(results[m, n].stages, 1):
            lower, upper = stage.lower_bound, stage.upper_bound
            print_row(
                [k, stage.pivots, f"{lower:.12g}", f"{upper:.12g}", f"{1 - lower / upper:.0e}"], 18
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
