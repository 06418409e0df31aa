"""Feasible, bounded problems on which multipliers in doubles prove little or nothing."""

import numpy as np

from support.problems import INF


def _covering(m, n, rng):
    """Minimise c.x with A x >= b. The costs are a positive mixture of the rows."""
    A = rng.normal(size=(m, n))
    b = A @ rng.uniform(0, 2, n) - rng.exponential(size=m)
    return rng.uniform(0.1, 1, m) @ A, A, b, np.full(m, INF)


def _box(n, lower, upper):
    return np.zeros(n) + lower, np.zeros(n) + upper


def free(rng, n=3):
    return *_covering(2 * n + 1, n, rng), *_box(n, -INF, INF)


def one_sided(rng, n=4):
    c, *rows = _covering(n - 1, n, rng)
    return c + rng.uniform(0.01, 1, n), *rows, *_box(n, 0, INF)


def split(rng, n=2):
    """Each free variable is the difference of two that are not negative."""
    c, A, *sides = _covering(2 * n + 1, n, rng)
    return np.append(c, -c), np.hstack([A, -A]), *sides, *_box(2 * n, 0, INF)


def _whole(m, n, rng):
    A = np.vstack([rng.integers(-7, 8, (m - 1, n)), rng.integers(1, 8, n)]).astype(float)
    return rng.integers(1, 6, m) @ A, A, A @ rng.uniform(0, 2, n) - rng.random(m), np.full(m, INF)


def lineality(rng, n=4):
    """Whole numbers, and two columns that are combinations of the others."""
    c, A, *sides = _whole(n + 2, n - 2, rng)
    mixture = np.hstack([np.eye(n - 2), rng.integers(-3, 4, (n - 2, 2))])
    return c @ mixture, A @ mixture, *sides, *_box(n, -INF, INF)


def twin_columns(rng, n=4):
    """A lineality space in numbers that use all their bits."""
    c, A, *sides = _covering(2 * n, n - 1, rng)
    return np.append(c, -2 * c[0]), np.column_stack([A, -2 * A[:, 0]]), *sides, *_box(n, -INF, INF)


def open_face(rng, n=4):
    """The costs are a seventh of one row and a third of another, so the optimum is no vertex."""
    _, A, *sides = _whole(n + 1, n, rng)
    c = A[0] + A[1]
    return c, A * np.append([7, 3], np.ones(n - 1))[:, None], *sides, *_box(n, -INF, INF)


def wide_box(rng, n=3):
    side = 10.0 ** rng.choice([6, 9, 15, 20, 30, 100, 300])
    return *_covering(2 * n + 1, n, rng), *_box(n, -side, side)


def wide_face(rng, n=4):
    side = 10.0 ** rng.choice([6, 9, 20])
    return *open_face(rng, n)[:4], *_box(n, -side, side)


def big_m(rng, n=4):
    """x <= M z, where the z cost little and must add up to at most 1."""
    k, big = n // 2, 10.0 ** rng.choice([4, 6, 9, 12])
    demands = rng.uniform(0.1, 1, (k, k))
    A = np.block(
        [[demands, 0 * demands], [-np.eye(k), big * np.eye(k)], [np.zeros(k), -np.ones(k)]]
    )
    b = np.concatenate([rng.uniform(1, 9, k), np.zeros(k), [-1]])
    upper = np.append(np.full(k, rng.choice([big, INF])), np.ones(k))
    return rng.uniform(1, 9, 2 * k), A, b, np.full(len(b), INF), np.zeros(2 * k), upper


def big_m_sides(rng, n=4):
    """Rows that a variable switches off: a.x >= b - M (1 - z), with z fixed at either end."""
    c, A, b, _ = _covering(2 * n, n - 1, rng)
    big, switches = 10.0 ** rng.choice([4, 6, 9]), rng.random(2 * n) < 0.5
    A, b = np.column_stack([A, -big * switches]), b - big * switches
    lower = np.append(np.full(n - 1, -big), rng.choice([0, 1]))
    return np.append(c, -1), A, b, np.full(2 * n, INF), lower, np.append(np.full(n - 1, big), 1)


KINDS = [
    free,
    one_sided,
    split,
    lineality,
    twin_columns,
    open_face,
    wide_box,
    wide_face,
    big_m,
    big_m_sides,
]
