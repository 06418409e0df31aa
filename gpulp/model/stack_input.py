"""From what a user passes to a batch call to `Stacks`."""

from typing import Any, NamedTuple

import numpy as np

from gpulp import _native
from gpulp.errors import InputError
from gpulp.interval.array import Interval, check_ends, span
from gpulp.interval.convert import exact_value, is_on_gpu, locator, refuse_where
from gpulp.interval.matrix import IntervalMatrix
from gpulp.interval.sparse import is_sparse
from gpulp.model.numbers import read_matrix, read_numbers
from gpulp.model.stacks import MAX_ENTRIES, Stack, Stacks, Starts, on_device, require_few_entries

_DOUBLE = np.dtype(np.float64)
# What None stands for. Where it is not allowed, NaN.
_MISSING = {
    "A": np.nan,
    "c": np.nan,
    "row_lower": -np.inf,
    "row_upper": np.inf,
    "col_lower": -np.inf,
    "col_upper": np.inf,
    "cutoff": np.inf,
}


class _Ends(NamedTuple):
    lo: Any
    hi: Any
    # Where the ends differ: the exact numbers, or None for what is uncertain.
    given: Any = None


def read_stacks(A: Any, others: dict[str, Any], two_sided: bool = False) -> Stacks:
    matrix = starts = None
    a_shape: tuple[int, ...]
    if type(A) is not np.ndarray and is_sparse(A):
        matrix = _read_sparse(A)
        a, a_shape = Stack(matrix.lo, matrix.hi, matrix.lo.shape, False), matrix.shape
    elif isinstance(A, list | tuple) and (starts := _first_rows(A)) is not None:
        lo, hi, _ = _joined(A, "A", starts, n := _width(A))
        a_shape = len(A), int(np.diff(starts).max()), n
        a = Stack(lo, hi, a_shape[1:], True, True)
        if starts[-1] == a_shape[0] * a_shape[1]:
            a, starts = Stack(lo, hi, a.shape, len(A) > 1).map(lambda v: v.reshape(a_shape)), None
    else:
        lo, hi, _ = _ends(A, "A")
        a_shape = lo.shape
        if lo.ndim not in (2, 3):
            raise InputError(f"A must have 2 or 3 dimensions, not {lo.ndim}")
        a = Stack(lo, hi, a_shape[-2:], lo.ndim == 3 and a_shape[0] != 1)
    m, n = a_shape[-2:]
    if matrix is None:
        require_few_entries(m, n)

    stacks, found, device = {"A": a}, {}, on_device(a.lo)
    counts = {"A": a_shape[0]} if len(a_shape) == 3 else {}
    for name, value in others.items():
        shape = () if name == "cutoff" else (m,) if name[0] == "r" else (n,)
        if starts is not None and name[0] == "r":
            lo, hi, _ = found[name] = _ragged_sides(value, name, starts)
            stacks[name] = Stack(lo, hi, shape, lo.ndim > 0, lo.ndim > 0)
            continue
        lo, hi, _ = found[name] = _ends(value, name)
        own = lo.shape
        if own != shape and (own or name == "c"):
            if own[1:] != shape or not own:
                wanted = f"{shape} or (k, {shape[0]})" if shape else "() or (k,)"
                raise InputError(f"{name} has shape {own}, but A of shape {a_shape} needs {wanted}")
            counts[name] = own[0]
        stacks[name] = Stack(lo, hi, shape, counts.get(name, 1) != 1)
        device = device or on_device(lo)
    if len(varying := set(counts.values()) - {1}) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"the leading axes differ in length: {lengths}")
    if two_sided:
        _part_false_equations(stacks, found["row_lower"], found["row_upper"])
    count = varying.pop() if varying else 1 if counts else None
    return Stacks(stacks, count, m, n, device, starts, matrix)


