"""Numbers in files, read exactly."""

import re
import sys
from decimal import Decimal

from gpulp.formats.text import quoted

MAX_DIGITS = 2000
# The smallest positive double is about 5e-324.
MIN_EXPONENT = -1000

_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdD]([+-]?[0-9]+))?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]*,[0-9.,]+(?:[eE][+-]?[0-9]+)?")
_LARGEST = Decimal.from_float(sys.float_info.max)


class BadLine(Exception):
    """What is wrong with the line that is being read. The reader adds the place."""


def parse_number(token: str) -> Decimal:
    """The exact value of a decimal literal, or an infinity. Fortran's D exponent is allowed."""
    if len(token) > MAX_DIGITS:
        raise BadLine(f"{quoted(token)} is longer than the limit of {MAX_DIGITS} characters")
    match = _NUMBER.fullmatch(token)
    if match is None:
        if _INFINITY.fullmatch(token):
            return Decimal(token)
        hint = "; write a decimal point and no commas" if _DECIMAL_COMMA.fullmatch(token) else ""
        raise BadLine(f"{quoted(token)} is not a number{hint}")
    digits, exponent = Decimal(match[1]), int(match[2] or 0)
    if not digits:
        return Decimal(0)
    if MIN_EXPONENT <= digits.adjusted() + exponent <= _LARGEST.adjusted():
        value = Decimal(f"{match[1]}e{exponent}") if exponent else digits
        if value.copy_abs() <= _LARGEST:
            return value
    raise BadLine(f"{quoted(token)} is outside the range of a double")


def is_number(token: str) -> bool:
    return bool(_NUMBER.fullmatch(token) or _INFINITY.fullmatch(token))
