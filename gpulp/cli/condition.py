"""`gpulp condition`."""

import argparse

from gpulp.api import condition
from gpulp.cli.output import Exit, print_json, print_table
from gpulp.formats.read import read
from gpulp.model.arguments import as_seconds
from gpulp.model.display import digits_above, digits_below

NAME = "condition"
SUMMARY = "enclose the distances to infeasibility and the condition number"
EXAMPLES = "  gpulp condition model.mps --time-limit 60"

_LABELS = {
    "rho_p": "distance to primal infeasibility",
    "rho_d": "distance to dual infeasibility",
    "norm": "size of the data",
    "condition": "condition number",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem, or - for standard input")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop with wider intervals"
    )


def run(options: argparse.Namespace) -> int:
    limit = as_seconds(options.time_limit, "--time-limit")
    found = condition(read(options.file), limit)
    ends = {
        name: [float(getattr(found, name).lo), float(getattr(found, name).hi)] for name in _LABELS
    }
    if options.json:
        print_json(ends | {"complete": found.complete})
    else:
        rows = [
            (_LABELS[name], f"[{digits_below(lo, 10)}, {digits_above(hi, 10)}]")
            for name, (lo, hi) in ends.items()
        ]
        print_table(rows if found.complete else [*rows, ("inconclusive", "it was stopped early")])
    return (
        Exit.INTERRUPTED
        if found.interrupted
        else Exit.PROVEN
        if found.complete
        else Exit.INCONCLUSIVE
    )
