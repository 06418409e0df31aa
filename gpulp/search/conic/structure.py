"""Guesses at the exact structure of a side: dependent equations, and the face that it lies in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg, sparse

from gpulp.interval.rounding import Floats
from gpulp.proof.conic.equations import Rank
from gpulp.proof.conic.faces import Face
from gpulp.search.conic.algebra import Algebra
from gpulp.search.conic.problem import Problem

# Of a Gram matrix with a unit diagonal: the largest pivot that counts as zero, and its most rows.
_DEPENDENT, _MOST_EQUATIONS = 1e-11, 8000
# An eigenvalue may be zero if it is below this share of the largest, and far below the next.
_SMALL, _GAP = 1e-4, 30.0
_DENOMINATORS, _OFF = np.arange(1.0, 121), 2e-4


def guess_rank(matrix: Any) -> Rank | None:
    """None if the rows seem independent."""
    if not 0 < matrix.shape[0] <= _MOST_EQUATIONS:
        return None
    rows = matrix
    for axis in (1, 0, 1) if matrix.nnz else ():
        sizes = np.ravel(abs(rows).max(axis=axis).toarray())
        scale = sparse.diags_array(1 / np.where(sizes > 1e-300, sizes, 1.0))
        rows = scale @ rows if axis else rows @ scale
    gram = (rows @ rows.T).toarray()
    norms = np.sqrt(np.maximum(gram.diagonal(), 1.0))
    factor, order, rank, _ = linalg.lapack.dpstrf(gram / norms / norms[:, None], _DEPENDENT, 1)
    if rank == len(gram):
        return None
    shares = linalg.solve_triangular(factor[:rank, :rank], factor[rank:, :rank].T, "T", True)
    return Rank(order[rank:] - 1, order[:rank][(np.abs(shares) > 1e-9).any(axis=1)] - 1)


def split_variables(problem: Problem) -> Face | None:
    """The face on which z is zero for nonnegative columns that have an opposite, cost included."""
    layout = problem.layout
    marks = problem.c + np.cos(np.arange(len(problem.b)) ** 2.0 + 1) @ problem.A
    marks = marks[layout.free : layout.free + layout.nonnegative]
    split = np.flatnonzero(np.isin(marks, -marks) & (marks != 0))
    return Face(layout.free + split, {}) if len(split) else None


def guess_faces(algebra: Algebra, v: Floats, primal: bool, size: float) -> Iterator[Face]:
    """From x or z at a point as deep inside as can be. Next to `size`, all of it may be zero."""
    spectrum = algebra.spectrum(v)
    values = np.sort(np.concatenate([[size], *(own.ravel() for own in spectrum.values)]))
    floor = max(-values[0], 1e-12 * values[-1], 1e-300)
    values = np.maximum(values, floor)
    gaps = np.where(values[:-1] < _SMALL * values[-1], values[1:] / values[:-1], 0)
    numbers = {start: number for number, (_, _, start) in enumerate(algebra.layout.blocks)}
    for k in np.argsort(-gaps)[:2]:
        if gaps[k] < _GAP:
            return
        zero = np.sqrt(values[k]) * np.sqrt(values[k + 1])
        zeros, blocks = np.arange(0), {}
        own = (algebra.to_primal if primal else algebra.to_dual)(v)
        for (kind, places), eigenvalues, vectors in zip(
            algebra.layout.groups, spectrum.values, spectrum.vectors, strict=True
        ):
            is_zero = eigenvalues < zero
            if kind == "nonnegative":
                zeros = places[is_zero[:, 0], 0]
                continue
            for at in np.flatnonzero(is_zero[:, 0]):
                if kind == "semidefinite":
                    units = np.sqrt(algebra.units[places[at].diagonal()]) ** (-1 if primal else 1)
                    face = _of_matrix(units[:, None] * vectors[at][:, is_zero[at]], primal)
                else:
                    ray = own[places[at]][:, None]
                    face = ray[:, :0] if is_zero[at, 1] else _whole(ray / np.abs(ray).max())
                blocks[numbers[int(places[at].flat[0])]] = face
        if all(face is not None for face in blocks.values()):
            yield Face(zeros, blocks)


def _of_matrix(null: Floats, primal: bool) -> Floats | None:
    """The range or the null space, with the identity in some rows before it is made whole."""
    order, nullity = null.shape
    pivots = linalg.qr(null.T, mode="r", pivoting=True)[1]
    null = null @ np.linalg.inv(null[pivots[:nullity]])
    if not primal:
        return _whole(null)
    rest = np.sort(pivots[nullity:])
    spanning = np.eye(order)[:, rest]
    spanning[pivots[:nullity]] = -null[rest].T
    return _whole(spanning)


def _whole(vectors: Floats) -> Floats | None:
    """Each column times its least common denominator, if it seems to have a small one."""
    found = np.empty_like(vectors)
    for j, column in enumerate(vectors.T):
        multiples = np.outer(_DENOMINATORS, column)
        fits = np.abs(multiples - np.rint(multiples)).max(axis=1) <= _OFF * _DENOMINATORS
        if not fits.any():
            return None
        found[:, j] = np.rint(multiples[fits.argmax()])
    return found
