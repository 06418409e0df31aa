"""Reading a model from a file."""

import os
import re
import warnings
from typing import TYPE_CHECKING, Any

from gpulp.errors import InputError, InputWarning
from gpulp.formats.lp import read_lp
from gpulp.formats.lp_tokens import header_of
from gpulp.formats.matlab import is_matlab
from gpulp.formats.mps import read_mps
from gpulp.formats.names import restore_names
from gpulp.formats.text import Source, as_source, load, load_bytes
from gpulp.interval.rounding import standard_environment

if TYPE_CHECKING:
    from gpulp.model.system import Problem

# Of SDPA's first line that is no comment: the number of variables, and perhaps a remark.
_COUNT = re.compile(r"[\s({]*[+-]?[0-9]+[\s,)}]*(=.*|\b[A-Za-z][^<>=:]*)?")


def read(path: str | os.PathLike[str]) -> Any:
    """Read a program, plain or gzipped. The format is told by the content.

    Parameters
    ----------
    path : str or path
        "-" is standard input. A malformed file raises an `InputError` that names the line, and a
        reading on which writers disagree gives an `InputWarning`.

    Returns
    -------
    LinearProgram or ConicProgram
        The first from MPS and CPLEX LP, the second from sparse SDPA, CBF and SeDuMi's MATLAB files.
        Every number is exactly as it was written.
    """
    name, data = load_bytes(path)
    if is_matlab(data):
        from gpulp.formats.sedumi import read_sedumi

        return read_sedumi(name, data)
    source = as_source(name, data)
    del data
    if reader := _conic_reader(source):
        return reader(source).read()
    draft, notes = (read_lp if _is_lp(source) else read_mps)(source)
    restore_names(draft, source.lines)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return draft.program()


def _conic_reader(source: Source) -> Any:
    lines = map(str.strip, source.lines)
    first = next((line for line in lines if line and line[0] not in '*"#'), "")
    name = source.name.lower().removesuffix(".gz")
    if first.partition("#")[0].strip().upper() == "VER":
        from gpulp.formats.cbf import CbfReader

        return CbfReader
    if _COUNT.fullmatch(first[:500]):
        from gpulp.formats.sdpa import SdpaReader

        return SdpaReader
    for suffix, start in ((".cbf", "VER"), (".dat-s", "the number of variables")):
        if (
            first
            and name.endswith(suffix)
            and not (_is_lp(source) or first.startswith(("NAME", "ROWS")))
        ):
            line = next((k for k, text in enumerate(source.lines, 1) if text.strip() == first), 1)
            raise InputError(f"{source.place(line)}: a {suffix} file begins with {start}")
    return None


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
