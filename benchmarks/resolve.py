"""Changing one bound of a 42x18 relaxation and solving again, from Python, beside warm highspy."""

import argparse
import resource
import statistics
import time
from collections.abc import Callable

import numpy as np
from common import machine, print_facts
from peer import as_highs_lp, new_highs
from workloads import relaxation

import gpulp

Change = tuple[int, float, float]


def run(
    resolve: Callable[[int, float, float], float], changes: list[Change]
) -> tuple[np.ndarray, float]:
    started = time.perf_counter()
    bounds = [resolve(*change) for change in changes]
    return np.array(bounds), (time.perf_counter() - started) / len(changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resolves", type=int, default=10**6)
    options = parser.parse_args()
    print_facts(machine())

    rng = np.random.default_rng(0)
    problem = relaxation(6, 12, rng)
    problem = problem._replace(c=rng.normal(size=18))
    solver, highs = gpulp.Solver(gpulp.LinearProgram(*problem)), new_highs()
    highs.passModel(as_highs_lp(problem))
    # As in a tree: cut a column somewhere in its feasible range, then give it back its bounds.
    box, changes = gpulp.tighten(*problem[1:]), []
    for j in rng.integers(18, size=1000).tolist():
        cut = rng.uniform(box.lo[j], box.hi[j])
        changes += [(j, cut, 1.0) if rng.random() < 0.5 else (j, 0.0, cut), (j, 0.0, 1.0)]

    def ours(column: int, lower: float, upper: float) -> float:
        solver.set_bounds(column, lower, upper)
        return solver.lower_bound()

    def theirs(column: int, lower: float, upper: float) -> float:
        highs.changeColBounds(column, lower, upper)
        highs.run()
        return highs.getObjectiveValue()

    turns = [(run(ours, changes), run(theirs, changes)) for _ in range(7)]
    times = [statistics.median(turn[k][1] for turn in turns) for k in (0, 1)]
    print(f"gpulp {times[0] * 1e6:.1f} us, highspy {times[1] * 1e6:.1f} us")
    print(f"speed-up {times[1] / times[0]:.1f}")

    optima, memory = turns[0][1][0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gaps = [
        np.abs(optima - run(ours, changes)[0]).max()
        for _ in range(max(1, options.resolves // len(changes)))
    ]
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / memory - 1
    print(f"{options.resolves} re-solves, {solver.pivots} pivots: peak memory grew by {growth:.1%}")
    print(f"distance to HiGHS's optima: {gaps[0]:.0e} at first, {max(gaps):.0e} at most")


if __name__ == "__main__":
    main()
