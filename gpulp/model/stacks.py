"""The arguments of the batch calls."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.convert import locator, refuse_where
from gpulp.interval.rounding import Floats
from gpulp.interval.sparse import is_sparse
from gpulp.model.numbers import read_matrix, read_numbers

# The kernels count a tableau's entries in 32 bits.
_MAX_ENTRIES = 2**30


def on_device(value: Any) -> bool:
    # Whoever holds a CuPy array has imported CuPy; nobody else should pay for it.
    return isinstance(value, getattr(sys.modules.get("cupy"), "ndarray", ()))


@dataclass(frozen=True, eq=False)
class Stack:
    """One argument, whose true values lie in [lo, hi]. Not copied where it converts exactly.

    The arrays have the shape of one item, or a leading axis more, or hold one number for all.
    """

    name: str
    lo: Any
    hi: Any
    shape: tuple[int, ...]
    # The infinities that it may hold.
    allowed: tuple[float, ...]

    @property
    def count(self) -> int | None:
        """The length of the leading axis, if it has one."""
        return self.lo.shape[0] if self.lo.ndim > len(self.shape) else None

    @property
    def varies(self) -> bool:
        return self.count not in (None, 1)

    def check(self, values: Floats, first: int) -> None:
        """Name the first bad number among the items from `first` on."""

        def locate(flat: int) -> str:
            return locator(self.name, self.lo.shape)(flat % self.lo.size + start)

        start = first * (self.lo.size // self.lo.shape[0]) if self.varies else 0
        refuse_where(np.isnan(values), locate, "is NaN")
        for side in {np.inf, -np.inf} - set(self.allowed):
            refuse_where(values == side, locate, f"is {side:+}")


@dataclass(frozen=True, eq=False)
class Stacks:
    """By argument name. `count` is None if no argument has a leading axis."""

    stacks: dict[str, Stack]
    count: int | None
    m: int
    n: int

    @property
    def on_device(self) -> bool:
        return any(on_device(stack.lo) for stack in self.stacks.values())

    @property
    def one_polytope(self) -> bool:
        return not any(s.varies for name, s in self.stacks.items() if name not in ("c", "cutoff"))


def read_stacks(A: Any, **others: Any) -> Stacks:
    a = _ends(A, "A", None)
    if a[0].ndim not in (2, 3):
        raise InputError(f"A must have 2 or 3 dimensions, not {a[0].ndim}")
    m, n = a[0].shape[-2:]
    if (m + 1) * (n + 1) > _MAX_ENTRIES:
        raise InputError(f"A has {m} rows and {n} columns, too many for a batch: use solve")
    stacks = {"A": Stack("A", *a, (m, n), ())}
    for name, value in others.items():
        shape = () if name == "cutoff" else (m,) if name.startswith("row") else (n,)
        missing = None if name == "c" else -np.inf if name.endswith("lower") else np.inf
        allowed = () if missing is None else (missing,) if shape else (np.inf, -np.inf)
        lo, hi = _ends(value, name, missing)
        if shape not in (lo.shape, lo.shape[1:]) and (lo.shape or missing is None):
            wanted = f"{shape} or (k, {shape[0]})" if shape else "() or (k,)"
            raise InputError(
                f"{name} has shape {lo.shape}, but A of shape {a[0].shape} needs {wanted}"
            )
        if missing is not None:
            # The outer end of a bound relaxes the problem, which keeps every lower bound true.
            lo = hi = lo if missing < 0 else hi
        stacks[name] = Stack(name, lo, hi, shape, allowed)
    counts = {name: s.count for name, s in stacks.items() if s.count is not None}
    if len(varying := set(counts.values()) - {1}) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"the leading axes differ in length: {lengths}")
    return Stacks(stacks, varying.pop() if varying else 1 if counts else None, m, n)


def _ends(value: Any, name: str, missing: float | None) -> tuple[Any, Any]:
    if on_device(value):
        # CuPy would flush the subnormals of a narrower float, and round a long integer.
        if value.dtype != np.float64 and (
            value.dtype.kind not in "biu" or value.dtype.itemsize > 4
        ):
            raise InputError(f"{name} is a CuPy array of {value.dtype.name}; convert it to float64")
        return value, value
    if type(value) is np.ndarray and value.dtype.kind in "biuf" and _converts_exactly(value):
        return value, value
    if type(value) is float or (value is None and missing is not None):
        number = np.array(missing if value is None else value)
        return number, number
    if name == "A" and is_sparse(value):
        ends = read_matrix(value, 0, False)[0].to_dense()
    else:
        ends = read_numbers(value, name, False, missing).enclosed
    if missing is None:
        refuse_where(
            np.isinf(ends.lo) | np.isinf(ends.hi), locator(name, ends.lo.shape), "is infinite"
        )
    return ends.lo, ends.hi


def _converts_exactly(array: Any) -> bool:
    if array.dtype.kind == "f" or array.dtype.itemsize <= 4:
        return array.dtype.itemsize <= 8
    return max(int(array.max(initial=0)), -int(array.min(initial=0))) <= 2**53
