"""The LPs of five fields: real ones from GPULP_DATA/workloads, or generated ones of the same kinds.

A workload is a stream of polytopes. The rows of each one's `c` are its objectives.
"""

import gzip
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from workloads import Array, Problem

import gpulp

Random = np.random.Generator


def real(folder: Path, name: str) -> list[Problem]:
    """A file has each distinct vector once. A problem names its vectors by their numbers."""
    stored = json.loads(gzip.decompress((folder / "workloads" / f"{name}.json.gz").read_bytes()))
    vectors = [np.array(vector, float) for vector in stored["vectors"]]
    stream = []
    for c, A, *sides in stored["problems"]:
        costs, matrix = (np.array([vectors[k] for k in rows]) for rows in (c, A))
        matrix = csr_array(matrix) if stored["sparse"] else matrix
        stream.append(Problem(costs, matrix, *(vectors[k].copy() for k in sides)))
    return stream


def _below(c: Array, A: Array, b: Array, lower: object, upper: object) -> Problem:
    """A x <= b."""
    box = (np.zeros(A.shape[1]) + side for side in (lower, upper))
    return Problem(np.atleast_2d(c), A, np.full(len(b), -np.inf), b, *box)


def _both_ways(forms: Array) -> Array:
    return np.stack([forms, -forms], axis=1).reshape(-1, forms.shape[1])


def stars(rng: Random) -> list[Problem]:
    """Paths through a ReLU network's pieces: each neuron that can change sign adds a row."""
    stream: list[Problem] = []
    while len(stream) < 1500:
        inside, rows, sides = rng.uniform(-1, 1, 5), np.zeros((0, 5)), np.zeros(0)
        for depth in range(29):
            row = rng.normal(size=5)
            rows = np.vstack([rows, row])
            sides = np.append(sides, row @ inside + rng.exponential(2 / (1 + depth)))
            stream += [_below(rng.normal(size=5), rows, sides, -1, 1) for _ in range(2)]
    return stream[:1500]


def triangles(rng: Random) -> list[Problem]:
    """Both bounds of 50 neurons a layer. An unstable neuron adds a column and two rows."""
    stream, n = [], 5
    rows, sides, lower, upper = np.zeros((0, n)), np.zeros(0), -np.ones(n), np.ones(n)
    for unstable in (6, 3, 3, 3, 1):
        forms = rng.normal(size=(unstable, n)) / np.sqrt(n)
        ends = gpulp.solve_batch(_both_ways(forms), rows, None, sides, lower, upper).lower_bound
        least, most = ends[::2], -ends[1::2]
        kink = least + rng.uniform(0.1, 0.9, unstable) * (most - least)
        slope, own = (most - kink) / (most - least), np.eye(unstable)
        padding = np.zeros((len(rows), unstable))
        rows = np.block([[rows, padding], [forms, -own], [-slope[:, None] * forms, own]])
        sides = np.concatenate([sides, kink, -slope * least])
        lower, upper = np.append(lower, 0 * kink), np.append(upper, most - kink)
        n += unstable
        stream.append(_below(_both_ways(rng.normal(size=(50, n))), rows, sides, lower, upper))
    return stream


def efficiency(rng: Random) -> list[Problem]:
    """By what factor could each firm shrink six inputs, as a mixture of the others?"""
    size = rng.lognormal(0, 0.6, 248)
    inputs = size * rng.lognormal(0, 0.3, (6, 248)) * 10.0 ** rng.uniform(2, 6, (6, 1))
    outputs = size**0.9 * rng.lognormal(0, 0.3, (2, 248)) * 1e5
    firms = np.vstack([inputs, outputs, np.ones(248)])
    c, lower, upper = np.eye(1, 249), np.append(-np.inf, np.zeros(248)), np.full(249, np.inf)
    return [
        Problem(
            c,
            np.column_stack([np.append(-firm[:6], np.zeros(3)), firms]),
            np.append(np.full(6, -np.inf), firm[6:]),
            np.append(np.zeros(6), [np.inf, np.inf, 1]),
            lower,
            upper,
        )
        for firm in firms.T
    ]


