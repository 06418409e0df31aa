"""The numeric arrays, sparse matrices and structs of a MATLAB file of versions 5 to 7.

SciPy's reader trusts the sizes and types in a file, and a damaged one crashes the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.formats.text import MAX_BYTES
from gpulp.model.conic.cones import MAX_ENTRIES

_HEADER = 128
# The types of elements, and the classes of arrays.
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC = 2, 5, range(6, 16)
_COMPLEX = 0x800

Elements = Iterator[tuple[int, memoryview]]


class _Damaged(Exception):
    pass


def is_matlab(data: bytes) -> bool:
    return data[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI") or data.startswith(b"MATLAB ")


def read_variables(data: bytes, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of the names that it has. A struct is a dict, and an array of any other class None."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is a MATLAB 7.3 file; save it with -v7")
    reader, variables, at = _Reader("<" if data[126:_HEADER] == b"IM" else ">"), {}, _HEADER
    try:
        if data[126:_HEADER] not in (b"IM", b"MI"):
            raise _Damaged("the header has no byte order")
        for kind, content in reader.elements(memoryview(data)[_HEADER:]):
            length = 8 + len(content)
            if kind == _COMPRESSED:
                kind, content = _next(reader.elements(_inflated(content)))
            name, value = reader.array(kind, content, names)
            if name in names:
                variables[name] = value
            at += length
    except (_Damaged, zlib.error) as error:
        raise InputError(f"byte {at}: the variable is damaged or cut short ({error})") from None
    return variables


def _inflated(content: memoryview) -> memoryview:
    stream = zlib.decompressobj()
    whole = stream.decompress(content, MAX_BYTES)
    if not stream.eof:
        raise _Damaged(f"its compressed data has no end within {MAX_BYTES >> 20} MiB")
    return memoryview(whole)


def _next(elements: Elements) -> tuple[int, memoryview]:
    if (element := next(elements, None)) is None:
        raise _Damaged("a part of it is missing")
    return element


class _Reader:
    def __init__(self, order: str) -> None:
        self.order = order

    def elements(self, data: memoryview) -> Elements:
        while len(data):
            if len(data) < 8:
                raise _Damaged("it ends within a tag")
            kind, size = struct.unpack_from(f"{self.order}II", data)
            # A small element has its size beside its type, and its content in the tag.
            kind, size, start = (kind & 0xFFFF, kind >> 16, 4) if kind >> 16 else (kind, size, 8)
            if size > (len(data) - 8 if start == 8 else 4):
                raise _Damaged(f"it declares {size} bytes, which are not there")
            yield kind, data[start : start + size]
            end = start + size
            data = data[end if kind == _COMPRESSED else end + -end % 8 :]

    def numbers(self, elements: Elements, whole: bool = False) -> Any:
        kind, content = _next(elements)
        dtype = np.dtype(self.order + _TYPES.get(kind, "V1"))
        if dtype.kind not in ("iu" if whole else "iuf") or len(content) % dtype.itemsize:
            raise _Damaged(f"an element of type {kind} is out of place")
        return np.frombuffer(content, dtype).astype(np.int64 if whole else dtype.newbyteorder("="))

    def array(self, kind: int, content: memoryview, names: Any = None) -> tuple[str, Any]:
        """Its name, and its value if that is one of `names`. A struct's fields have none."""
        if kind != _MATRIX:
            raise _Damaged(f"an element of type {kind} is out of place")
        if not len(content):
            return "", np.zeros((0, 0))
        parts = self.elements(content)
        flags = int(self.numbers(parts, True)[:1].sum())
        if flags & 0xFF not in (_STRUCT, _SPARSE, *_NUMERIC):
            return "", None
        shape = tuple(self.numbers(parts, True).tolist())
        name = bytes(_next(parts)[1]).decode("latin-1")
        if names is not None and name not in names:
            return name, None
        if flags & _COMPLEX:
            raise InputError(f"{name or 'a field'} must hold real numbers")
        if len(shape) != 2 or not 0 <= min(shape) <= max(shape) <= MAX_ENTRIES:
            raise InputError(
                f"{name or 'a field'} is no matrix within the limit: it is {shape[:9]}"
            )
        if flags & 0xFF == _STRUCT:
            return name, self._fields(parts) if shape == (1, 1) and names is not None else None
        if flags & 0xFF == _SPARSE:
            return name, self._sparse(parts, shape)
        if len(values := self.numbers(parts)) != math.prod(shape):
            raise _Damaged(f"it has {len(values)} numbers for the shape {shape}")
        return name, values.reshape(shape, order="F")

    def _fields(self, parts: Elements) -> dict[str, Any]:
        if (length := int(self.numbers(parts, True)[:1].sum())) < 1:
            raise _Damaged("the names of its fields have no length")
        text = bytes(_next(parts)[1]).decode("latin-1")
        names = [text[at : at + length].partition("\0")[0] for at in range(0, len(text), length)]
        return {name: self.array(*_next(parts))[1] for name in names}

    def _sparse(self, parts: Elements, shape: tuple[int, ...]) -> Any:
        from scipy.sparse import csc_array

        rows, starts, values = (
            self.numbers(parts, True),
            self.numbers(parts, True),
            self.numbers(parts),
        )
        if len(starts) != shape[1] + 1 or starts[0] or (np.diff(starts) < 0).any():
            raise _Damaged("the starts of its columns are wrong")
        rows, values = rows[: starts[-1]], values[: starts[-1]]
        if not len(rows) == len(values) == starts[-1] or ((rows < 0) | (rows >= shape[0])).any():
            raise _Damaged("the rows of its entries are wrong")
        return csc_array((values, rows, starts), shape=(shape[0], shape[1]))
