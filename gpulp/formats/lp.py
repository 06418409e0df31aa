"""The CPLEX LP reader. docs/formats.md states its conventions."""

import functools
import re
from decimal import Decimal
from fractions import Fraction

from gpulp._native import Scanner
from gpulp.errors import InputError
from gpulp.formats.draft import INFINITY, MINUS_INFINITY, ZERO, Draft, Exact
from gpulp.formats.literals import BadLine, is_huge, negated, parse_exact, parse_plain, total
from gpulp.formats.lp_tokens import Token, header_of, tokens_of
from gpulp.formats.text import Source, quoted

_ONE = Decimal(1)
# From here on, a sum is worth the scanner.
_MANY_TERMS = 3
_INFINITIES = ("inf", "infinity")
# A line of the Bounds section with a name between two numbers, or with one of them on its right.
_PLAIN_BOUND = re.compile(r" *(?:(\S+) <= )?(\S+) ([<>])= (\S+) *")
_UNSUPPORTED = {
    "semi": "semi-continuous variables",
    "sos": "special ordered sets",
    "other": "lazy, general and piecewise linear constraints",
    "[": "quadratic terms",
    "^": "quadratic terms",
    "->": "indicator constraints",
}


def read_lp(source: Source) -> tuple[Draft, list[str]]:
    """The model, and warnings about readings that its writer may not have meant."""
    reader = _Reader(source)
    try:
        return reader.read(), list(reader.warnings.values())
    except BadLine as error:
        raise InputError(f"{source.place(reader.last.line)}: {error}") from None


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.draft = source, Draft()
        self.warnings: dict[str, str] = {}
        self.stream = tokens_of(source.lines)
        self.last = self.next = next(self.stream)
        self.after = next(self.stream, self.next)
        self.number = functools.cache(parse_exact)
        self.negated = functools.cache(negated)
        self.plain_number = functools.cache(parse_plain)
        self.scanner = Scanner(source.lines, self.draft, header_of)
        self.labels: list[str | None] = []
        self.has_lower: set[int] = set()
        self.binary: set[int] = set()
        self.upper_lines: dict[int, int] = {}

    def take(self) -> Token:
        self.last, self.next, self.after = self.next, self.after, next(self.stream, self.after)
        return self.last

    def go_to(self, line: int, offset: int) -> None:
        """Past what a shortcut has read. The line counts from 0."""
        self.stream = tokens_of(self.source.lines, (line, offset))
        self.last = Token("skipped", "", line + bool(offset))
        self.next = next(self.stream)
        self.after = next(self.stream, self.next)

    def take_shortcut(self, section: str) -> bool:
        """Reads plain lines, if the next token starts one. Returns whether there were any."""
        first = self.next.line - 1
        if self.last.line > first or section not in ("rows", "bounds", "general", "binary"):
            return False
        if section == "rows":
            line = self.scanner.lp_rows(first, self.labels)
        else:
            line = (
                self.read_plain_bounds(first)
                if section == "bounds"
                else self.read_plain_names(first, section)
            )
        if line > first:
            self.go_to(line, 0)
        return line > first

    def read_plain_bounds(self, first: int) -> int:
        draft, lines = self.draft, self.source.lines
        # The next line may go on with this one's relations.
        for line in range(first, len(lines) - 1):
            match = _PLAIN_BOUND.fullmatch(lines[line])
            if (
                not match
                or lines[line + 1].lstrip()[:1] in "<>=\\"
                or match[2].lower() in _INFINITIES
            ):
                return line
            column, right = draft.columns.get(match[2]), self.plain_number(match[4])
            left = match[1] and self.plain_number(match[1])
            if column is None or right is None or (match[1] and (left is None or match[3] == ">")):
                return line
            if match[3] == "<":
                draft.col_upper[column], self.upper_lines[column] = right, line + 1
            if match[3] == ">" or isinstance(left, Decimal):
                draft.col_lower[column] = left if isinstance(left, Decimal) else right
                self.has_lower.add(column)
        return max(first, len(lines) - 1)

    def read_plain_names(self, first: int, section: str) -> int:
        draft, lines = self.draft, self.source.lines
        for line in range(first, len(lines)):
            names = lines[line].split()
            if not all(map(draft.columns.__contains__, names)) or header_of(lines[line]):
                return line
            for column in map(draft.columns.__getitem__, names):
                draft.integrality[column] = True
                if section == "binary":
                    self.binary.add(column)
        return len(lines)

    def unexpected(self, wanted: str) -> BadLine:
        token = self.take()
        if token.kind == "eof":
            return BadLine(f"expected {wanted}, but the file ends; it may be cut short")
        if token.kind == "symbol" and token.text in _UNSUPPORTED:
            return BadLine(f"{_UNSUPPORTED[token.text]} ({token.text}) are not supported")
        found = "a new section" if token.kind == "section" else quoted(token.text)
        return BadLine(f"expected {wanted}, found {found}")

    def warn(self, kind: str, text: str, line: int) -> None:
        self.warnings.setdefault(kind, f"{self.source.place(line)}: {text}")

    def read(self) -> Draft:
        if self.next[:2] not in (("section", "min"), ("section", "max")):
            raise self.unexpected("Minimize or Maximize")
        self.draft.maximize = self.take().text == "max"
        self.label()
        self.draft.costs, self.draft.offset = self.expression(finite=True)
        handlers = {
            "rows": self.read_row,
            "bounds": self.read_bound,
            "general": self.read_integer,
            "binary": self.read_binary,
        }
        while self.next[:2] != ("section", "end"):
            if self.next.kind != "section":
                raise self.unexpected("End" if self.next.kind == "eof" else "+, - or a section")
            section = self.take().text
            while self.next.kind not in ("section", "eof"):
                if section in _UNSUPPORTED:
                    raise BadLine(f"{_UNSUPPORTED[section]} are not supported")
                if not self.take_shortcut(section):
                    handlers[section]()
        if self.after.kind != "eof":
            self.warn("trailing", "the text after End is ignored", self.after.line)
        self.finish()
        return self.draft

    def label(self) -> str | None:
        if self.next.kind not in ("name", "number") or self.after.text != ":":
            return None
        name, _ = self.take().text, self.take()
        return name

    def column(self) -> int:
        if self.next.kind != "name":
            raise self.unexpected("a variable")
        if (name := self.take().text) not in self.draft.columns:
            self.draft.add_column(name, integer=False)
        return self.draft.columns[name]

    def sign(self) -> bool:
        """Whether it is a minus."""
        negative = False
        while self.next.text in ("+", "-"):
            negative ^= self.take().text == "-"
        return negative

    def at_number(self) -> bool:
        return self.next.kind == "number" or (
            self.next.kind == "name" and self.next.text.lower() in _INFINITIES
        )

    def expression(self, finite: bool = False) -> tuple[dict[int, Exact], Exact]:
        """Its terms by column, and its constant."""
        terms: dict[int, Exact] = {}
        constant: Exact = ZERO
        first = self.next.kind in ("number", "name")
        while first or self.next.text in ("+", "-"):
            if len(terms) >= _MANY_TERMS:
                place = self.next.line - 1, self.next.offset
                if (after := self.scanner.lp_terms(*place, terms)) != place:
                    self.go_to(*after)
            first, negative, has_number = False, self.sign(), self.at_number()
            value = self.number(self.take().text) if has_number else _ONE
            value = self.negated(value) if negative else value
            has_column = not has_number or (self.next.kind == "name" and self.after.text != ":")
            if value in (INFINITY, MINUS_INFINITY) and (finite or has_column or terms or constant):
                raise BadLine("an infinity can only be a bound")
            if not has_column:
                constant = total(constant, value)
                continue
            if self.last.kind == "number" and self.next.text.lower() in ("e", "nan"):
                self.warn(
                    "glued", f"{quoted(self.next.text)} is read as a variable", self.next.line
                )
            column = self.column()
            terms[column] = total(terms[column], value) if column in terms else value
        if self.next.kind in ("number", "name") and self.next.line == self.last.line and terms:
            raise BadLine(f"a sign or a relation is missing before {quoted(self.take().text)}")
        return terms, constant

    def relation(self) -> int:
        """1 for >=, 0 for = and -1 for <=."""
        if self.next.kind != "relation":
            raise self.unexpected("<=, >= or =")
        text = self.take().text
        return (">" in text) - ("<" in text)

    def side(self) -> Exact:
        negative = self.sign()
        if not self.at_number():
            raise self.unexpected("a number")
        value = self.number(self.take().text)
        return self.as_bound(self.negated(value) if negative else value)

    def as_bound(self, value: Exact) -> Exact:
        if not is_huge(value):
            return value
        self.warn(
            "infinite",
            f"{value:e} is read as infinite, as is any bound from 1e20 on",
            self.last.line,
        )
        return INFINITY if value > 0 else MINUS_INFINITY

    def sides(self, found: list[tuple[int, Exact]]) -> tuple[Exact | None, Exact | None]:
        """From the relations of a sum or a variable to numbers."""
        if len(found) == 2 and found[0][0] * found[1][0] != -1:
            raise BadLine("the two relations must both be <= or both be >=")
        lower, upper = (next((v for s, v in found if s in (0, side)), None) for side in (1, -1))
        if lower == INFINITY or upper == MINUS_INFINITY:
            raise BadLine("a lower bound cannot be +inf, nor an upper one -inf")
        return lower, upper

    def read_row(self) -> None:
        draft, name = self.draft, self.label()
        (terms, constant), relation, found = self.expression(), self.relation(), []
        if not terms and (self.next.kind != "section" and self.sum_follows()):
            found.append((-relation, self.as_bound(constant)))
            terms, constant = self.expression(finite=True)
            if self.next.kind == "relation":
                found.append((self.relation(), self.side()))
        else:
            found.append((relation, self.side()))
        if (
            self.next.line == self.last.line
            and self.next.kind not in ("section", "eof")
            and self.after.text != ":"
        ):
            raise self.unexpected(
                "the end of the line after the right side, which must be one number"
            )
        if constant in (INFINITY, MINUS_INFINITY):
            raise BadLine("an infinity can only be a bound")
        if constant:
            text = "a constant beside the variables counts as written; HiGHS would drop it"
            self.warn("constant", text, self.last.line)
        lower, upper = self.sides(
            [(sense, total(value, negated(constant))) for sense, value in found]
        )
        row = len(self.labels)
        draft.row_lower.append(MINUS_INFINITY if lower is None else lower)
        draft.row_upper.append(INFINITY if upper is None else upper)
        for column, value in terms.items():
            draft.entries.add(row, column, value)
        self.labels.append(name)

    def sum_follows(self) -> bool:
        """After a constant and a relation: whether variables come next, and not a lone number."""
        rest = self.source.lines[self.next.line - 1].partition("\\")[0]
        tail = [token for token in tokens_of([f"x {rest}"]) if token.kind != "eof"]
        first = next((k for k, token in enumerate(tail) if token.kind == "relation"), 0)
        return any(
            t.kind == "relation" or (t.kind == "name" and t.text.lower() not in _INFINITIES)
            for t in tail[first + 1 :]
        )

    def read_bound(self) -> None:
        found: list[tuple[int, Exact]] = []
        if self.at_number() or self.next.text in ("+", "-"):
            value = self.side()
            found.append((-self.relation(), value))
        column = self.column()
        if not found and self.next.text.lower() == "free":
            self.take()
            found = [(1, MINUS_INFINITY), (-1, INFINITY)]
        elif not found or self.next.kind == "relation":
            found.append((self.relation(), self.side()))
        lower, upper = self.sides(found)
        if lower is not None:
            self.draft.col_lower[column] = lower
            self.has_lower.add(column)
        if upper is not None:
            self.draft.col_upper[column], self.upper_lines[column] = upper, self.last.line

    def read_integer(self) -> None:
        self.draft.integrality[self.column()] = True

    def read_binary(self) -> None:
        self.binary.add(column := self.column())
        self.draft.integrality[column] = True

    def finish(self) -> None:
        draft = self.draft
        for column in self.binary:
            draft.col_lower[column] = max(draft.col_lower[column], ZERO, key=_comparable)
            draft.col_upper[column] = min(draft.col_upper[column], _ONE, key=_comparable)
        for column, line in self.upper_lines.items():
            if draft.col_upper[column] < 0 and column not in self.has_lower:
                self.warn("negative", "a negative upper bound leaves the lower bound at 0", line)
        draft.row_names = [
            f"r{row}" if name is None else name for row, name in enumerate(self.labels)
        ]


def _comparable(value: Exact) -> Fraction | float:
    return float(value) if value in (INFINITY, MINUS_INFINITY) else Fraction(value)
