"""Weighted normal equations A P A' v = r, for the quadratic map P of a vector in the cones."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from gpulp.interval.definite import cholesky, require_room_for_square
from gpulp.interval.rounding import Floats, Indices, Mask
from gpulp.search.conic.algebra import Algebra, quadratic_diagonal

# Up to this order, the quadratic map of a matrix block is written out.
_SMALL_ORDER = 16
# A system is dense up to so many rows, and above this share of nonzeros.
_SMALL_SYSTEM, _DENSE_SHARE = 300, 0.1
# A column with more nonzeros would fill a sparse system in. Up to so many are kept apart.
_LONG, _MOST_LONG = 400, 100
# Up to so many rows a filled system is solved in no time, and at all.
_QUICK_DENSE, _MOST_DENSE = 1500, 8000
# A large block's map is written out for up to so many pairs of entries, unless going row by row is
# faster. Python's share of a row takes as long as this many pairs.
_MOST_PAIRS, _ROW_IN_PAIRS = 2**22, 3000

Solver = Callable[[Floats], Floats]


def long_columns(counts: Indices) -> Mask:
    is_long = counts > _LONG
    return is_long if is_long.sum() <= _MOST_LONG else np.zeros_like(is_long)


def weighted_solver(algebra: Algebra, A: Any, w: Floats) -> Solver:
    columns, diagonal = A.tocsc(), w * w
    terms, factors, weights = [], [], []
    for _, places in algebra.layout.groups:
        if places.ndim == 3:
            diagonal[places] = 0
            write = _of_small if places.shape[1] <= _SMALL_ORDER else _of_large
            terms.append(write(columns, algebra.matrices(w, places), places, algebra.root))
        elif places.shape[1] > 1:
            diagonal[places] = quadratic_diagonal(w[places])
            starts = np.arange(0, places.size + 1, places.shape[1])
            entries = w[places].ravel(), places.ravel(), starts
            factors.append(columns @ sparse.csc_array(entries, (len(w), len(places))))
            weights.append(np.full(len(places), 2.0))
    if (used := np.flatnonzero(diagonal)).size:
        factors.append(columns[:, used])
        weights.append(diagonal[used])
    if not factors:
        return solver(columns[:, :0], np.zeros(0), terms)
    return solver(sparse.hstack(factors, "csc"), np.concatenate(weights), terms)


def solver(B: Any, weights: Floats, terms: list[Any]) -> Solver:
    """For B diag(weights) B' plus the terms."""
    if not (m := B.shape[0]):
        return lambda r: r
    B = B.tocsc()
    is_long = long_columns(np.diff(B.indptr)) & (
        m > _QUICK_DENSE and all(map(sparse.issparse, terms))
    )
    if is_long.any():
        # A negative weight is safe only beside the long column that makes up for it.
        is_long |= (weights < 0) & ((weights < 0).sum() <= _MOST_LONG)
        long, long_weights = B[:, is_long].toarray(), weights[is_long]
        B, weights = B[:, ~is_long], weights[~is_long]
    if B.shape[1] or not terms:
        terms = [*terms, _product(B @ sparse.diags_array(weights) if len(weights) else B, B)]
    if m > _SMALL_SYSTEM and all(map(sparse.issparse, terms)):
        gram = sum(terms[1:], terms[0])
        gram = gram if gram.nnz < _DENSE_SHARE * m * m else gram.toarray()
    else:
        gram = sum(own if isinstance(own, np.ndarray) else own.toarray() for own in terms)
    if not is_long.any():
        return _damped(gram, gram.diagonal())
    return _with_low_rank(gram, long, long_weights)


def _with_low_rank(gram: Any, U: Floats, weights: Floats) -> Solver:
    """Woodbury's formula is unstable where `gram` is singular, so it only preconditions."""
    solve = _damped(gram, np.abs(gram.diagonal()) + 1e3 * (U * U) @ np.abs(weights))
    solved = solve(U)
    inner = linalg.pinv(np.eye(len(weights)) + weights[:, None] * (U.T @ solved), rtol=0)

    def approximate(r: Floats) -> Floats:
        return (v := solve(r)) - solved @ (inner @ (weights * (v @ U)))

    whole = LinearOperator(gram.shape, lambda v: gram @ v + U @ (weights * (v @ U)), dtype=float)
    inverse = LinearOperator(gram.shape, approximate, dtype=float)

    @functools.cache
    def filled() -> Solver:
        dense = gram + (U * weights) @ U.T
        return _damped(dense, dense.diagonal())

    def refined(r: Floats) -> Floats:
        v = cg(whole, r, rtol=1e-10, maxiter=12, M=inverse)[0]
        is_solved = np.linalg.norm(whole @ v - r) <= 1e-3 * np.linalg.norm(r)
        return v if is_solved or len(r) > _MOST_DENSE else filled()(r)

    return refined


