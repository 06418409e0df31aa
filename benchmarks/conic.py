"""Proven bounds on SDPLIB and DIMACS problems beside VSDP's, and the solvers as searches."""

import argparse
import csv
import math
import os
import resource
import statistics
import sys
from decimal import Decimal
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from common import machine, print_facts, print_row, timed, write_json
from conic_solvers import OTHERS

import gpulp
from gpulp.conic.pipeline import ConicSolve
from gpulp.interval.rounding import standard_environment
from gpulp.model.conic.program import conic_data
from gpulp.search.conic import solvers
from gpulp.search.monitor import Monitor

TIME_LIMIT, SEARCH_LIMIT = 120, 20


def published_is_outside(row: dict[str, str], result: gpulp.Result) -> float:
    """By how much, once half a unit of its last digit is allowed for."""
    if not row["published"]:
        return 0.0
    value = Decimal(row["published"])
    rounding = 10.0 ** int(value.as_tuple().exponent) / 2
    distance = max(result.lower_bound - float(value), float(value) - result.upper_bound)
    return distance if distance > rounding else 0.0


def measure(folder: Path, row: dict[str, str]) -> dict[str, Any]:
    """The faster of two solves, so that no import or compilation counts."""
    search, turns = solvers.search, []

    def timed_search(*arguments: Any) -> Any:
        answer, seconds = timed(search, *arguments)
        searches.append(seconds)
        return answer

    solvers.search = timed_search
    for _ in range(2):
        searches: list[float] = []
        program = gpulp.read(folder / row["file"])
        result, seconds = timed(gpulp.solve, program, time_limit=TIME_LIMIT)
        turns.append((seconds, searches))
    solvers.search = search
    seconds, searches = min(turns)
    return {
        "problem": row["file"].split(".")[0],
        "status": str(result.status),
        "lower": result.lower_bound,
        "upper": result.upper_bound,
        "finite": math.isfinite(result.lower_bound) + math.isfinite(result.upper_bound),
        "gap": result.gap,
        "vsdp_finite": int(row["vsdp_finite_sides"] or 0),
        "vsdp_gap": float(row["vsdp_gap"] or "inf"),
        "outside": published_is_outside(row, result),
        "seconds": seconds,
        "searches": len(searches),
        "over_searches": seconds / sum(searches) - 1,
        "over_first": seconds / searches[0] - 1,
        "method": result.method,
    }


def compare_with_vsdp(folder: Path, rows: list[dict[str, str]]) -> list[dict[str, Any]]:
    print_row(
        [
            "problem",
            "status",
            "lower",
            "upper",
            "gap",
            "VSDP's",
            "published off",
            "seconds",
            "searches",
            "rest/search",
        ],
        15,
    )
    found = []
    for row in rows:
        found.append(own := measure(folder, row))
        cells = [own["problem"][:15], own["status"], f"{own['lower']:.10g}", f"{own['upper']:.10g}"]
        cells += [
            f"{own['gap']:.1e}",
            f"{own['vsdp_gap']:.1e}",
            f"{own['outside']:.0e}" * bool(own["outside"]),
        ]
        print_row(
            [*cells, f"{own['seconds']:.2f}", own["searches"], f"{own['over_searches']:.2f}"], 15
        )
    two = [own for own in found if own["vsdp_finite"] == 2]
    more = [own["finite"] - own["vsdp_finite"] for own in found]
    print(f"\nMore finite bounds than VSDP on {sum(k > 0 for k in more)}", end=", ")
    print(f"and fewer on {sum(k < 0 for k in more)}")
    narrower = sum(own["gap"] <= own["vsdp_gap"] for own in two)
    print(f"A gap no wider than VSDP's on {narrower} of {len(two)}")
    for key, what in (("over_searches", "all searches"), ("over_first", "the first search")):
        shares = [own[key] for own in found]
        print(
            f"The rest over {what}: median {statistics.median(shares):.2f}, worst {max(shares):.1f}"
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**30 if sys.platform == "darwin" else 2**20
    )
    print(f"At most {max(own['seconds'] for own in found):.1f} s and {peak:.2f} GiB")
    return found


@standard_environment
def search_once(name: str, path: Path) -> tuple[float, float]:
    """The seconds of one search, and the gap that is proven from it without another."""
    solvers.SOLVERS.update(OTHERS)
    solve = ConicSolve(conic_data(gpulp.read(path)), 1e-6, Monitor())
    answer, seconds = timed(solvers.search, name, solve.problem, Monitor())
    solve.prove(answer)
    lower, upper = solve.summary()[0].bounds()
    return seconds, 0.0 if lower == upper else (upper - lower) / max(
        1, min(abs(lower), abs(upper), 1e300)
    )


def compare_solvers(folder: Path, rows: list[dict[str, str]]) -> list[dict[str, Any]]:
    # For the workers. Some solvers load a BLAS of their own.
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    print_row(["solver", "finished", "gap below 1e-6", "below 1e-8", "median, s", "total, s"], 16)
    found = []
    for name in (*solvers.SOLVERS, *OTHERS):
        runs, pool = [], None
        for row in rows:
            if pool is None:
                pool = get_context("spawn").Pool(1, _silence)
                pool.apply(search_once, (name, folder / "theta1.dat-s.gz"))
            job = pool.apply_async(search_once, (name, folder / row["file"]))
            job.wait(SEARCH_LIMIT)
            runs.append(job.get() if job.ready() else (SEARCH_LIMIT, math.inf))
            if not job.ready():
                pool = pool.terminate()
        if pool is not None:
            pool.terminate()
        seconds, gaps = zip(*runs, strict=True)
        counts = [
            sum(own < SEARCH_LIMIT for own in seconds),
            *(sum(g <= t for g in gaps) for t in (1e-6, 1e-8)),
        ]
        print_row([name, *counts, f"{statistics.median(seconds):.2f}", f"{sum(seconds):.0f}"], 16)
        found.append({"solver": name, "seconds": seconds, "gaps": gaps})
    return found


def _silence() -> None:
    """SDPA prints whatever it is told."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", action="store_true", help="compare five solvers instead")
    parser.add_argument("--json", type=Path)
    options = parser.parse_args()
    if not (folder := Path(os.environ.get("GPULP_DATA", "")) / "conic").is_dir():
        print("skipped: GPULP_DATA does not name the folder of public problems")
        return
    print_facts(machine())
    with open(folder / "reference.csv") as file:
        rows = list(csv.DictReader(file))
    found = (compare_solvers if options.solvers else compare_with_vsdp)(folder, rows)
    if options.json:
        write_json(options.json, {"machine": machine(), "rows": found})


if __name__ == "__main__":
    main()
