"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from mlplql.options.mentions import opt
from mlplql.text import quoted

if TYPE_CHECKING:
    from decimal import Decimal

_NUMBER = r"[-+−]?(?=[.,]?[0-9])[0-9.,]*([ '\u202f\u2009\u2019][0-9]{3}[0-9.,]*)*([eE][+-]?[0-9]+)?"


@cache
def _patterns(decimal: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    group = "[ '\u202f\u2009\u2019" + ("," if decimal == "." else ".") + "]"
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    number = rf"([+-]?(?:{whole}))(?:[{decimal}]([0-9]*))?([eE][+-]?[0-9]{{1,3}})?"
    return re.compile(number), re.compile(group)


def read_number(text: str, decimal: str) -> "Decimal":
    """With the given decimal mark. Raises ValueError."""
    from decimal import Decimal

    number, group = _patterns(decimal)
    match = number.fullmatch(text.replace("−", "-"))
    if not match or not (match[1].lstrip("+-") or match[2]):
        raise ValueError(text)
    return Decimal(f"{group.sub('', match[1])}.{match[2] or 0}{match[3] or ''}")


def one_number(text: str, decimal_marks: str) -> float:
    """With any of the marks, if they agree. Raises ValueError, with what is wrong."""
    readings = set()
    for mark in decimal_marks:
        with suppress(ValueError):
            readings.add(float(read_number(text, mark)))
    if len(readings) > 1:
        raise ValueError(
            f"{quoted(text)} reads two ways; say {opt.decimal('.')} or {opt.decimal(',')}"
        )
    if not readings:
        comma = f" (with a decimal comma, say {opt.decimal(',')})" if is_number(text) else ""
        raise ValueError(f"{quoted(text)} is not a number{comma}")
    return readings.pop()


def is_number(text: str) -> bool:
    """With either decimal mark."""
    is_plain = text.isascii() and text.replace(".", "", 1).isdigit()
    return is_plain or re.fullmatch(_NUMBER, text) is not None


# The cells of a matrix.

_NOTHING = frozenset(["", "-", "--", "–", "—", "−", ".", "·"])
_ENTRY = r"(<)? ?([^/%()*]+?)(?: ?/ ?([0-9]{1,15}))?\s?(%)?\**(?: ?\(.*\))?"


def is_nothing(text: str) -> bool:
    """A blank, or a dash in its place."""
    return text in _NOTHING


def is_entry(text: str) -> bool:
    """A number, 12%, 1/3 or <0.1; perhaps with its standard error in brackets."""
    return is_number(text) or bool((match := re.fullmatch(_ENTRY, text)) and is_number(match[2]))


def read_entry(text: str, decimal: str) -> "tuple[float, Decimal | None]":
    """Its value, with 12% as 12; and the number as printed, unless it is an exact fraction.

    Raises ValueError.
    """
    if not (match := re.fullmatch(_ENTRY, text)):
        raise ValueError(text)
    below, number, denominator = match[1], read_number(match[2], decimal), match[3]
    if (below and number > 1) or (denominator and not int(denominator)):
        raise ValueError(text)  # "<5" hides a count, where "<0.1" rounds to 0
    if denominator:
        return float(number) / int(denominator), None
    return 0.0 if below else float(number), number
