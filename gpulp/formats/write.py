"""Writing a model, so that it reads back as exactly the same problem."""

import functools
import gzip
import os
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from math import inf

from gpulp.errors import InputError
from gpulp.formats.literals import BadLine, is_huge, parse_exact
from gpulp.formats.names import comments, plain_names
from gpulp.formats.output import atomic_file
from gpulp.interval.rounding import standard_environment
from gpulp.model.edits import triples
from gpulp.model.program import LinearProgram, data_of

Number = Fraction | float

_LINE = 200


@standard_environment
def write(lp: LinearProgram, path: str | os.PathLike[str]) -> None:
    """Write a file that reads back as exactly the same problem, whole or not at all.

    Parameters
    ----------
    lp : LinearProgram
        Without intervals.
    path : str or path
        CPLEX LP or free MPS, as it ends in .lp or .mps, with .gz after that to compress.
    """
    if data_of(lp).uncertain:
        raise InputError("a model file cannot hold intervals")
    name = os.fsdecode(path).lower() if isinstance(path, str | os.PathLike) else ""
    if not name.removesuffix(".gz").endswith((".lp", ".mps")):
        raise InputError(f"path must end in .lp or .mps, with or without .gz, not {path!r:.60}")
    model = _Model(lp)
    lines = model.lp_lines() if name.removesuffix(".gz").endswith(".lp") else model.mps_lines()
    content = "".join(f"{line}\n" for line in lines).encode("ascii")
    with atomic_file(path) as file:
        file.write(gzip.compress(content, 6, mtime=0) if name.endswith(".gz") else content)


@functools.lru_cache(2**16)
def _literal(value: Number, bound: bool = False) -> str:
    """A decimal if there is one. Else p/q, as for a bound that would pass for infinite."""
    if abs(value) == inf:
        return f"{value:+}"
    p, q = value.as_integer_ratio()
    places, text = q.bit_length(), f"{Decimal(p)}/{Decimal(q)}"
    if 10**places % q == 0:
        sign, digits, _ = Decimal(p * 10**places // q).as_tuple()
        kept = len(bytes(digits).rstrip(b"\0")) or 1
        decimal = Decimal((sign, digits[:kept], len(digits) - kept - places if p else 0))
        if not (bound and is_huge(decimal)):
            text = f"{decimal:f}" if -7 < decimal.adjusted() < 16 else f"{decimal:e}"
    try:
        parse_exact(text)
    except BadLine as error:
        raise InputError(f"a number cannot be written: {error}") from None
    return text


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) > _LINE:
            yield line
            line = ""
        line += f" {word}"
    yield line


