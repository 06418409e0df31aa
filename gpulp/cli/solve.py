"""`gpulp solve`."""

import argparse
import sys
import time
import warnings
from decimal import Decimal
from typing import Any

from gpulp.api import CONIC_METHODS, METHODS, conflict, dispatch, ranges, read_limits
from gpulp.backends.choice import BACKENDS
from gpulp.cli.output import Exit, as_quotient, exit_status, print_json, print_table, read_amount
from gpulp.cli.plot import plot_bounds, require_plot
from gpulp.cli.progress import ProgressLine
from gpulp.errors import InputError, InputWarning
from gpulp.formats.output import require_writable
from gpulp.formats.read import read
from gpulp.model.arguments import as_count, as_seconds
from gpulp.model.conic.program import ConicProgram, as_linear
from gpulp.model.program import LinearProgram
from gpulp.model.result import Progress, Result, Status
from gpulp.model.slack import read_slack

NAME = "solve"
SUMMARY = "solve a linear or conic program and print proven bounds on its optimum"
EXAMPLES = """\
  gpulp solve model.lp --solution
  gpulp solve model.mps.gz --time-limit 60 --json
  gpulp solve model.mps --exact --certificate model.vipr
  gpulp solve model.mps --radius 1e-6
  gpulp solve theta1.dat-s --tolerance 1e-8"""

# Often enough for the eye, and seldom enough that the proofs for it cost little.
_PROGRESS_PIVOTS = 50
_CONIC_OPTIONS = "tolerance", "x_bound", "dual_bound"
_LINEAR_OPTIONS = "certificate", "conflict", "exact", "plot", "ranges", "slack"
_JSON_FIELDS = (
    *("status", "lower_bound", "upper_bound", "objective", "gap"),
    *("pivots", "nodes", "backend", "method", "message"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="an MPS, LP, SDPA, CBF or SeDuMi file, plain or gzipped, or - for standard input",
    )
    add("--backend", choices=BACKENDS, default="auto", help="who makes the pivots")
    add("--method", choices=METHODS + CONIC_METHODS[1:], default="auto", help="who searches")
    add("--threads", type=int, metavar="N", help="threads for a large pivot (default: all cores)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the bounds proven by then")
    add("--relax", action="store_true", help="drop integrality")
    add("--solution", action="store_true", help="print the approximate solution, by name")
    add("--conflict", action="store_true", help="if infeasible, name an irreducible set of rows")
    add("--ranges", action="store_true", help="print how far each cost and side can move")
    add("--plot", metavar="OUT", help="draw the proven bounds over the pivots: PNG, SVG or PDF")
    add("--exact", action="store_true", help="go on to the rational optimum")
    add("--radius", metavar="R", help="take c, A and the row bounds as uncertain by this share")
    add("--slack", metavar="S", help="solve the nearby problem, with rows loosened by this share")
    add("--node-limit", type=int, metavar="N", help="stop a tree after so many nodes")
    add("--gap", type=float, metavar="G", help="stop a tree at this relative gap")
    add("--tolerance", metavar="T", help="the relative gap at which a conic program is optimal")
    add("--x-bound", metavar="B", help="assume that a conic program has optima with |x| <= B")
    add("--dual-bound", metavar="B", help="assume that it has multipliers within B")
    add("--certificate", metavar="OUT", help="write the proof in VIPR 1.0, for `gpulp check`")


def run(options: argparse.Namespace) -> int:
    started = time.monotonic()
    limit = as_seconds(options.time_limit, "--time-limit")
    threads = None if options.threads is None else as_count(options.threads, "--threads")
    radius = _read_radius(options)
    slack = read_slack(read_amount(options.slack or "0", "--slack"), "--slack")
    if slack and (radius or options.certificate is not None):
        raise InputError(
            "--slack solves another problem, so it excludes --radius and --certificate"
        )
    limits = read_limits(options.node_limit, options.gap, ("--node-limit", "--gap"))
    if options.certificate is not None:
        require_writable(options.certificate, options.file)
    if options.plot is not None:
        require_plot(options.plot, options.file)
    lp = _read_program(options, radius)
    if (options.conflict or options.ranges) and (radius or slack):
        raise InputError("--conflict and --ranges exclude --radius and --slack")
    if options.ranges and lp.integrality.any() and not options.relax:
        raise InputError("--ranges is about an LP: add --relax")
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
            slack=slack,
            limits=limits,
            tolerance=_amount(options, "tolerance") if isinstance(lp, ConicProgram) else None,
            certify=options.certificate is not None,
            callback_every=_PROGRESS_PIVOTS if options.plot is None else 1 + sum(lp.shape) // 200,
        )
    seconds = time.monotonic() - started
    exact = (
        as_quotient(result.exact_objective)
        if options.exact and result.exact_objective is not None
        else None
    )
    analysis, table = _analyse(lp, result, options, max(0.0, limit - seconds))
    if options.json:
        fields = {name: getattr(result, name) for name in _JSON_FIELDS} | {"seconds": seconds}
        fields |= analysis | (
            {"iterations": result.iterations} if isinstance(lp, ConicProgram) else {}
        )
        if options.solution:
            fields["solution"] = None if result.x is None else dict(_solution(lp, result))
        print_json(fields | {"exact_objective": exact} if options.exact else fields)
    else:
        _print_text(result, exact, seconds, _solution(lp, result) if options.solution else [])
        if table:
            print()
            print_table(table)
    if options.plot is not None:
        plot_bounds([*history, result], options.plot)
    if options.certificate is not None and not _certify(lp, result, options):
        return Exit.INTERRUPTED if result.interrupted else Exit.INCONCLUSIVE
    return exit_status(result)


