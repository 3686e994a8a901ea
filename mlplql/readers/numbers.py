"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import re
from decimal import Decimal

_NUMBER = re.compile(
    r"[-+−]?(?=[.,]?[0-9])[0-9.,]*([ '\u202f\u2009\u2019][0-9]{3}[0-9.,]*)*([eE][+-]?[0-9]+)?"
)


def read_number(text: str, decimal: str) -> Decimal:
    """With the given decimal mark. Raises ValueError."""
    group = "[ '\u202f\u2009\u2019" + ("," if decimal == "." else ".") + "]"
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    pattern = rf"([+-]?(?:{whole}))(?:[{decimal}]([0-9]*))?([eE][+-]?[0-9]{{1,3}})?"
    match = re.fullmatch(pattern, text.replace("−", "-"))
    if not match or not (match[1].lstrip("+-") or match[2]):
        raise ValueError(text)
    return Decimal(f"{re.sub(group, '', match[1])}.{match[2] or 0}{match[3] or ''}")


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(text) is not None
