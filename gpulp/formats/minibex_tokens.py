"""The tokens of a Minibex file."""

import re

from gpulp.formats.literals import BadLine
from gpulp.formats.text import quoted

# Tokens that loops and calls may read again.
MAX_REPEATED = 10**6

_TOKEN = re.compile(
    r"(\s+|//.*|/\*(?s:.*?)\*/)"
    r"|((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|[<>=]=|(?!/\*)[-+*/^()\[\],;:<>=])"
)
_KEYWORDS = frozenset(
    (
        "constants",
        "variables",
        "function",
        "return",
        "minimize",
        "constraints",
        "for",
        "in",
        "end",
        "oo",
    )
)


class Tokens:
    """Keywords are in lower case, and the empty token ends the file."""

    def __init__(self, lines: list[str]) -> None:
        self._text = "\n".join(lines)
        self._words: list[str] = []
        self._lines: list[int] = []
        self.position, self.line, self._repeated, self._start = 0, 1, 0, 0

    def scan(self) -> None:
        offset = 0
        while offset < len(self._text):
            if not (match := _TOKEN.match(self._text, offset)):
                unclosed = self._text.startswith("/*", offset)
                raise BadLine(
                    "a comment is not closed"
                    if unclosed
                    else f"unexpected {quoted(self._text[offset])}"
                )
            if word := match[2]:
                self._words.append(word.lower() if word.lower() in _KEYWORDS else word)
                self._lines.append(self.line)
            self.line, offset = self.line + match[0].count("\n"), match.end()
        self._words.append("")
        self._lines.append(self._lines[-1] if self._lines else 1)

    def peek(self) -> str:
        return self._words[self.position]

    def take(self) -> str:
        word, self.line = self.peek(), self._lines[self.position]
        self.position += bool(word)
        return word

    def accept(self, *words: str) -> bool:
        """Takes these words if they all come next."""
        found = tuple(self._words[self.position : self.position + len(words)]) == words
        for _ in words if found else ():
            self.take()
        return found

    def accept_word(self, *words: str) -> bool:
        """Takes one of these if a name follows. Otherwise it is a name itself."""
        after = self._words[min(self.position + 1, len(self._words) - 1)]
        found = self.peek().lower() in words and after.isidentifier() and after not in _KEYWORDS
        return found and bool(self.take())

    def expect(self, *allowed: str) -> str:
        if self.peek() not in allowed:
            raise self._unexpected(
                " or ".join(map(quoted, allowed)) if all(allowed) else "the end of the file"
            )
        return self.take()

    def at_number(self) -> bool:
        return self.peek()[:1] in tuple("0123456789.")

    def name(self, wanted: str = "a name") -> str:
        if self.peek() in _KEYWORDS or self.at_number() or not re.fullmatch(r"\w+", self.peek()):
            raise self._unexpected(wanted)
        return self.take()

    def starts_list(self) -> bool:
        """Whether a bracket opens here that holds a separator of its own."""
        depth = 0
        for k in range(self.position, len(self._words)):
            depth += (self._words[k] in ("(", "[")) - (self._words[k] in (")", "]"))
            if depth <= 0 or (depth == 1 and self._words[k] in (";", ",")):
                return depth == 1 and self.peek() == "("
        return False

    def go_to(self, position: int) -> None:
        self._repeated += 10 + (self.position - self._start)
        self._start = position
        if self._repeated > MAX_REPEATED:
            raise BadLine(f"loops and calls expand to more than the limit of {MAX_REPEATED} tokens")
        self.position = position

    def skip_block(self) -> None:
        """Goes past the `end` of the present loop or function."""
        depth = 1
        while depth:
            if not self.peek():
                raise self._unexpected("'end'")
            depth += {"for": 1, "end": -1}.get(self.take(), 0)
        self.accept(";")

    def _unexpected(self, wanted: str) -> BadLine:
        before, word = self._words[self.position - 1][:1], self.take()
        if not word:
            return BadLine(f"expected {wanted}, but the file ends; it may be cut short")
        comma = word == "," and before.isdigit() and self.at_number()
        return BadLine(
            f"expected {wanted}, found {quoted(word)}"
            + "; write a decimal point and no commas" * comma
        )
