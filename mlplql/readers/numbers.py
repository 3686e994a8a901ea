"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from mlplql.options.mentions import opt
from mlplql.text import quoted

if TYPE_CHECKING:
    from decimal import Decimal

_NUMBER = re.compile(
    r"[-+−]?(?=[.,]?[0-9])[0-9.,]*([ '\u202f\u2009\u2019][0-9]{3}[0-9.,]*)*([eE][+-]?[0-9]+)?"
)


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
    return _NUMBER.fullmatch(text) is not None
