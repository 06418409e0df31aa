"""`gpulp solve`."""

import argparse
import sys
import time

from gpulp.backends.choice import BACKENDS
from gpulp.cli.output import Exit, digits_above, digits_below, print_json, print_table
from gpulp.cli.progress import ProgressLine
from gpulp.engine.solve import METHODS, solve
from gpulp.formats.read import read
from gpulp.model.arguments import as_count, as_seconds
from gpulp.model.result import Result, Status

NAME = "solve"
SUMMARY = "solve a linear program and print proven bounds on its optimum"
EXAMPLES = """\
  gpulp solve model.mps
  gpulp solve model.mps.gz --time-limit 60 --json"""

# Often enough for the eye, and seldom enough that the proofs for it cost little.
_PROGRESS_PIVOTS = 50
_JSON_FIELDS = (
    *("status", "lower_bound", "upper_bound", "objective"),
    *("pivots", "backend", "method", "message"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="an MPS file, plain or gzipped, or - for standard input")
    add("--backend", choices=BACKENDS, default="auto", help="who makes the pivots")
    add("--method", choices=METHODS, default="auto", help="who searches for the basis")
    add("--threads", type=int, metavar="N", help="threads for a large pivot (default: all cores)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the bounds proven by then")
    add("--relax", action="store_true", help="drop integrality")


def run(options: argparse.Namespace) -> int:
    started = time.monotonic()
    limit = as_seconds(options.time_limit, "--time-limit")
    threads = None if options.threads is None else as_count(options.threads, "--threads")
    lp = read(options.file)
    with ProgressLine() as progress:
        result = solve(
            lp,
            backend=options.backend,
            method=options.method,
            threads=threads,
            time_limit=max(0.0, limit - (time.monotonic() - started)),
            relax=options.relax,
            callback=progress if sys.stderr.isatty() else None,
            callback_every=_PROGRESS_PIVOTS,
        )
    seconds = time.monotonic() - started
    if options.json:
        print_json({name: getattr(result, name) for name in _JSON_FIELDS} | {"seconds": seconds})
    else:
        _print_text(result, seconds)
    if result.interrupted:
        return Exit.INTERRUPTED
    return Exit.INCONCLUSIVE if result.status == Status.INCONCLUSIVE else Exit.PROVEN


def _print_text(result: Result, seconds: float) -> None:
    rows = [("status", f"{result.status}: {result.message}")]
    if result.status != Status.INFEASIBLE:
        rows.append(("lower bound", digits_below(result.lower_bound)))
        rows.append(("upper bound", digits_above(result.upper_bound)))
    if result.objective is not None:
        rows.append(("objective", f"{result.objective:.12g} (approximate)"))
    work = f"{result.pivots} pivots, {seconds:.2f} s"
    print_table([*rows, ("ran", f"{result.method} on {result.backend}, {work}")])
