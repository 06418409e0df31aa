"""Reading a model from a file."""

import os
import warnings
from typing import TYPE_CHECKING

from gpulp.errors import InputWarning
from gpulp.formats.mps import read_mps
from gpulp.formats.text import load
from gpulp.interval.rounding import standard_environment
from gpulp.model.program import LinearProgram

if TYPE_CHECKING:
    from gpulp.nonlinear.model import Problem


def read(path: str | os.PathLike[str]) -> LinearProgram:
    """Read an MPS file, fixed or free, plain or gzipped. "-" is standard input.

    Every number is kept exactly as written. A malformed file raises an `InputError` that names the
    line, and a reading on which writers disagree gives an `InputWarning`.
    """
    program, notes = read_mps(load(path))
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return program


@standard_environment
def read_minibex(path: str | os.PathLike[str]) -> "Problem":
    """Read a system or an optimisation problem in Minibex, for `gpulp.nonlinear`.

    The result has `variables`, `constraints`, and `objective`, which is None for a system.
    """
    from gpulp.formats import minibex

    return minibex.read_minibex(load(path))