def _damped(gram: Any, diagonal: Floats) -> Solver:
    """With as little damping as a matrix that may be singular needs."""
    diagonal = np.where(diagonal > 0, diagonal, diagonal.max(initial=0) or 1.0)
    spread: Any = np.diag if isinstance(gram, np.ndarray) else sparse.diags_array
    for damping in (1e-15, 1e-13, 1e-10):
        try:
            return cholesky(gram + spread(damping * diagonal))[1]
        except (np.linalg.LinAlgError, RuntimeError):
            continue
    return cholesky(gram + spread(1e-6 * diagonal))[1]


def _product(left: Any, right: Any) -> Any:
    """left @ right.T, by BLAS if they are dense enough."""
    require_room_for_square(left)
    if left.nnz > _DENSE_SHARE * left.shape[0] * left.shape[1]:
        return left.toarray() @ right.toarray().T
    return left @ right.T


def _of_small(A: Any, W: Floats, places: Indices, roots: Floats) -> Any:
    i, j = np.tril_indices(W.shape[1])
    own = places[:, i, j]
    root = roots[own[0]]
    maps = W[:, i[:, None], i] * W[:, j[:, None], j] + W[:, i[:, None], j] * W[:, j[:, None], i]
    steps = np.arange(len(W) + 1)
    P = sparse.bsr_array((maps * np.outer(root, root / 2), steps[:-1], steps))
    part = A[:, own.ravel()]
    return _product(part @ P.tocsr(), part)


def _of_large(A: Any, matrices: Floats, places: Indices, roots: Floats) -> Any:
    """On the entries of each block that A touches."""
    i, j = np.tril_indices(matrices.shape[1])
    pieces = []
    for W, first in zip(matrices, places[:, 0, 0], strict=True):
        used = np.flatnonzero(np.diff(A.indptr[first : first + len(i) + 1]))
        part, root = A[:, first + used].tocsr(), roots[first + used]
        rows, columns = i[used], j[used]
        part = part[touched := np.flatnonzero(np.diff(part.indptr))]
        require_room_for_square(np.broadcast_to(1.0, (len(touched), 1)))
        is_few = len(used) ** 2 <= min(_MOST_PAIRS, len(touched) * (W.size / 4 + _ROW_IN_PAIRS))
        write = _by_pairs if is_few else _by_rows
        pieces.append((touched, write(part, W, rows, columns, root)))
    shape = (A.shape[0],) * 2
    if sum(piece.size for _, piece in pieces) < _DENSE_SHARE * shape[0] ** 2:
        at = np.hstack([np.reshape(np.meshgrid(own, own), (2, -1)) for own, _ in pieces])
        return sparse.csr_array((np.concatenate([p.ravel() for _, p in pieces]), tuple(at)), shape)
    total = np.zeros(shape)
    for touched, piece in pieces:
        total[np.ix_(touched, touched)] += piece
    return total


def _by_pairs(A: Any, W: Floats, rows: Indices, columns: Indices, roots: Floats) -> Floats:
    upper, lower = W[rows], W[columns]
    P = upper.take(rows, 1) * lower.take(columns, 1) + upper.take(columns, 1) * lower.take(rows, 1)
    scaled = A @ sparse.diags_array(roots)
    return scaled @ (scaled @ P).T / 2


def _by_rows(A: Any, W: Floats, rows: Indices, columns: Indices, roots: Floats) -> Floats:
    gram = np.empty((A.shape[0],) * 2)
    for k in range(len(gram)):
        entries = slice(A.indptr[k], A.indptr[k + 1])
        at = A.indices[entries]
        values = A.data[entries] * roots[at] / 2
        if len(at) <= len(W):
            half = (W[:, rows[at]] * values) @ W[columns[at]]
        else:
            lower = np.zeros_like(W)
            lower[rows[at], columns[at]] = values
            half = W @ lower @ W
        gram[k] = A @ ((half[rows, columns] + half[columns, rows]) * roots)
    return gram
