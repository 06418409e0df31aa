"""Numbers and results, for a terminal and for JSON."""

import decimal
import json
import math
import sys
from enum import IntEnum
from fractions import Fraction
from typing import Any

from gpulp.errors import InputError
from gpulp.formats.literals import BadLine, parse_number
from gpulp.model.display import as_text


class Exit(IntEnum):
    PROVEN = 0
    INCONCLUSIVE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def exit_status(result: Any) -> Exit:
    if result.interrupted:
        return Exit.INTERRUPTED
    return Exit.INCONCLUSIVE if result.status == "inconclusive" else Exit.PROVEN


def read_amount(text: str, option: str) -> decimal.Decimal:
    """Exactly as it is written."""
    try:
        amount = parse_number(text)
    except BadLine as error:
        raise InputError(f"{option}: {error}") from None
    if amount < 0 or not amount.is_finite():
        raise InputError(f"{option} must be a finite number of at least 0, not {text}")
    return amount


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(_without_infinities(fields), allow_nan=False))


def _without_infinities(value: Any) -> Any:
    """JSON has none, so they become null."""
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_quotient(value: Fraction) -> str:
    """p/q. Decimal has no limit on digits, as str has."""
    return f"{decimal.Decimal(value.numerator)}/{decimal.Decimal(value.denominator)}"


def print_table(rows: list[tuple[str, str]]) -> None:
    text = as_text(rows)
    # A name from a file may not exist in the terminal's encoding.
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
