"""Names that a format cannot hold. A file gives them plain ones, and keeps them in comments."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence

from gpulp.formats.draft import Draft
from gpulp.formats.lp_tokens import header_of

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_.,()#@]{0,199}(\[[A-Za-z0-9_,.]{0,50}\])?")
_RESERVED = re.compile(
    r"inf|infinity|nan|free|e[0-9]*|subject|such|lazy|user|obj|marker|name|rows|columns|rhs|bnd|rng|ranges"
    r"|endata|objsense?|objname|q(section|matrix|uadobj|cmatrix)|csection|sets|gencons|pwlcon|lazycons|usercuts|indicators",
    re.IGNORECASE,
)
_COMMENT = re.compile(r'[*\\] gpulp-name (model|row|column) ([0-9]{1,10}) (".*")\s*')


def plain_names(names: Sequence[str], prefix: str) -> list[str]:
    """Distinct, and the same as given wherever that can be."""
    taken, plain = set(names), []
    used: set[str] = set()
    for k, name in enumerate(names):
        if (
            name in used
            or not _PLAIN.fullmatch(name)
            or _RESERVED.fullmatch(name)
            or header_of(name)
        ):
            name = f"{prefix}{k}"
            while name in taken:
                name += "_"
        used.add(name)
        plain.append(name)
    return plain


def comments(kind: str, names: Sequence[str], plain: Sequence[str]) -> Iterator[str]:
    for k, (name, written) in enumerate(zip(names, plain, strict=True)):
        if name != written:
            yield f"gpulp-name {kind} {k} {json.dumps(name)}"


def restore_names(draft: Draft, lines: list[str]) -> None:
    """From the comments at the top of a file."""
    model = [draft.name]
    draft.row_names, draft.col_names = draft.row_names or list(draft.rows), list(draft.columns)
    for line in lines:
        if line.strip() and line[0] not in "*\\":
            break
        if match := _COMMENT.fullmatch(line):
            names = {"model": model, "row": draft.row_names, "column": draft.col_names}[match[1]]
            with contextlib.suppress(ValueError, IndexError):
                names[int(match[2])] = json.loads(match[3])
    draft.name = model[0]
