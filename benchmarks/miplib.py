"""Proven optima of the MIPLIB problems in GPULP_DATA/miplib, beside the unproven ones of HiGHS.

If `scip` is on the PATH, its exact mode runs too. conda-forge's build has it.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import warnings
from decimal import Decimal
from pathlib import Path

from common import machine, print_facts, print_row, write_json
from netlib import gap_of, highs_seconds, problems, timed

import gpulp


def scip_seconds(path: Path, limit: float) -> float | str:
    """By its own clock, without its start and its reading."""
    commands = (
        "set exact enable true",
        f"set limits time {limit}",
        f'read "{path}"',
        "optimize",
        "quit",
    )
    if not shutil.which("scip"):
        return "not found"
    arguments = [part for command in commands for part in ("-c", command)]
    log = subprocess.run(["scip", *arguments], capture_output=True, text=True).stdout
    if "optimal solution found" not in log or "Exact Dual Bound" not in log:
        return "unfinished"
    return float(re.findall(r"Solving Time \(sec\) : (\S+)", log)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="problems to take (default: all)")
    parser.add_argument("--time-limit", type=float, default=120.0)
    parser.add_argument("--json", type=Path, metavar="FILE")
    options = parser.parse_args()
    if not os.environ.get("GPULP_DATA"):
        return print("skipped, since GPULP_DATA is not set")

    print_facts(machine())
    warnings.simplefilter("ignore", gpulp.InputWarning)
    print_row(["problem", "status", "gap", "nodes", "seconds", "HiGHS", "exact SCIP"])
    records, wrong = [], False
    for row, path in problems(
        Path(os.environ["GPULP_DATA"]) / "miplib" / "reference.csv", options.names
    ):
        result, seconds = timed(gpulp.solve, gpulp.read(path), time_limit=options.time_limit)
        record = {
            "name": row["name"],
            "status": result.status,
            "gap": gap_of(result),
            "nodes": result.nodes,
        }
        records.append(
            record := record
            | {"seconds": seconds, "highs": highs_seconds(path, options.time_limit)}
            | {"scip": scip_seconds(path, options.time_limit)}
        )
        print_row(
            [f"{value:.3g}" if isinstance(value, float) else value for value in record.values()]
        )
        # Published optima are rounded to their last digit.
        optimum = Decimal(row["optimum"])
        slack = Decimal(1).scaleb(int(optimum.as_tuple().exponent)) * (optimum % 1 != 0)
        wrong |= result.lower_bound > optimum + slack or result.upper_bound < optimum - slack
    print(f"{sum(r['status'] == 'optimal' for r in records)} of {len(records)} proven optimal")
    if options.json:
        write_json(options.json, {"machine": machine(), "results": records})
    if wrong:
        sys.exit("a bound contradicts the reference")


if __name__ == "__main__":
    main()