def _degenerate_rows(rng: Random) -> tuple[Array, Array]:
    """62 rows of small whole numbers, with many through each vertex."""
    rows = np.unique(rng.choice([-1.0, 0, 0, 1], (200, 6)), axis=0)
    rows = rng.permutation(rows[rows.any(axis=1)])[:62]
    return rows, np.ceil(np.abs(rows).sum(axis=1) / 2)


def _redundancy(rows: Array, sides: Array) -> list[Problem]:
    """Each row is maximised with its own side moved out by 1."""
    moved = sides + np.eye(len(sides))
    return [_below(-row, rows, b, -np.inf, np.inf) for row, b in zip(rows, moved, strict=True)]


def redundancy(rng: Random) -> list[Problem]:
    return _redundancy(*_degenerate_rows(rng))


def redundancy_open(rng: Random) -> list[Problem]:
    rows = -rng.integers(0, 100, (100, 9)).astype(float)
    return _redundancy(rows, rng.integers(-100, 0, 100).astype(float))


def support(rng: Random) -> list[Problem]:
    return [_below(rng.normal(size=(500, 6)), *_degenerate_rows(rng), -np.inf, np.inf)]


def support_tall(rng: Random) -> list[Problem]:
    rows, sides = rng.normal(size=(10000, 9)), rng.uniform(1, 2, 10000)
    return [_below(rng.normal(size=(50, 9)), rows, sides, -np.inf, np.inf)]


def box_qp(rng: Random) -> list[Problem]:
    """Both bounds of 20 variables, under McCormick's rows for their products and a cutoff."""
    first, second = np.triu_indices(20)
    x, w = np.eye(20, 230), np.eye(210, 230, 20)
    costs = rng.integers(-50, 51, 230).astype(float)
    corners = rng.integers(0, 2, (2000, 20))
    cutoff = (np.hstack([corners, corners[:, first] * corners[:, second]]) @ costs).min()
    rows = np.vstack([w - x[first], w - x[second], x[first] + x[second] - w, costs])
    sides = np.append(np.repeat([0.0, 0, 1], 210), cutoff)
    return [_below(_both_ways(x), rows, sides, 0, 1)]


def flux(m: int, n: int, reactions: int, rng: Random) -> list[Problem]:
    """Reactions turn a metabolite into a near one, and some use one of a few common pairs."""
    S, common = np.zeros((m, n)), 2 + m // 60
    for j in range(n - 1):
        made = j if j < m else rng.integers(m)
        S[made, j] = 1
        if made > 0 and rng.random() < 0.9:
            S[max(made - rng.geometric(0.2), 0) if j < m else made - 1, j] = -rng.choice([1, 1, 2])
        if j >= m and rng.random() < 0.5:
            S[rng.integers(m), j] -= 1
        if rng.random() < 0.4 and made >= 2 * common:
            pair = 2 * rng.integers(common)
            S[pair : pair + 2, j] += rng.choice([-1, 1]) * np.array([1, -1])
    # The last reaction is growth, which stays within a tenth of its best.
    S[rng.choice(m, 5 + m // 30, replace=False), -1] = -rng.uniform(0.01, 2, 5 + m // 30).round(4)
    lower, upper = np.where(rng.random(n) < 0.4, -1000.0, 0), np.full(n, 1000.0)
    upper[S.min(axis=0) == 0] = 10
    lower[-1], zeros, A = 0, np.zeros(m), csr_array(S)
    lower[-1] = -0.9 * gpulp.solve_batch(-np.eye(1, n, n - 1), A, 0, 0, lower, upper).lower_bound[0]
    chosen = np.sort(rng.choice(n, reactions, replace=False))
    return [Problem(_both_ways(np.eye(n)[chosen]), A, zeros, zeros, lower, upper)]


GENERATORS: dict[str, Callable[[Random], list[Problem]]] = {
    "stars": stars,
    "triangles": triangles,
    "efficiency": efficiency,
    "redundancy": redundancy,
    "redundancy-open": redundancy_open,
    "support": support,
    "support-tall": support_tall,
    "box-qp": box_qp,
    "flux-core": lambda rng: flux(72, 95, 95, rng),
    "flux-genome": lambda rng: flux(1805, 2583, 100, rng),
}