class _Model:
    def __init__(self, lp: LinearProgram) -> None:
        data, self.lp = data_of(lp), lp
        self.rows, self.columns = plain_names(lp.row_names, "r"), plain_names(lp.col_names, "x")
        self.c, [self.offset] = data.c.exact(), data.offset.exact()
        self.row_sides = list(zip(data.row_lower.exact(), data.row_upper.exact(), strict=True))
        self.col_sides = list(zip(data.col_lower.exact(), data.col_upper.exact(), strict=True))
        i, j, values = triples(data.matrix, data.entries)
        # Equal entries share one object, and a Fraction is slow to hash.
        exact = values.exact()
        texts = {key: _literal(value) for key, value in {id(v): v for v in exact}.items()}
        self.entries = list(zip(i.tolist(), j.tolist(), (texts[id(v)] for v in exact), strict=True))

    def comments(self, mark: str, name: str) -> Iterator[str]:
        lp = self.lp
        for kind, given, plain in (
            ("model", [lp.name], [name]),
            ("row", lp.row_names, self.rows),
            ("column", lp.col_names, self.columns),
        ):
            yield from (f"{mark} {comment}" for comment in comments(kind, given, plain))

    def lp_lines(self) -> Iterator[str]:
        def term(text: str, name: str) -> str:
            return f"{'-' if text[0] == '-' else '+'} {text.lstrip('-')} {name}".rstrip()

        yield from self.comments("\\", "")
        yield "Maximize" if self.lp.maximize else "Minimize"
        # Every column is here, since the order in which they first occur is theirs.
        constant = [term(_literal(self.offset), "")] * bool(self.offset)
        yield from _wrapped(["obj:", *map(term, map(_literal, self.c), self.columns), *constant])
        yield "Subject To"
        sums: list[list[str]] = [[] for _ in self.rows]
        for i, j, text in self.entries:
            sums[i].append(term(text, self.columns[j]))
        for name, terms, (lower, upper) in zip(self.rows, sums, self.row_sides, strict=True):
            first, *rest = terms or [f"0 {self.columns[0]}" if self.columns else "0"]
            lo, hi = _literal(lower, True), _literal(upper, True)
            right = f"= {lo}" if lower == upper else f">= {lo}" if upper == inf else f"<= {hi}"
            left = f"{lo} <= " if lower != upper and lower != -inf and upper != inf else ""
            *body, last = f"{name}: {left}{first}", *rest
            yield from _wrapped([*body, f"{last} {right}"])
        yield "Bounds"
        for name, (lower, upper) in zip(self.columns, self.col_sides, strict=True):
            if (lower, upper) != (0, inf):
                yield f" {_literal(lower, True)} <= {name} <= {_literal(upper, True)}"
        if self.lp.integrality.any():
            yield "General"
            yield from _wrapped(self.columns[j] for j in self.lp.integrality.nonzero()[0])
        yield "End"

    def mps_lines(self) -> Iterator[str]:
        name = self.lp.name and plain_names([self.lp.name], "model")[0]
        yield from self.comments("*", name)
        yield from (
            f"NAME {name}".rstrip(),
            *["OBJSENSE", " MAX"] * self.lp.maximize,
            "ROWS",
            " N obj",
        )
        right, ranges = [f" RHS obj {_literal(-self.offset)}"] * bool(self.offset), []
        for row, given, (lower, upper) in zip(
            self.rows, self.lp.row_names, self.row_sides, strict=True
        ):
            if lower > upper:
                raise InputError(f"MPS cannot hold row {given!r}, whose bounds cross: write .lp")
            kind = "E" if lower == upper else "L" if lower == -inf and upper != inf else "G"
            yield f" {kind} {row}"
            if side := upper if kind == "L" else lower:
                right.append(f" RHS {row} {_literal(side, True)}")
            if kind == "G" and upper != inf:
                ranges.append(f" RNG {row} {_literal(upper - lower, True)}")
        yield "COLUMNS"
        lines = [
            [f" {column} obj {_literal(cost)}"]
            for column, cost in zip(self.columns, self.c, strict=True)
        ]
        for i, j, text in self.entries:
            lines[j].append(f" {self.columns[j]} {self.rows[i]} {text}")
        for own, integer in zip(lines, self.lp.integrality.tolist(), strict=True):
            yield from (
                [" MARKER 'MARKER' 'INTORG'", *own, " MARKER 'MARKER' 'INTEND'"] if integer else own
            )
        yield from ("RHS", *right, *["RANGES"] * bool(ranges), *ranges, "BOUNDS")
        for column, (lower, upper), integer in zip(
            self.columns, self.col_sides, self.lp.integrality, strict=True
        ):
            # Both sides, where a reader might choose its own for a missing one.
            if lower != 0 or upper < 0 or integer:
                yield (
                    f" MI BND {column}"
                    if lower == -inf
                    else f" LO BND {column} {_literal(lower, True)}"
                )
            if upper != inf or integer or lower == -inf:
                yield (
                    f" PL BND {column}"
                    if upper == inf
                    else f" UP BND {column} {_literal(upper, True)}"
                )
        yield "ENDATA"
