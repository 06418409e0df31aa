"""SeDuMi's problems in MATLAB files: minimise c.x, with A x = b and x in the cones K."""

from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.formats.matlab import read_variables
from gpulp.interval.sparse import is_sparse
from gpulp.model.conic.cones import Cones
from gpulp.model.conic.program import ConicProgram
from gpulp.model.display import plain

_FIELDS = "flqrs"


def read_sedumi(name: str, data: bytes) -> ConicProgram:
    try:
        return _program(read_variables(data, ("A", "At", "b", "c", "C", "K")))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _program(variables: dict[str, Any]) -> ConicProgram:
    found = []
    for names in (("A", "At"), ("b",), ("c", "C"), ("K",)):
        if not (given := [name for name in names if name in variables]):
            raise InputError(f"has no variable {names[0]}; SeDuMi's are A or At, b, c and K")
        value = variables[given[0]]
        if names != ("K",) and not hasattr(value, "shape"):
            raise InputError(f"{given[0]} must be a matrix of numbers")
        found.append(value.T if given[0] == "At" else value)
    A, b, c, K = found
    cones = _cones(K)
    # As in SeDuMi, A may be stored either way round, and one zero stands for a vector of them.
    if A.shape[1] != cones.size == A.shape[0]:
        A = A.T
    b, c = (_vector(v, size) for v, size in ((b, A.shape[0]), (c, cones.size)))
    return ConicProgram(c, A if A.shape[0] else None, b, cones)


def _vector(value: Any, size: int) -> Any:
    if value.shape in ((0, 0), (1, 1)) and not abs(value).sum():
        return np.zeros(size)
    return value.ravel() if 1 in value.shape and not is_sparse(value) else value


def _cones(K: Any) -> Cones:
    if not isinstance(K, dict):
        raise InputError("K must be a struct, with some of the fields f, l, q, r and s")
    sizes: dict[str, list[int]] = {field: [] for field in _FIELDS}
    for field, value in K.items():
        values = np.ravel(value.toarray() if is_sparse(value) and min(value.shape) < 2 else value)
        is_numeric = values.dtype.kind in "iuf"
        if field not in sizes:
            if values.size and (not is_numeric or values.any()):
                raise InputError(f"K.{plain(field):.40} is not supported: f, l, q, r and s are")
        elif (
            is_numeric and ((values >= 0) & (values < 2.0**62) & (values == np.round(values))).all()
        ):
            sizes[field] = [int(size) for size in values if size]
        else:
            raise InputError(f"K.{field} must hold whole numbers of at least 0")
    return Cones(sum(sizes["f"]), sum(sizes["l"]), sizes["q"], sizes["r"], sizes["s"])
