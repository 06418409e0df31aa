"""The integer program of Neumaier and Shcherbina, which several solvers called infeasible.

It is given in section 1.6 of Keil's thesis. Its only solution is (1, 2, 1, 2, ...).
"""

import numpy as np

import gpulp

s, n = 6, 20
A = (s + 1) * np.eye(n) - s * np.eye(n, k=-1) - np.eye(n, k=1)
A[-1, -3:] = -s, -(3 * s - 1), 3
lower = (s + 1) * (-1) ** np.arange(1, n + 1)
lower[0], lower[-1] = s - 1, -(5 * s - 7)
upper = np.where(np.arange(n) < 13, 10, 10**6)

result = gpulp.solve(gpulp.LinearProgram(-np.eye(n)[-1], A, lower, None, 0, upper, integrality=1))
print(result.status, result.lower_bound, result.upper_bound, result.x)
assert result.status == "optimal"
assert result.x.tolist() == [1, 2] * 10
