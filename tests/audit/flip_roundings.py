"""Flips each directed rounding of the proofs in turn, and lists those that no test misses.

A site is a call of a directed operation, which then rounds the other way; a `nextafter`, which
then does nothing; or the choice of an end of a computed interval, which then takes the other.
One build holds them all, and GPULP_FLIP selects one. Arguments narrow the run to some files.
"""

import ast
import builtins
import collections
import ctypes
import os
import re
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from claims import HARMLESS, TESTS
from variant import ROOT, copy_sources, install, run_tests

DIRECTED = "(?:add|mul|div|fma|negated_fma|times|product|sum|sum_both)_(?:up|down)"
KERNEL_CALL = re.compile(
    rf"(?<![\w:])((?:L::)?{DIRECTED}(?:<\w+>)?)\((?!(?:T|Vec|double|Doubles) )"
)
# Edge norms only steer the search.
HEURISTIC = re.compile(r"squares|^\s*//")
SECONDS = 300
NOT_REACHED = 99


def in_kernel(text, number):
    lines = text.splitlines(keepends=True)
    for k, line in enumerate(lines):

        def wrapped(call, k=k):
            site = number(k + 1, call.start(), call[1])
            return f"flippable({site}, [](auto&&... v) {{ return {call[1]}(v...); }}, "

        if "errors, squares" in line or not HEURISTIC.search(line):
            lines[k] = KERNEL_CALL.sub(wrapped, line)
    return "".join(lines)


def in_python(text, number):
    class Wrapper(ast.NodeTransformer):
        def visit_Call(self, node):
            name = ast.unparse(self.generic_visit(node).func)
            if re.fullmatch(rf"{DIRECTED}|\w+\.nextafter", name):
                site = number(node.lineno, node.col_offset, name)
                node.func = ast.parse(f"flippable({site}, {name})", mode="eval").body
            return node

        def visit_Attribute(self, node):
            computed = isinstance(self.generic_visit(node).value, ast.Call | ast.BinOp)
            if not (computed and node.attr in ("lo", "hi")):
                return node
            site = number(node.lineno, node.col_offset, f".{node.attr}")
            code = f"getattr({ast.unparse(node.value)}, flippable({site}, {node.attr!r}))"
            return ast.parse(code, mode="eval").body

    return ast.unparse(Wrapper().visit(ast.parse(text)))


def flippable(site, thing):
    if str(site) != os.environ["GPULP_FLIP"]:
        return thing
    os.environ["GPULP_REACHED"] = "1"
    if isinstance(thing, str):
        return "hi" if thing == "lo" else "lo"
    if thing.__name__ == "nextafter":
        return lambda x, _: x
    if thing.__name__.startswith("add"):
        return lambda a, b: -thing(-a, -b)
    return lambda a, *others: -thing(-a, *others)


class Site(NamedTuple):
    place: str
    tests: str
    harmless: bool


def instrument(folder):
    sites = []
    for path in sorted([*folder.glob("kernels/**/*.h"), *folder.glob("gpulp/**/*.py")]):
        name, text = path.relative_to(folder).as_posix(), path.read_text()
        if tests := next((TESTS[start] for start in TESTS if name.startswith(start)), None):

            def number(line, column, what, name=name, lines=text.splitlines(), tests=tests):  # noqa: B008
                harmless = lines[line - 1][column:].startswith(HARMLESS.get(name, ()))
                sites.append(Site(f"{name}:{line}:{column + 1} {what}", tests, harmless))
                return len(sites) - 1

            path.write_text((in_kernel if path.suffix == ".h" else in_python)(text, number))
    return sites


def outcome(site, tests, target):
    """Whether the flip is caught, missed or not reached, as on another instruction set."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return {0: "missed", NOT_REACHED: "not reached"}.get(status, "caught")
    os.environ["GPULP_FLIP"], builtins.flippable = str(site), flippable
    for stream in (1, 2) if site >= 0 else ():
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.alarm(SECONDS)
    paths = [ROOT / "tests" / name for name in tests.split()]
    failed = run_tests(target, ["-x", "-rf", "-k", "not harness and not cuda", *paths])
    os._exit(failed or (0 if ctypes.CDLL(None).getenv(b"GPULP_REACHED") else NOT_REACHED))


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, target = Path(name), Path(name) / "installed"
        copy_sources(folder)
        sites, wanted = instrument(folder), tuple(sys.argv[1:]) or ""
        install(folder, target, f"-include {ROOT}/tests/audit/flip.h")
        chosen = {k: site for k, site in enumerate(sites) if site.place.startswith(wanted)}
        if any(outcome(-1, t, target) == "caught" for t in {s.tests for s in chosen.values()}):
            sys.exit("the tests fail with nothing flipped")
        counts = collections.Counter()
        for k, site in chosen.items():
            found = "harmless" if site.harmless else outcome(k, site.tests, target)
            counts[found] += 1
            if found in ("missed", "not reached"):
                print(f"{found}: {site.place}", flush=True)
    print(f"{len(chosen)} flips:", ", ".join(f"{count} {kind}" for kind, count in counts.items()))
    sys.exit(bool(counts["missed"]))


if __name__ == "__main__":
    main()
