"""Tableau entries updated per second by `Tableau.pivot`, beside BLAS `dger`, which proves nothing.

The contenders take turns, so that a busy machine slows them alike. Each figure is a median.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import machine, print_facts, print_row, write_atomically, write_json
from scipy.linalg.blas import dger
from threadpoolctl import threadpool_info, threadpool_limits
from workloads import dense_square

import gpulp
from gpulp.backends.machine import usable_cores

# Runs one turn, and returns the seconds that an update took.
Turn = Callable[[], float]

ENTRIES_PER_TURN = 5 * 10**7


def dger_turn(size: int, updates: int) -> Turn:
    rng = np.random.default_rng(0)
    # On a cache line, as the tableau is; anywhere else dger would be handicapped.
    block = np.empty(size * size + 8)
    matrix = block[-block.ctypes.data % 64 // 8 :][: size * size].reshape(size, size).T
    matrix[:] = rng.normal(size=(size, size))
    x, y = rng.normal(size=(2, size))

    def turn() -> float:
        started = time.perf_counter()
        for _ in range(updates):
            dger(1e-3, x, y, 1, 1, matrix, 1, 1, 1)
        return (time.perf_counter() - started) / updates

    return turn


def pivot_turn(size: int, updates: int, backend: str, threads: int) -> Turn:
    lp = gpulp.LinearProgram(*dense_square(size, np.random.default_rng(0)))
    tableau = gpulp.Tableau(lp, backend=backend, threads=threads)
    # Each pivot is undone by the next, so the entries keep their size.
    places = list(enumerate(np.abs(tableau.coefficients[:64]).argmax(axis=1).tolist()))
    pivots = [places[k // 2 % len(places)] for k in range(updates)]

    def turn() -> float:
        started = time.perf_counter()
        for row, column in pivots:
            tableau.pivot(row, column)
        seconds = (time.perf_counter() - started) / updates
        # With infinite intervals the kernel would skip its error terms, and look faster.
        if not np.isfinite(tableau.rhs.width).all():
            raise RuntimeError("the intervals overflowed")
        tableau.refresh([row for row, _ in places])
        return seconds

    return turn


def measure(size: int, turns: int) -> dict[str, Any]:
    updates = 2 * min(64, max(1, ENTRIES_PER_TURN // size**2))
    contenders = {
        "dger": dger_turn(size, updates),
        "cpu": pivot_turn(size, updates, "cpu", 1),
        "cpu_all_cores": pivot_turn(size, updates, "cpu", usable_cores()),
        "numpy": pivot_turn(size, 2, "numpy", 1),
    }
    seconds = [{name: turn() for name, turn in contenders.items()} for _ in range(turns + 1)][1:]
    rates = {name: size**2 / statistics.median(s[name] for s in seconds) for name in contenders}
    ratio = statistics.median(s["dger"] / s["cpu"] for s in seconds)
    return {"size": size, "entries_per_second": rates, "cpu_over_dger": ratio}


def plot(results: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    sizes = [result["size"] for result in results]
    for name in results[0]["entries_per_second"]:
        rates = [result["entries_per_second"][name] for result in results]
        axes.loglog(sizes, rates, "o--" if name == "dger" else "o-", label=name.replace("_", " "))
    axes.set(xlabel="rows and columns", ylabel="entries per second", title="Pivot throughput")
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.legend()
    write_atomically(path, figure.savefig)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[256, 1024, 4096])
    parser.add_argument("--turns", type=int, default=15)
    parser.add_argument("--json", type=Path, metavar="FILE")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()

    libraries = {
        f"{i['internal_api']} {i['version']} {i.get('architecture')}" for i in threadpool_info()
    }
    facts = machine() | {"blas": ", ".join(sorted(libraries))}
    print_facts(facts)
    print("10^9 entries per second, on one thread unless it says otherwise")
    print_row(["size", "dger", "cpu", "cpu, all cores", "numpy", "cpu / dger"], 14)
    results = []
    with threadpool_limits(1):
        for size in options.sizes:
            results.append(result := measure(size, options.turns))
            rates = [f"{rate / 1e9:.3f}" for rate in result["entries_per_second"].values()]
            print_row([size, *rates, f"{result['cpu_over_dger']:.2f}"], 14)
    if options.json:
        write_json(options.json, {"machine": facts, "results": results})
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
