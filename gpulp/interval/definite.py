"""Bounds on least eigenvalues, from a shifted Cholesky factorisation that is checked afterwards.

For a symmetric M and any L, M = s I + L L' + E has no eigenvalue below s - |E|. Each norm here is
Frobenius's, which is at least the spectral one.
"""

import sys
from typing import Any

import numpy as np

from gpulp.interval.array import Interval, as_interval, point, span
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.rounding import Floats, add_down, add_up, div_up, mul_up, sum_up

_EPSILON = sys.float_info.epsilon
# Above all that underflow and flushed subnormals can lose, while entries stay below _LARGE.
_UNDERFLOW, _LARGE = 2.0**-800, 2.0**60
# A Gram matrix is factorised as a dense one up to this order, and above this share of nonzeros.
_SMALL, _DENSE_SHARE = 300, 0.1
_MOST_NONZEROS, _MOST_DENSE = 10**8, 4 * 10**6


def norm_up(values: Floats) -> Floats:
    """Along the last axis. A square root is off by less than one place."""
    sizes = np.abs(values)
    unit = _power(sizes.max(axis=-1, initial=0))
    sizes = div_up(sizes, unit[..., None])
    squares = sum_up(mul_up(sizes, sizes), -1)
    return mul_up(np.where(squares == 0, 0.0, np.nextafter(np.sqrt(squares), np.inf)), unit)


def are_semidefinite(matrices: Interval) -> bool:
    """True proves it of every symmetric member of a stack of symmetric interval matrices."""
    sizes = matrices.magnitude.diagonal(0, 1, 2)
    # With ones on the diagonal the rounding errors are smallest, but equal widths are not.
    largest = np.broadcast_to(sizes.max(axis=1, keepdims=True), sizes.shape)
    return any(_are_definite(matrices, inverse_roots(own)) for own in (sizes, largest))


def _are_definite(matrices: Interval, scale: Floats) -> bool:
    """For a positive diagonal D, D M D is as definite as M."""
    count, order, _ = matrices.shape
    diagonal: Any = (slice(None), *np.diag_indices(order))
    mid, radius = _scaled(matrices, scale[:, :, None] * scale[:, None, :])
    # A row of zeros makes no difference.
    mid[diagonal] += ~matrices.magnitude.any(axis=2)
    if not (np.abs(mid) < _LARGE).all():
        return False
    spread = norm_up(radius.reshape(count, -1))
    shift = spread + 2 * _EPSILON * (mid[diagonal] @ np.arange(5.0, order + 5))
    mid[diagonal] = add_down(mid[diagonal], -shift[:, None])
    try:
        factor = np.linalg.cholesky(mid)
    except np.linalg.LinAlgError:
        return False
    return bool((add_up(spread, distance_to_square(mid, factor)) <= shift).all())


def enclose_short_solution(
    a: IntervalMatrix, r: Interval, weights: Floats, is_wide: bool = False
) -> Interval | None:
    """A box that holds a solution of A d = r, for each A in the sparse, wide `a` and each r.

    Let B = R A W, with R and W diagonal. If B has no singular value below s > 0, then its rows are
    independent, and B u = R r has a solution with |u| <= |R r| / s. Then d = W u. This is
    applied to what is left of r after an approximate solution.
    """
    from scipy.sparse import csr_array

    m, n = a.shape
    i, j = a.coordinates()
    weights = np.where((weights > 0) & (np.bincount(j, minlength=n) > 0), _power(weights), 0.0)
    scale = inverse_roots(np.bincount(i, (a.mid * weights[j]) ** 2, m))
    mid, radius = _scaled(span(a.lo, a.hi), scale[i] * weights[j])
    if not (np.abs(mid) < _LARGE).all():
        return None
    b = csr_array((mid, (i, j)), shape=a.shape)
    b.eliminate_zeros()
    least, solve = _least_singular_value(b)
    if not (least := add_down(least, -norm_up(radius))) > 0:
        return None
    near = weights * (solve(scale * r.mid) @ b)
    if not np.isfinite(near).all():
        return None
    found, left = point(near), a.times(point(-near), plus=r)
    if is_wide and m * max(m, n) <= _MOST_DENSE:
        # A norm would spread the widths over all entries. With d = P r', only (I - A P) r' is left.
        inverse = weights[:, None] * (b.T @ solve(np.diag(scale)))
        if not np.isfinite(inverse).all():
            return None
        found = found + point(inverse) @ left
        left = (point(np.eye(m)) - as_interval(a.to_dense()) @ point(inverse)) @ left
    radii = mul_up(weights, div_up(norm_up(mul_up(scale, left.magnitude)), least))
    return found + span(-radii, radii) if np.isfinite(radii).all() else None


