"""Reading a model from a file."""

import os
import warnings
from typing import TYPE_CHECKING

from gpulp.errors import InputError, InputWarning
from gpulp.formats.lp import read_lp
from gpulp.formats.lp_tokens import header_of
from gpulp.formats.mps import read_mps
from gpulp.formats.names import restore_names
from gpulp.formats.text import Source, load
from gpulp.interval.rounding import standard_environment
from gpulp.model.program import LinearProgram

if TYPE_CHECKING:
    from gpulp.model.system import Problem


def read(path: str | os.PathLike[str]) -> LinearProgram:
    """Read an MPS or a CPLEX LP file, plain or gzipped, told by its content.

    Parameters
    ----------
    path : str or path
        "-" is standard input. A malformed file raises an `InputError` that names the line, and a
        reading on which writers disagree gives an `InputWarning`.

    Returns
    -------
    LinearProgram
        Every number is exactly as it was written.
    """
    source = load(path)
    draft, notes = (read_lp if _is_lp(source) else read_mps)(source)
    restore_names(draft, source.lines)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return draft.program()


def _is_lp(source: Source) -> bool:
    first = next((line for line in source.lines if line.strip() and line[0] != "*"), "")
    if first.strip().lower().startswith(("//", "/*", "variables", "constants")):
        raise InputError(
            f"{source.name}: is neither MPS nor CPLEX LP; for Minibex use roots or minimize"
        )
    return first.lstrip().startswith("\\") or header_of(first) is not None


@standard_environment
def read_minibex(path: str | os.PathLike[str]) -> "Problem":
    """Read a system or an optimisation problem in Minibex, for `gpulp.nonlinear`.

    Parameters
    ----------
    path : str or path
        As for `read`.

    Returns
    -------
    object
        It has `variables`, `constraints`, and `objective`, which is None for a system.
    """
    from gpulp.formats import minibex

    return minibex.read_minibex(load(path))
