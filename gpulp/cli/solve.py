"""`gpulp solve`."""

import argparse
import sys
import time
import warnings
from decimal import Decimal

from gpulp.api import METHODS, dispatch
from gpulp.backends.choice import BACKENDS
from gpulp.cli.output import Exit, as_quotient, exit_status, print_json, print_table, read_amount
from gpulp.cli.plot import plot_bounds, require_plot
from gpulp.cli.progress import ProgressLine
from gpulp.errors import InputError, InputWarning
from gpulp.formats.output import require_writable
from gpulp.formats.read import read
from gpulp.model.arguments import as_count, as_seconds
from gpulp.model.program import LinearProgram
from gpulp.model.result import Progress, Result, Status

NAME = "solve"
SUMMARY = "solve a linear program and print proven bounds on its optimum"
EXAMPLES = """\
  gpulp solve model.lp --solution
  gpulp solve model.mps.gz --time-limit 60 --json
  gpulp solve model.mps --exact --certificate model.vipr
  gpulp solve model.mps --radius 1e-6"""

# Often enough for the eye, and seldom enough that the proofs for it cost little.
_PROGRESS_PIVOTS = 50
_JSON_FIELDS = (
    *("status", "lower_bound", "upper_bound", "objective"),
    *("pivots", "nodes", "backend", "method", "message"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="an MPS or CPLEX LP file, plain or gzipped, or - for standard input",
    )
    add("--backend", choices=BACKENDS, default="auto", help="who makes the pivots")
    add("--method", choices=METHODS, default="auto", help="who searches for the basis")
    add("--threads", type=int, metavar="N", help="threads for a large pivot (default: all cores)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the bounds proven by then")
    add("--relax", action="store_true", help="drop integrality")
    add("--solution", action="store_true", help="print the approximate solution, by name")
    add("--plot", metavar="OUT", help="draw the proven bounds over the pivots: PNG, SVG or PDF")
    add("--exact", action="store_true", help="go on to the rational optimum")
    add("--radius", metavar="R", help="take c, A and the row bounds as uncertain by this share")
    add("--certificate", metavar="OUT", help="write the proof in VIPR 1.0, for `gpulp check`")


def run(options: argparse.Namespace) -> int:
    started = time.monotonic()
    limit = as_seconds(options.time_limit, "--time-limit")
    threads = None if options.threads is None else as_count(options.threads, "--threads")
    radius = _read_radius(options)
    if options.certificate is not None:
        require_writable(options.certificate, options.file)
    if options.plot is not None:
        require_plot(options.plot, options.file)
    lp = read(options.file).with_radius(radius)
    history: list[Progress] = []
    with ProgressLine() as line:

        def watch(progress: Progress) -> None:
            if options.plot is not None:
                history.append(progress)
            if sys.stderr.isatty():
                line(progress)

        result = dispatch(
            lp,
            backend=options.backend,
            method=options.method,
            threads=threads,
            time_limit=max(0.0, limit - (time.monotonic() - started)),
            exact=options.exact or options.certificate is not None,
            relax=options.relax,
            callback=watch if sys.stderr.isatty() or options.plot is not None else None,
            certify=options.certificate is not None,
            callback_every=_PROGRESS_PIVOTS if options.plot is None else 1 + sum(lp.shape) // 200,
        )
    seconds = time.monotonic() - started
    exact = (
        as_quotient(result.exact_objective)
        if options.exact and result.exact_objective is not None
        else None
    )
    if options.json:
        fields = {name: getattr(result, name) for name in _JSON_FIELDS} | {"seconds": seconds}
        if options.solution:
            fields["solution"] = None if result.x is None else dict(_solution(lp, result))
        print_json(fields | {"exact_objective": exact} if options.exact else fields)
    else:
        _print_text(result, exact, seconds, _solution(lp, result) if options.solution else [])
    if options.plot is not None:
        plot_bounds([*history, result], options.plot)
    if options.certificate is not None and not _certify(lp, result, options):
        return Exit.INTERRUPTED if result.interrupted else Exit.INCONCLUSIVE
    return exit_status(result)


def _read_radius(options: argparse.Namespace) -> Decimal:
    radius = read_amount("0" if options.radius is None else options.radius, "--radius")
    if radius and (options.exact or options.certificate is not None):
        raise InputError(
            "--radius gives a range of optima, so it excludes --exact and --certificate"
        )
    return radius


def _certify(lp: LinearProgram, result: Result, options: argparse.Namespace) -> bool:
    from gpulp.formats.certificate import can_certify, write_certificate

    if can_certify(result):
        write_certificate(lp, result, options.certificate, options.relax)
        return True
    unbounded = result.status == Status.UNBOUNDED
    cause = "VIPR cannot state unboundedness" if unbounded else "the exact proof did not finish"
    warnings.warn(f"no certificate was written: {cause}", InputWarning, stacklevel=1)
    return unbounded


def _solution(lp: LinearProgram, result: Result) -> list[tuple[str, float]]:
    return [] if result.x is None else list(zip(lp.col_names, result.x.tolist(), strict=True))


def _print_text(
    result: Result, exact: str | None, seconds: float, solution: list[tuple[str, float]]
) -> None:
    *rows, (label, work) = result._rows()
    print_table(
        [*rows, *[("exactly", exact or "")] * bool(exact), (label, f"{work}, {seconds:.2f} s")]
    )
    if solution:
        print("\napproximate solution")
        print_table([(name, f"{value:.12g}") for name, value in solution])
