"""Support values of projectahedra beside warm highspy, and the cycle solver's time by dimension."""

import time
from fractions import Fraction

import numpy as np
from common import machine, print_facts, print_row
from peer import as_highs_lp, new_highs
from workloads import Problem, polygon_ring

import gpulp
from gpulp.interval.balls import ball
from gpulp.interval.cycles import Cycles
from gpulp.model.region import Inequalities
from gpulp.polytope import Projectahedron

DIRECTIONS, CHECKED = 2000, 40


def support(n: int, flat: float) -> None:
    rng = np.random.default_rng(n)
    region, directions = (
        Projectahedron(polygon_ring(n, rng, flat)),
        rng.normal(size=(DIRECTIONS, n)),
    )
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    lp, highs = Inequalities(region._prisms).lp, new_highs()
    highs.passModel(
        as_highs_lp(Problem(lp.c, lp.A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper))
    )
    columns = np.arange(n, dtype=np.int32)

    def theirs() -> list[float]:
        values = []
        for direction in -directions:
            highs.changeColsCost(n, columns, direction)
            highs.run()
            values.append(-highs.getObjectiveValue())
        return values

    times, found = [np.inf, np.inf], [[], []]
    for _ in range(3):
        for k, work in enumerate((lambda: region.support(directions, threads=1), theirs)):
            started = time.perf_counter()
            found[k] = work()
            times[k] = min(times[k], (time.perf_counter() - started) / DIRECTIONS)
    solver, errors = gpulp.Solver(lp), []
    for k in range(CHECKED):
        solver.set_objective(directions[k])
        exact = solver.solve(exact=True).exact_objective
        errors.append([float(Fraction(values[k]) - exact) for values in found])
    ours, peers = np.transpose(errors)
    speeds = [f"{times[0] * 1e6:.1f}", f"{times[1] * 1e6:.0f}", f"{times[1] / times[0]:.1f}"]
    print_row([n, flat, *speeds, f"{ours.min():.0e}", f"{ours.max():.0e}", f"{peers.min():.0e}"])


def cycle(n: int) -> None:
    rng = np.random.default_rng(n)
    numbers = [[ball(Fraction(v)) for v in row] for row in rng.uniform(1, 2, (3, n)).tolist()]
    rows = [{j: a, (j + 1) % n: b} for j, (a, b, _) in enumerate(zip(*numbers, strict=True))]
    best = np.inf
    for _ in range(3 + 10**4 // n):
        started = time.perf_counter()
        Cycles(rows).solve(numbers[2])
        best = min(best, time.perf_counter() - started)
    print_row([n, f"{best * 1e3:.3f}", f"{best / n * 1e6:.1f}"])


def main() -> None:
    print_facts(machine())
    print(f"Microseconds for each direction, and value less exact value over {CHECKED} of them")
    print_row(
        ["dimension", "flatness", "gpulp", "highspy", "speed-up", "least", "most", "HiGHS least"]
    )
    for n in (3, 8, 20):
        for flat in (0, 1e-13):
            support(n, flat)
    print("\nOne cycle, in balls")
    print_row(["dimension", "ms", "us a row"])
    for n in (10, 100, 1000, 10_000, 100_000):
        cycle(n)


if __name__ == "__main__":
    main()