def _amount(options: argparse.Namespace, name: str) -> Decimal | None:
    text = vars(options)[name]
    return None if text is None else read_amount(text, _flag(name))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read_program(options: argparse.Namespace, radius: Decimal) -> Any:
    given = [name for name in _CONIC_OPTIONS if _amount(options, name) is not None]
    program = read(options.file).with_radius(radius)
    if not isinstance(program, ConicProgram):
        if given:
            raise InputError(f"{_flag(given[0])} is for conic programs, and this one is linear")
        return program
    program = program.with_bounds(_amount(options, "x_bound"), _amount(options, "dual_bound"))
    if options.method not in CONIC_METHODS[1:] and (linear := as_linear(program)):
        return linear
    if given := [name for name in _LINEAR_OPTIONS if vars(options)[name]]:
        raise InputError(f"{_flag(given[0])} is for linear programs, and this one is conic")
    return program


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
    cause = "the exact proof did not finish"
    warnings.warn(f"no certificate was written: {cause}", InputWarning, stacklevel=1)
    return False


def _analyse(
    lp: LinearProgram, result: Result, options: argparse.Namespace, seconds: float
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """What --conflict and --ranges add, as JSON fields and as a table."""
    fields: dict[str, Any] = {name: None for name in ("conflict", "ranges") if vars(options)[name]}
    if options.conflict and result.status == Status.INFEASIBLE:
        found = conflict(lp, seconds, options.relax)
        fields["conflict"] = {
            "rows": dict(zip(found.rows, found.row_sides, strict=True)),
            "columns": dict(zip(found.columns, found.column_sides, strict=True)),
            "irreducible": found.irreducible,
        }
        return fields, found._rows()
    if not (options.ranges and result.status == Status.OPTIMAL):
        return fields, []
    proven = ranges(lp, seconds)
    costs = dict(zip(lp.col_names, proven.costs.tolist(), strict=True))
    sides = dict(zip(lp.row_names, proven.sides.tolist(), strict=True))
    fields["ranges"] = {"costs": costs, "sides": sides}
    return fields, [
        (f"{kind} of {name}", f"{lo!r} to {hi!r}" if lo <= hi else "no double is proven")
        for kind, own in (("cost", costs), ("side", sides))
        for name, (lo, hi) in own.items()
    ]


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