def _ends(value: Any, name: str, label: str | None = None) -> _Ends:
    if type(value) is np.ndarray and (value.dtype is _DOUBLE or _converts_exactly(value)):
        return _Ends(value, value)
    missing, label = _MISSING[name], label or name
    optional = missing == missing
    whole = type(value) is int and abs(value) <= 2**53
    if type(value) is float or whole or (value is None and optional):
        number = np.array(missing if value is None else value, float)
        return _Ends(number, number)
    if on_device(value):
        return _Ends(value, value)
    if isinstance(value, list | tuple) and (plain := _plain_list(value, missing)) is not None:
        return _Ends(plain, plain)
    if isinstance(value, Interval):
        check_ends(value, f"{label}.lo", f"{label}.hi")
        lo, hi = np.asarray(value.lo, float), np.asarray(value.hi, float)
        ends = _Ends(lo, lo if np.array_equal(lo, hi) else hi)
    elif name == "A" and is_sparse(value):
        ends = _Ends(*read_matrix(value, 0, False, label)[0].to_dense()[1:])
    else:
        numbers = read_numbers(value, label, False, missing if optional else None)
        ends = _Ends(numbers.enclosed.lo, numbers.enclosed.hi, numbers.given)
    if not optional:
        infinite = np.isinf(ends.lo) | np.isinf(ends.hi)
        refuse_where(infinite, locator(label, ends.lo.shape), "is infinite")
    return ends


def _converts_exactly(array: Any) -> bool:
    if array.dtype.kind not in "biuf":
        return False
    if array.dtype.kind == "f" or array.dtype.itemsize <= 4:
        return array.dtype.itemsize <= 8
    return max(int(array.max(initial=0)), -int(array.min(initial=0))) <= 2**53


def _plain_list(values: Any, missing: float) -> Any:
    """A list of doubles, or of equally long vectors of them, as an array. Otherwise None."""
    nested = len(values) > 0 and isinstance(values[0], np.ndarray | list | tuple)
    items = values if nested else [values]
    if getattr(items[0], "ndim", 1) != 1:
        return None
    joined = np.empty((len(items), len(items[0])))
    starts = np.arange(len(items) + 1) * joined.shape[1]
    if not _native.join_rows(items, starts, -1, missing, joined):
        return None
    return joined if nested else joined[0]


def _read_sparse(A: Any) -> IntervalMatrix:
    matrix = _canonical_rows(A) or read_matrix(A, 0, False)[0]
    if max(*matrix.shape, matrix.lo.size) > MAX_ENTRIES // 4:
        raise InputError(f"A has the shape {matrix.shape}, too large for a batch: use solve")
    return matrix


def _canonical_rows(A: Any) -> IntervalMatrix | None:
    """Compressed rows of finite doubles, in order and distinct, need no conversion."""
    if getattr(A, "format", None) != "csr" or A.ndim != 2 or A.data.dtype is not _DOUBLE:
        return None
    (m, n), values = A.shape, np.array(A.data)
    starts, columns = A.indptr.astype(np.int64), A.indices.astype(np.int64)
    lengths = starts[1:] - starts[:-1]
    if len(lengths) != m or starts[0] != 0 or not 0 < starts[-1] == len(columns) == len(values):
        return None
    if lengths.min() < 0 or columns.min() < 0 or columns.max() >= n:
        return None
    places = np.repeat(np.arange(m) * n, lengths) + columns
    if not ((places[1:] > places[:-1]).all() and np.isfinite(values).all() and values.all()):
        return None
    return IntervalMatrix((m, n), values, values, values, starts, columns.astype(np.int32))


def _is_matrix(item: Any) -> bool:
    if not isinstance(item, list | tuple):
        return getattr(item, "ndim", 0) == 2
    return len(item) > 0 and (isinstance(item[0], list | tuple) or getattr(item[0], "ndim", 0) > 0)


def _rows_of(item: Any) -> int:
    if isinstance(item, list | tuple):
        return len(item)
    return 0 if item is None else (*getattr(item, "shape", ()), 0)[0]


def _is_empty(item: Any) -> bool:
    return item is None or (isinstance(item, list | tuple) and not item)


def _first_rows(items: Any) -> Starts | None:
    """None unless they are matrices. [] and None among them are matrices without rows."""
    if not _is_matrix(next((item for item in items if not _is_empty(item)), None)):
        return None
    starts = np.zeros(len(items) + 1, np.int64)
    if not _native.count_rows(items, starts):
        np.cumsum([_rows_of(item) for item in items], out=starts[1:])
    return starts