def inverse_roots(sizes: Any) -> Floats:
    """Powers of two near 1 / sqrt(size), whose products in pairs are exact."""
    return _power(1 / np.sqrt(np.where(sizes > 0, sizes, 1.0)))


def _power(values: Floats) -> Floats:
    return np.ldexp(1.0, np.clip(np.frexp(values)[1] - 1, -500, 500))


def _scaled(values: Interval, scale: Floats) -> tuple[Floats, Floats]:
    """The midpoints and radii of values * scale, for a scale >= 0."""
    lo, hi = -mul_up(-values.lo, scale), mul_up(values.hi, scale)
    mid = lo / 2 + hi / 2
    return mid, np.maximum(add_up(hi, -mid), add_up(mid, -lo))


def _least_singular_value(b: Any) -> tuple[Any, Any]:
    """A lower bound or zero, and an approximate solver for B B'."""
    from scipy.sparse import eye_array

    m, n = b.shape
    try:
        require_room_for_square(b)
        gram, error = _square(b.toarray() if b.nnz > _DENSE_SHARE * m * n else b)
        if not isinstance(gram, np.ndarray) and (m <= _SMALL or gram.nnz > _DENSE_SHARE * m * m):
            gram = gram.toarray()
        identity = np.eye(m) if isinstance(gram, np.ndarray) else eye_array(m)
        solve = cholesky(gram)[1]
        v = np.cos(np.arange(m) ** 2.0)
        for _ in range(4):
            v = solve(v / np.linalg.norm(v))
        shift = 0.25 / np.linalg.norm(v)
        shifted = gram - shift * identity
        factor = cholesky(shifted)[0]()
    except (np.linalg.LinAlgError, RuntimeError):
        return 0.0, None
    # The shift as it came out. The subtraction has left the other entries as they were.
    taken = (point(gram.diagonal()) - point(shifted.diagonal())).lo.min()
    least = add_down(taken, -add_up(error, distance_to_square(shifted, factor)))
    return np.nextafter(np.sqrt(least), 0) if least > 0 else 0.0, solve


def require_room_for_square(b: Any) -> None:
    """Raises as a factorisation does, if B B' would have too many nonzeros."""
    if (m := b.shape[0]) ** 2 > _MOST_NONZEROS:
        counts = np.full(1, m) if isinstance(b, np.ndarray) else np.diff(b.tocsc().indptr)
        if (counts**2.0).sum() > _MOST_NONZEROS:
            raise np.linalg.LinAlgError("too large")


def cholesky(matrix: Any) -> tuple[Any, Any]:
    """Functions that give an approximate factor, and that solve. It raises if it breaks down."""
    from scipy.linalg import cho_solve
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    if isinstance(matrix, np.ndarray):
        lower = np.linalg.cholesky(matrix)
        return lambda: lower, lambda v: cho_solve((lower.T, False), v, check_finite=False)
    lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return lambda: (lu.L @ diags_array(np.sqrt(lu.U.diagonal()))).tocsr()[lu.perm_r], lu.solve


def distance_to_square(matrix: Any, factor: Any) -> Floats:
    """At least |M - L L'|, for a sparse matrix, a dense one, or each of a stack."""
    square, error = _square(factor)
    difference = matrix - square
    dense = isinstance(difference, np.ndarray)
    entries = difference.reshape(*difference.shape[:-2], -1) if dense else difference.data
    # A rounded difference is more than half of the exact one.
    return add_up(mul_up(2.0, norm_up(entries)), error)


def _square(b: Any) -> tuple[Any, Floats]:
    """B B' in doubles, and a bound on the norm of its error.

    Let row i have k_i nonzeros. In any order and rounding mode, entry (i, j) is off by at most
    1.01 epsilon min(k_i, k_j) |B_i|.|B_j|. With C_i = sqrt(k_i) |B_i|, the errors are therefore
    within 1.01 epsilon C C', whose norm is at most the sum of the squares of C.
    """
    if isinstance(b, np.ndarray):
        product = b @ np.swapaxes(b, -1, -2)
        counts = np.count_nonzero(b, axis=-1).astype(float)
        weighted = mul_up(counts, sum_up(mul_up(b, b), -1))
    else:
        product = b @ b.T
        counts = np.diff(b.indptr)
        weighted = mul_up(np.repeat(counts, counts).astype(float), mul_up(b.data, b.data))
    total = sum_up(weighted, -1)
    return product, np.where(
        total < _LARGE**3, add_up(mul_up(1.02 * _EPSILON, total), _UNDERFLOW), np.inf
    )
