"""Files that are either written whole or left as they were."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gpulp.errors import InputError


@contextlib.contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A draft beside the file takes its place at the end. A pipe is written directly."""
    try:
        target = Path(os.path.realpath(path))
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                yield file
            return
        draft = target.with_name(f".gpulp-{secrets.token_hex(8)}")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)!r}: {error.strerror}") from None


def require_writable(path: str, *inputs: str) -> None:
    """Before long work whose result would otherwise be lost."""
    folder, exists = os.path.dirname(os.path.realpath(path)), os.path.exists(path)
    if os.path.isdir(path):
        raise InputError(f"cannot write {path!r}: it is a folder")
    if exists and any(os.path.exists(other) and os.path.samefile(path, other) for other in inputs):
        raise InputError(f"cannot write {path!r}: it is the input file")
    if not os.access(path if exists else folder, os.W_OK):
        raise InputError(f"cannot write {path!r}: its folder is missing, or it is read-only")
