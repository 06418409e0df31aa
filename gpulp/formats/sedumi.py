"""SeDuMi's problems in MATLAB files: minimise c.x, with A x = b and x in the cones K."""

import io
import warnings
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.sparse import is_sparse
from gpulp.model.conic.cones import MAX_ENTRIES, Cones
from gpulp.model.conic.program import ConicProgram

_FIELDS = "flqrs"


def read_sedumi(name: str, data: bytes) -> ConicProgram:
    try:
        return _program(_variables(data))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _variables(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is a MATLAB 7.3 file; save it with -v7")
    try:
        with warnings.catch_warnings(action="error"):
            variables = loadmat(io.BytesIO(data), variable_names=["A", "At", "b", "c", "C", "K"])
        for value in filter(is_sparse, variables.values()):
            value.check_format(full_check=True)
    # SciPy raises a dozen kinds of error on damaged files.
    except Exception as error:
        raise InputError(f"the MATLAB data is damaged or cut short ({error!s:.80})") from None
    return variables


def _program(variables: dict[str, Any]) -> ConicProgram:
    found = []
    for names in (("A", "At"), ("b",), ("c", "C"), ("K",)):
        if not (given := [name for name in names if name in variables]):
            raise InputError(f"has no variable {names[0]}; SeDuMi's are A or At, b, c and K")
        value = variables[given[0]]
        if max(value.shape, default=0) > MAX_ENTRIES:
            raise InputError(f"{given[0]} has the shape {value.shape}, above the limit")
        found.append(value.T if given[0] == "At" else value)
    A, b, c, K = found
    cones = _cones(K)
    # As in SeDuMi, A may be stored either way round, and one zero stands for a vector of them.
    if A.ndim == 2 and A.shape[1] != cones.size == A.shape[0]:
        A = A.T
    b, c = (_vector(v, size) for v, size in ((b, A.shape[0]), (c, cones.size)))
    return ConicProgram(c, A if A.shape[0] else None, b, cones)


def _vector(value: Any, size: int) -> Any:
    if value.shape in ((0, 0), (1, 1)) and value.dtype.kind in "iuf" and not abs(value).sum():
        return np.zeros(size)
    return value


def _cones(K: Any) -> Cones:
    if not getattr(K.dtype, "names", None) or K.size != 1:
        raise InputError("K must be a struct, with some of the fields f, l, q, r and s")
    sizes: dict[str, list[int]] = {field: [] for field in _FIELDS}
    for field in K.dtype.names:
        value = K[field].flat[0]
        values = np.ravel(value.toarray() if is_sparse(value) and value.size < 2**20 else value)
        is_numeric = values.dtype.kind in "iuf"
        if field not in sizes:
            if values.size and (not is_numeric or values.any()):
                raise InputError(f"K.{field:.40} is not supported: f, l, q, r and s are")
        elif (
            is_numeric and ((values >= 0) & (values < 2.0**62) & (values == np.round(values))).all()
        ):
            sizes[field] = [int(size) for size in values if size]
        else:
            raise InputError(f"K.{field} must hold whole numbers of at least 0")
    return Cones(sum(sizes["f"]), sum(sizes["l"]), sizes["q"], sizes["r"], sizes["s"])
