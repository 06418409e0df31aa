"""Flips each directed rounding of the proofs in turn, and lists those that no test misses.

A site is a call of a directed operation, which then rounds the other way; a `nextafter`, which
then does nothing; or the choice of an end of a computed interval, which then takes the other.
One build holds them all, and GPULP_FLIP selects one. Arguments narrow the run to some files.
"""

import ast
import builtins
import ctypes
import os
import re
import signal
import sys
import tempfile
from pathlib import Path

from variant import ROOT, copy_sources, install, run_tests

# The files that claim, and the tests that answer for them, quickest first.
TESTS = {
    "kernels/cpu/nonlinear": "nonlinear",
    "kernels/cpu/accurate_product.h": "interval",
    "kernels/propagation.h": "interval",
    "kernels/batch/proof.h": "engine/test_last_bits.py engine/test_batch.py",
    "kernels/cpu/resident.h": "engine/test_last_bits.py engine/test_solver.py",
    "kernels/deferred.h": "backends/test_last_bits.py backends/test_deferred.py",
    **dict.fromkeys(
        [
            f"kernels/{name}.h"
            for name in ("arithmetic", "pivot", "refresh", "cpu/lanes", "cpu/rounding")
        ]
        + ["gpulp/backends/numpy_tableau.py", "gpulp/simplex/tableau.py"],
        "backends/test_last_bits.py simplex interval",
    ),
    "gpulp/interval": "interval model",
    "gpulp/model": "model engine/test_last_bits.py",
    "gpulp/proof": "proof engine/test_last_bits.py engine/test_both_sides.py",
    "gpulp/engine": "engine/test_last_bits.py engine/test_condition.py engine/test_solve.py",
    "gpulp/integer": "integer",
    "gpulp/nonlinear": "nonlinear",
    "gpulp/polytope": "polytope",
}
DIRECTED = "(?:add|mul|div|fma|negated_fma|times|product|sum|sum_both)_(?:up|down)"
KERNEL_CALL = re.compile(
    rf"(?<![\w:])((?:L::)?{DIRECTED}(?:<\w+>)?)\((?!(?:T|Vec|double|Doubles) )"
)
# Edge norms only steer the search.
HEURISTIC = re.compile(r"squares|^\s*//")
SECONDS = 300
FE_DOWNWARD = 0x400


def in_kernel(text, number):
    lines = text.splitlines(keepends=True)
    for k, line in enumerate(lines):

        def wrapped(call, k=k):
            site = number(k + 1, call[1])
            return f"flippable({site}, [](auto&&... v) {{ return {call[1]}(v...); }}, "

        if "errors, squares" in line or not HEURISTIC.search(line):
            lines[k] = KERNEL_CALL.sub(wrapped, line)
    return "".join(lines)


def in_python(text, number):
    class Wrapper(ast.NodeTransformer):
        def visit_Call(self, node):
            name = ast.unparse(self.generic_visit(node).func)
            if re.fullmatch(rf"{DIRECTED}|\w+\.nextafter", name):
                site = number(node.lineno, name)
                node.func = ast.parse(f"flippable({site}, {name})", mode="eval").body
            return node

        def visit_Attribute(self, node):
            computed = isinstance(self.generic_visit(node).value, ast.Call | ast.BinOp)
            if not (computed and node.attr in ("lo", "hi")):
                return node
            site = number(node.end_lineno, f".{node.attr}")
            code = f"getattr({ast.unparse(node.value)}, flippable({site}, {node.attr!r}))"
            return ast.parse(code, mode="eval").body

    return ast.unparse(Wrapper().visit(ast.parse(text)))


def flippable(site, thing):
    if str(site) != os.environ["GPULP_FLIP"]:
        return thing
    if isinstance(thing, str):
        return "hi" if thing == "lo" else "lo"
    if thing.__name__ == "nextafter":
        return lambda x, _: x
    from gpulp import _native

    upward, set_mode = _native.call_upward, ctypes.CDLL(None).fesetround

    def downward(function, operands, _):
        return upward(lambda: (set_mode(FE_DOWNWARD), function(*operands))[1], (), {})

    def flipped(*arguments, **options):
        _native.call_upward = downward
        try:
            return thing(*arguments, **options)
        finally:
            _native.call_upward = upward

    return flipped


def instrument(folder):
    sites = []
    for path in sorted([*folder.glob("kernels/**/*.h"), *folder.glob("gpulp/**/*.py")]):
        name = path.relative_to(folder).as_posix()
        if tests := next((TESTS[start] for start in TESTS if name.startswith(start)), None):

            def number(line, what, name=name, tests=tests):
                sites.append((f"{name}:{line} {what}", tests))
                return len(sites) - 1

            path.write_text(
                (in_kernel if path.suffix == ".h" else in_python)(path.read_text(), number)
            )
    return sites


def passes(site, tests, target):
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    os.environ["GPULP_FLIP"], builtins.flippable = str(site), flippable
    for stream in (1, 2) if site >= 0 else ():
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.alarm(SECONDS)
    paths = [ROOT / "tests" / name for name in tests.split()]
    os._exit(run_tests(target, ["-x", "-k", "not harness and not cuda and not portable", *paths]))


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, target = Path(name), Path(name) / "installed"
        copy_sources(folder)
        sites = instrument(folder)
        install(folder, target, f"-include {ROOT}/tests/audit/flip.h")
        chosen = [
            k for k, site in enumerate(sites) if site[0].startswith(tuple(sys.argv[1:]) or "")
        ]
        if not all(passes(-1, tests, target) for tests in {sites[k][1] for k in chosen}):
            sys.exit("the tests fail with nothing flipped")
        missed = 0
        for k in chosen:
            if passes(k, sites[k][1], target):
                missed += 1
                print("no test fails:", sites[k][0], flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} flips fail a test")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