def _width(matrices: Any) -> int:
    first = next(item for item in matrices if not _is_empty(item))
    return _rows_of(first[0]) if isinstance(first, list | tuple) else first.shape[1]


def _ragged_sides(value: Any, name: str, starts: Starts) -> _Ends:
    count = len(starts) - 1
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == object:
        value = list(value)
    if isinstance(value, list | tuple) and len(value) == count:
        return _joined(value, name, starts, -1)
    if isinstance(value, list | tuple) or (ends := _ends(value, name)).lo.ndim:
        raise InputError(
            f"{name} must be one number or a list of {count} vectors, since the matrices of A"
            " differ in their rows"
        )
    return ends


def _joined(items: Any, name: str, starts: Starts, columns: int) -> _Ends:
    """The rows of all matrices, or with -1 columns of all vectors, in a run."""
    tail = () if columns < 0 else (columns,)

    def join(parts: Any) -> Any:
        joined = np.empty((starts[-1], *tail))
        return joined if _native.join_rows(parts, starts, columns, _MISSING[name], joined) else None

    if (lo := join(items)) is not None:
        return _Ends(lo, lo)
    if all(type(item) is Interval for item in items):
        lo, hi = join([item.lo for item in items]), join([item.hi for item in items])
        # A fault is named below, by its item.
        if lo is not None and hi is not None and (lo <= hi).all() and _is_allowed(name, lo, hi):
            return _ends(span(lo, hi), name)

    shapes = [(rows, *tail) for rows in np.diff(starts).tolist()]
    parts = [_item(item, name, k, shapes[k]) for k, item in enumerate(items)]
    lo, hi = (np.concatenate([part[end] for part in parts], dtype=float) for end in (0, 1))
    if all(part.lo is part.hi for part in parts):
        return _Ends(lo, lo)
    if columns >= 0:
        return _Ends(lo, hi)
    pairs = zip(parts, shapes, strict=True)
    return _Ends(lo, hi, np.concatenate([np.full(shape, p.given, object) for p, shape in pairs]))


def _is_allowed(name: str, lo: Any, hi: Any) -> bool:
    if name == "A":
        return np.isfinite(lo).all() and np.isfinite(hi).all()
    return (lo < np.inf).all() and (hi > -np.inf).all()


def _item(item: Any, name: str, k: int, shape: tuple[int, ...]) -> _Ends:
    label = f"{name}[{k}]"
    if is_on_gpu(item):
        raise InputError(f"{label} is on a GPU, but the items of a list must be on the host")
    lo, hi, given = _ends(np.zeros(shape) if name == "A" and _is_empty(item) else item, name, label)
    if lo.shape != shape and (lo.shape or name == "A"):
        if name == "A":
            raise InputError(f"{label} has shape {lo.shape}, but needs {shape[1]} columns")
        raise InputError(f"{label} has shape {lo.shape}, but A[{k}] has {shape[0]} rows")
    low = np.broadcast_to(lo, shape)
    return _Ends(low, low if hi is lo else np.broadcast_to(hi, shape), given)


def _part_false_equations(stacks: dict[str, Stack], lower: _Ends, upper: _Ends) -> None:
    """To the kernels, two sides with the same ends are one number. So they must not cross.

    Where they may, the inner end of the lower one becomes +inf, and no point is proven feasible.
    """
    if lower.lo is lower.hi or upper.lo is upper.hi:
        return
    alike = np.array((lower.lo == upper.lo) & (lower.hi == upper.hi) & (lower.lo < lower.hi))
    if lower.given is None and upper.given is None:
        return
    sides = (
        np.broadcast_to(np.asarray(e.given, object), alike.shape)[alike] for e in (lower, upper)
    )
    alike[alike.copy()] = [
        a is not b if a is None or b is None else exact_value(a, False) > exact_value(b, False)
        for a, b in zip(*sides, strict=True)
    ]
    if alike.any():
        own, other = stacks["row_lower"], stacks["row_upper"]
        ends = np.broadcast_to(lower.lo, alike.shape), np.where(alike, np.inf, lower.hi)
        stacks["row_lower"] = Stack(
            *ends, own.shape, own.varies or other.varies, own.ragged or other.ragged
        )
