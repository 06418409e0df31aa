"""What each simplex loop is worth: the same work with it, and with what would take its place.

GPULP_DATA names a folder with netlib/ and its reference.csv. Everything runs on one thread.
"""

import contextlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from common import machine, print_facts, print_row, timed
from netlib import problems
from threadpoolctl import threadpool_limits
from workloads import polygon_ring, relaxation, rosen_suzuki

import gpulp
from gpulp.lp.rationals import RationalSolve
from gpulp.polytope import Projectahedron
from gpulp.polytope.vertex import VertexSearch
from gpulp.search import driver, primal

MOST_NONZEROS, TIME_LIMIT = 6000, 5
# Returns how many of its problems it has decided.
Work = Callable[[], int]


def compare(loop: str, with_it: Work, without: Work | None = None, patch: Any = None) -> None:
    with_it()
    decided, seconds = timed(with_it)
    with patch or contextlib.nullcontext():
        decided_without, seconds_without = timed(without or with_it)
    print_row([loop, decided, decided_without, f"{seconds:.3f}", f"{seconds_without:.3f}"], 16)


def solving(lps: list[gpulp.LinearProgram], **options: Any) -> Work:
    return lambda: sum(
        gpulp.solve(lp, threads=1, time_limit=TIME_LIMIT, **options).status == "optimal"
        for lp in lps
    )


def fused_dual(rng: np.random.Generator) -> None:
    lps = [gpulp.LinearProgram(*rosen_suzuki(200, rng)[0])]
    compare("fused dual", solving(lps, backend="cpu"), solving(lps, backend="numpy"))


def kernel_primal(rng: np.random.Generator) -> None:
    """A box for each objective makes the dual simplex solve each from the start."""
    costs, *polytope, upper = relaxation(20, 80, rng)
    costs = np.tile(costs, (20, 1))

    def bounding(box: Any) -> Work:
        return lambda: int(gpulp.solve_batch(costs, *polytope, box, "cpu", 1).converged.sum())

    compare("kernel primal", bounding(upper), bounding(np.tile(upper, (len(costs), 1))))


def driver_primal(lps: list[gpulp.LinearProgram]) -> None:
    patch = mock.patch.object(driver, "primal_simplex", lambda _, __, z, *a: primal.PrimalEnd(z))
    compare("driver's primal", solving(lps, method="tableau"), patch=patch)


def rational(lps: list[gpulp.LinearProgram]) -> None:
    run = RationalSolve.run
    patch = mock.patch.object(RationalSolve, "run", lambda *a: run(*a[:3], 0))

    def exactly() -> int:
        results = (gpulp.solve(lp, exact=True, threads=1, time_limit=TIME_LIMIT) for lp in lps)
        return sum(result.exact_objective is not None for result in results)

    compare("rational", exactly, patch=patch)


def cycles(rng: np.random.Generator) -> None:
    """On an edge's own normal, doubles cannot tell its vertices apart."""
    polygons = polygon_ring(8, rng, flat=1e-13)
    region, directions = Projectahedron(polygons), []
    for plane, points in polygons.items():
        for dx, dy in np.diff(points[:6], axis=0):
            directions.append(direction := np.zeros(8))
            direction[list(plane)] = dy, -dx

    def vertices() -> int:
        found = (region.vertex(direction) for direction in directions)
        return sum(vertex.upper_bound - vertex.lower_bound < 1e-12 for vertex in found)

    patch = mock.patch.object(VertexSearch, "_pivot_exactly", return_value=False)
    compare("cycles", vertices, patch=patch)


def main() -> None:
    print_facts(machine())
    print_row(["loop", "decided", "without it", "seconds", "without it"], 16)
    rng = np.random.default_rng(0)
    fused_dual(rng)
    kernel_primal(rng)
    cycles(rng)
    if "GPULP_DATA" not in os.environ:
        print("The other two need GPULP_DATA.")
        return
    warnings.simplefilter("ignore", gpulp.InputWarning)
    table = Path(os.environ["GPULP_DATA"]) / "netlib" / "reference.csv"
    small = [path for row, path in problems(table, []) if int(row["nonzeros"]) <= MOST_NONZEROS]
    lps = [gpulp.read(path) for path in small]
    driver_primal(lps)
    rational(lps)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
