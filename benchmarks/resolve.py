"""`Solver` from Python, beside warm peers: in a dive, and on a growing polytope."""

import argparse
import resource
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rivals
import swiglpk as glpk
from common import machine, print_facts, print_row
from peer import as_highs_lp, new_highs
from workloads import Array, Problem, relaxation

import gpulp

# Takes every step once, and returns the bounds.
Turn = Callable[[], list[float]]


def compare(name: str, peer: str, ours: Turn, theirs: Turn) -> None:
    seconds = []
    for turn in (ours, theirs) * 7:
        started = time.perf_counter()
        steps = len(turn())
        seconds.append((time.perf_counter() - started) / steps)
    own, other = seconds[::2], seconds[1::2]
    times = [f"{1e6 * statistics.median(side):.1f}" for side in (own, other)]
    ratio = statistics.median(np.divide(other, own))
    print(f"{name:32}", end="")
    print_row([peer, *times, f"{ratio:.1f}", f"{np.abs(np.subtract(ours(), theirs())).max():.0e}"])


def dives(problem: Problem, rng: np.random.Generator) -> list[tuple[Array, Array]]:
    """Boxes as a tree meets them: each cuts one more column, and keeps some feasible point."""
    points = gpulp.solve_batch(rng.normal(size=(50, len(problem.c))), *problem[1:]).x
    boxes = []
    for _ in range(200):
        kept = rng.dirichlet(np.ones(50)) @ points
        lower, upper = problem.col_lower, problem.col_upper
        for j in rng.integers(len(kept), size=10):
            lower, upper = lower.copy(), upper.copy()
            side = lower if rng.random() < 0.5 else upper
            side[j] = (side[j] + 3 * kept[j]) / 4
            boxes.append((lower, upper))
    return boxes


def changes_of(boxes: list[tuple[Array, Array]], form: str) -> list[tuple[Any, Any, Any]]:
    """The arguments of `set_bounds`: for the columns that change, or for all."""
    changes = []
    for (lower, upper), (old_lower, old_upper) in zip(boxes, boxes[-1:] + boxes, strict=False):
        columns = np.flatnonzero((lower != old_lower) | (upper != old_upper) | ("all" in form))
        change = columns.astype(np.int32), lower[columns], upper[columns]
        changes.append(tuple(part.tolist() for part in change) if "lists" in form else change)
    return changes


def diving(problem: Problem, changes: list[tuple[Any, Any, Any]]) -> tuple[Turn, Turn]:
    solver, highs = gpulp.Solver(gpulp.LinearProgram(*problem)), new_highs()
    highs.passModel(as_highs_lp(problem))

    def ours(columns: Any, lower: Any, upper: Any) -> float:
        solver.set_bounds(columns, lower, upper)
        return solver.lower_bound()

    def theirs(columns: Any, lower: Any, upper: Any) -> float:
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.run()
        return highs.getObjectiveValue()

    return lambda: [ours(*c) for c in changes], lambda: [theirs(*c) for c in changes]


def growing(n: int, form: Callable[[Array], Any], rng: np.random.Generator) -> tuple[Turn, Turn]:
    """As a verifier splits a piece of a network's input: copy, add a row, bound. 30 rows deep."""
    ones = np.ones(n)
    root = Problem(rng.normal(size=n), ones[None], np.array([-np.inf]), np.array([n]), -ones, ones)
    paths = rng.normal(size=(30, 30, n))
    sides = paths @ rng.uniform(-1, 1, n) + rng.exponential(0.5, (30, 30))
    solver, model = gpulp.Solver(gpulp.LinearProgram(*root)), glpk.glp_create_prob()
    rivals.load_glpk(model, root._replace(row_upper=1.0 * root.row_upper))
    for j, cost in enumerate(root.c.tolist(), 1):
        glpk.glp_set_obj_coef(model, j, cost)
    options, columns = rivals.glpk_options(False), rivals.glpk_array(range(1, n + 1), True)

    def steps_in(own_form: Callable[[Array], Any]) -> list[list[tuple[Any, float]]]:
        pairs = zip(paths, sides.tolist(), strict=True)
        return [list(zip(map(own_form, rows), b, strict=True)) for rows, b in pairs]

    own_steps, their_steps = steps_in(form), steps_in(lambda row: rivals.glpk_array(row, False))

    def ours() -> list[float]:
        bounds = []
        for path in own_steps:
            node = solver
            for row, side in path:
                node = node.copy()
                node.add_rows(row, None, side)
                bounds.append(node.lower_bound())
        return bounds

    def theirs() -> list[float]:
        bounds = []
        for path in their_steps:
            node = model
            for row, side in path:
                parent, node = node, glpk.glp_create_prob()
                glpk.glp_copy_prob(node, parent, glpk.GLP_OFF)
                i = glpk.glp_add_rows(node, 1)
                glpk.glp_set_mat_row(node, i, n, columns, row)
                glpk.glp_set_row_bnds(node, i, glpk.GLP_UP, 0, side)
                glpk.glp_simplex(node, options)
                bounds.append(glpk.glp_get_obj_val(node))
                if parent is not model:
                    glpk.glp_delete_prob(parent)
            glpk.glp_delete_prob(node)
        return bounds

    return ours, theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resolves", type=int, default=10**6)
    options = parser.parse_args()
    print_facts(machine())
    print(f"{'microseconds a step':32}", end="")
    print_row(["peer", "gpulp", "its time", "speed-up", "difference"])

    rng = np.random.default_rng(0)
    problem = relaxation(6, 12, rng)._replace(c=rng.normal(size=18))
    boxes = dives(problem, rng)
    for form in "lists", "arrays", "lists of all columns":
        compare(f"dive, 42x18, {form}", "highspy", *diving(problem, changes_of(boxes, form)))
    forms = {
        "array": np.array,
        "list": lambda row: [row.tolist()],
        "Interval": lambda row: gpulp.Interval(row, np.nextafter(row, np.inf)),
    }
    for n, name in (5, "array"), (5, "list"), (5, "Interval"), (20, "array"):
        compare(f"add a row of {n}, {name}", "GLPK", *growing(n, forms[name], rng))

    ours, theirs = diving(problem, changes_of(boxes, "lists"))
    optima, memory = np.array(theirs()), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gaps = [np.abs(optima - ours()).max() for _ in range(max(1, options.resolves // len(boxes)))]
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / memory - 1
    print(f"\nover {options.resolves} steps of the dive, peak memory grew by {growth:.1%}")
    print(f"distance to HiGHS's optima: {gaps[0]:.0e} at first, {max(gaps):.0e} at most")


if __name__ == "__main__":
    main()
