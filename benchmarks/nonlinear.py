"""Proven roots and global minima, beside the recorded results and times of IBEX.

GPULP_DATA names a folder with systems/ and globallib/. gpulp runs on one thread.
"""

import argparse
import csv
import json
import os
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from common import machine, print_facts, print_row, timed, write_json
from threadpoolctl import threadpool_limits

import gpulp
from gpulp.nonlinear import find_roots, minimize

Record = dict[str, Any]


def problems(folder: Path, names: list[str]) -> Iterator[tuple[dict[str, str], Any]]:
    with open(folder / "reference.csv", newline="") as file:
        for row in csv.DictReader(file):
            if not names or Path(row["file"]).stem in names:
                yield row, gpulp.read_minibex(folder / row["file"])


def covers(boxes: list[gpulp.Interval], x: Any) -> bool:
    slack = 1e-7 * (1 + np.abs(x))
    return any((box.lo - slack <= x).all() and (x <= box.hi + slack).all() for box in boxes)


def systems(data: Path, options: argparse.Namespace) -> list[Record]:
    print_row(
        ["system", "finished", "roots", "undecided", "boxes", "seconds", "IBEX boxes", "seconds"],
        14,
    )
    known, records = json.loads((data / "systems" / "roots.json").read_text()), []
    for row, problem in problems(data / "systems", options.names):
        found, seconds = timed(
            find_roots,
            problem.constraints,
            problem.variables,
            time_limit=options.time_limit,
            threads=1,
        )
        finished, name = "time limit" not in found.message, row["file"][:-4]
        lost = not all(
            covers(found.roots + found.undecided, np.array(x)) for x in known[row["file"]]
        )
        invented = len(found.roots) > int(row["roots"]) + int(row["unknown_boxes"])
        record = {
            "name": name,
            "finished": finished,
            "roots": len(found.roots),
            "undecided": len(found.undecided),
            "boxes": found.boxes,
            "seconds": round(seconds, 2),
        }
        print_row(
            [name[-14:], *list(record.values())[1:], row["ibex_cells"], row["ibex_seconds"]], 14
        )
        records.append(
            record | {"ibex_seconds": float(row["ibex_seconds"]), "wrong": lost or invented}
        )
    return summarised(records)


def globallib(data: Path, options: argparse.Namespace) -> list[Record]:
    print_row(
        ["problem", "closed", "gap", "boxes", "no probing", "seconds", "IBEX boxes", "seconds"], 14
    )
    records = []
    settings = {
        "equality_tolerance": Decimal("1e-8"),
        "time_limit": options.time_limit,
        "threads": 1,
    }
    for row, problem in problems(data / "globallib", options.names):
        given = problem.objective, problem.constraints, problem.variables
        found, seconds = timed(minimize, *given, **settings)
        closed = found.status == "optimal"
        plain = minimize(*given, probing=False, **settings).boxes if closed else "-"
        # IBEX reads decimals and its tolerance as doubles.
        slack = 1e-9 * max(1, abs(float(row["ibex_upper"])))
        wrong = (
            found.lower_bound > float(row["ibex_upper"]) + slack
            or found.upper_bound < float(row["ibex_lower"]) - slack
        )
        record = {
            "name": row["file"][:-4],
            "finished": closed,
            "gap": f"{found.upper_bound - found.lower_bound:.1e}",
            "boxes": found.boxes,
            "boxes_without_probing": plain,
            "seconds": round(seconds, 2),
        }
        print_row([*record.values(), row["ibex_cells"], row["ibex_seconds"]], 14)
        records.append(record | {"ibex_seconds": float(row["ibex_seconds"]), "wrong": wrong})
    both = [r for r in records if r["finished"]]
    counts = (sum(r[key] for r in both) for key in ("boxes", "boxes_without_probing"))
    print("boxes with and without probing:", *counts)
    return summarised(records)


def summarised(records: list[Record]) -> list[Record]:
    done = [record for record in records if record["finished"]]
    ours, theirs = (sum(record[key] for record in done) for key in ("seconds", "ibex_seconds"))
    wrong = [record["name"] for record in records if record["wrong"]]
    print(
        f"{len(done)} of {len(records)} finished, in {ours:.1f} s;",
        f"IBEX {theirs:.1f} s on those; contradicted: {wrong}\n",
    )
    return records


def main() -> None:
    parts = {part.__name__: part for part in (systems, globallib)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="problems to take (default: all)")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--json", type=Path, metavar="FILE")
    options = parser.parse_args()
    if not os.environ.get("GPULP_DATA"):
        return print("skipped, since GPULP_DATA is not set")
    print_facts(machine())
    with threadpool_limits(1):
        report = {
            name: parts[name](Path(os.environ["GPULP_DATA"]), options) for name in options.parts
        }
    if options.json:
        write_json(options.json, {"machine": machine()} | report)
    if any(record["wrong"] for records in report.values() for record in records):
        sys.exit("a result contradicts the reference")


if __name__ == "__main__":
    main()
