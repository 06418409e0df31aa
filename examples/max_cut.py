"""Proves that a cut of a graph is a maximum one, by the bound of its semidefinite relaxation."""

import math

import numpy as np
from scipy import sparse

import gpulp
from gpulp.conic import Cones, ConicProgram

# The Petersen graph: a pentagon, a pentagram and five spokes.
n = 10
edges = [
    edge for k in range(5) for edge in ((k, (k + 1) % 5), (k + 5, (k + 2) % 5 + 5), (k, k + 5))
]
laplacian = np.zeros((n, n))
for i, j in edges:
    laplacian[[i, j, i, j], [i, j, j, i]] += [1, 1, -1, -1]

# For signs s, the cut has s'L s / 4 edges. Relax s s' to any semidefinite X with a unit diagonal.
diagonal = sparse.eye_array(n * n, format="csr")[:: n + 1]
program = ConicProgram(
    laplacian.ravel() / 4, diagonal, np.ones(n), Cones(semidefinite=[n]), maximize=True
)
result = gpulp.solve(program)

# Goemans and Williamson's rounding: split the vectors of X by random hyperplanes.
values, vectors = np.linalg.eigh(result.x.reshape(n, n))
sides = vectors * np.sqrt(values.clip(0)) @ np.random.default_rng(0).normal(size=(n, 100)) > 0
best = max(sum(side[i] != side[j] for i, j in edges) for side in sides.T)

print(result)
print(f"A cut of {best} edges exists, and none has more than {math.floor(result.upper_bound)}.")
assert best == math.floor(result.upper_bound)
