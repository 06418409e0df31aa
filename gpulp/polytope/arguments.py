"""Checks of the arguments of a projectahedron."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gmpy2 import mpq

from gpulp.errors import InputError
from gpulp.interval.array import Interval, as_interval
from gpulp.interval.convert import locator
from gpulp.model.arguments import as_index
from gpulp.model.numbers import Numbers, read_numbers, require_finite
from gpulp.model.polygon import Rational, hull
from gpulp.model.region import Plane, Prisms

MAX_DIMENSION = 10**6
# None is any length.
Shape = tuple[int | None, ...]


def read_plane(value: Any, name: str, dimension: int) -> Plane:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(np.array(value, object)) != (
        2,
    ):
        raise InputError(f"{name} must be a pair of coordinates, not {value!r:.40}")
    first, second = (as_index(j, f"a coordinate of {name}", dimension) for j in value)
    if first == second:
        raise InputError(f"{name} names coordinate {first} twice")
    return first, second


def read_prisms(polygons: Any, dimension: int) -> Prisms:
    if not isinstance(polygons, Mapping) or not polygons:
        raise InputError("polygons must map at least one pair of coordinates to its vertices")
    prisms = []
    for key, vertices in polygons.items():
        plane = read_plane(key, f"the key {key!r:.40} of polygons", dimension)
        values = read_exact(vertices, f"polygons[{plane}]", (None, 2))
        prisms.append((plane, hull(zip(values[::2], values[1::2], strict=True))))
    return prisms


def _read(values: Any, name: str, shapes: tuple[Shape, ...]) -> Numbers:
    numbers = read_numbers(values, name, False)
    if not any(
        len(shape) == len(numbers.shape)
        and all(a in (None, b) for a, b in zip(shape, numbers.shape, strict=True))
        for shape in shapes
    ):
        wanted = " or ".join(str(shape).replace("None", "k") for shape in shapes)
        raise InputError(f"{name} must have shape {wanted}, not {numbers.shape}")
    return require_finite(numbers, locator(name, numbers.shape))


def read_enclosed(values: Any, name: str, *shapes: Shape) -> Interval:
    """Finite numbers or intervals, in one of the shapes."""
    return as_interval(_read(values, name, shapes).enclosed)


def read_exact(values: Any, name: str, *shapes: Shape) -> list[Rational]:
    """The same for numbers alone, flattened."""
    if isinstance(values, Interval):
        raise InputError(f"{name} must hold numbers, not intervals")
    return list(map(mpq, _read(values, name, shapes).exact()))
