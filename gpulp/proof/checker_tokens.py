"""The words and numbers of a certificate."""

import re
from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq, mpz

# gmpy2's mpq.
Rational = Any
Form = dict[int, Rational]

MAX_DIGITS = 10**7
_NUMBER = re.compile(r"([+-]?)(?:([0-9]+)/0*([1-9][0-9]*)|(?=\.?[0-9])([0-9]*+)\.?([0-9]*+))")


class Invalid(Exception):
    """The certificate is not well formed, or does not prove what it claims."""


class Tokens:
    def __init__(self, lines: list[str]) -> None:
        self.line = 1
        self._words = self._scan(lines)
        self._ahead: str | None = None

    def _scan(self, lines: list[str]) -> Iterator[str]:
        for number, text in enumerate(lines, 1):
            for word in () if text.lstrip().startswith("%") else text.split():
                self.line = number
                yield word

    def peek(self) -> str:
        """Empty at the end."""
        if self._ahead is None:
            self._ahead = next(self._words, "")
        return self._ahead

    def word(self, *allowed: str) -> str:
        word, self._ahead = self.peek(), None
        if not word:
            raise Invalid("the certificate ends too soon")
        if allowed and word not in allowed:
            raise Invalid(f"expected {' or '.join(allowed)}, found {word!r:.40}")
        return word

    def integer(self, limit: int = 10**12) -> int:
        word = self.word()
        if not (word.isascii() and word.isdigit() and len(word) < 20 and int(word) < limit):
            raise Invalid(f"expected a whole number below {limit}, found {word!r:.40}")
        return int(word)

    def number(self) -> Rational:
        word = self.word()
        if len(word) > MAX_DIGITS:
            raise Invalid(f"a number is longer than the limit of {MAX_DIGITS} characters")
        if not (match := _NUMBER.fullmatch(word)):
            raise Invalid(f"expected an integer, a decimal or p/q, found {word!r:.40}")
        sign, p, q, whole, places = match.groups()
        value = (
            mpq(mpz(p, 10), mpz(q, 10))
            if p
            else mpq(mpz(whole + places, 10), mpz(10) ** len(places))
        )
        return -value if sign == "-" else value

    def form(self, limit: int) -> Form:
        """A sparse vector, without its zeros."""
        terms: Form = {}
        for _ in range(self.integer()):
            if (index := self.integer(limit)) in terms:
                raise Invalid(f"index {index} occurs twice")
            terms[index] = self.number()
        return {index: value for index, value in terms.items() if value}
