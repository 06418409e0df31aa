"""A rigorous branch and bound on gpulp.Solver, for a knapsack with two kinds of weight."""

import math

import numpy as np

import gpulp

rng = np.random.default_rng(0)
weights = rng.integers(5, 60, (2, 25))
values = weights.sum(axis=0) + rng.integers(0, 20, 25)
capacities = weights.sum(axis=1) // 3

solver = gpulp.Solver(gpulp.LinearProgram(-values, weights, None, capacities, 0, 1))
best, best_x, nodes = 0, np.zeros(25, dtype=int), 0
boxes = [(np.zeros(25), np.ones(25))]
while boxes:
    nodes += 1
    lower, upper = boxes.pop()
    solver.set_bounds(range(25), lower, upper)
    # Values are whole, so a better packing is better by 1. The box keeps every such packing.
    box = solver.probe(-(best + 1))
    lower, upper = np.ceil(box.lo), np.floor(box.hi)
    if (lower > upper).any():
        continue
    x = np.clip(lower if solver.x is None else solver.x, lower, upper)
    packing = np.rint(x).astype(int)
    # In integers this check is exact.
    if (weights @ packing <= capacities).all() and values @ packing > best:
        best, best_x = values @ packing, packing
    if (lower < upper).any():
        j = np.argmax((lower < upper) * (1 + np.abs(x - packing)))
        for value in (0, 1):
            lower[j] = upper[j] = value
            boxes.append((lower.copy(), upper.copy()))

print(f"proven best: value {best}, items {np.flatnonzero(best_x).tolist()}, after {nodes} nodes")
check = gpulp.solve(gpulp.LinearProgram(values, weights, None, capacities, 0, 1, 0, True, 1))
assert math.floor(check.upper_bound) == best
