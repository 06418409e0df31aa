"""Numbers and results, for a terminal and for JSON."""

import decimal
import json
import math
import sys
from enum import IntEnum
from typing import Any

from gpulp.interval.rounding import standard_environment

_DIGITS = 16


class Exit(IntEnum):
    PROVEN = 0
    INCONCLUSIVE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def digits_below(bound: float, digits: int = _DIGITS) -> str:
    """A decimal that is no greater than the bound."""
    return _digits(bound, digits, decimal.ROUND_FLOOR)


def digits_above(bound: float, digits: int = _DIGITS) -> str:
    """A decimal that is no less than the bound."""
    return _digits(bound, digits, decimal.ROUND_CEILING)


@standard_environment
def _digits(bound: float, digits: int, rounding: str) -> str:
    if math.isinf(bound):
        return f"{bound:+}"
    context = decimal.Context(prec=digits, rounding=rounding, traps=[])
    value = context.normalize(decimal.Decimal.from_float(bound))
    return f"{value:f}" if -5 <= value.adjusted() < digits else f"{value:e}"


def print_json(fields: dict[str, Any]) -> None:
    """JSON has no infinity, so that becomes null."""
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
    }
    print(json.dumps(finite, allow_nan=False))


def print_table(rows: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    text = "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
    # A name from a file may not exist in the terminal's encoding.
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
