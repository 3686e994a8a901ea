"""Names and lists as they appear in messages."""

import re
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Text from the data with control characters spelled out, so a terminal cannot obey it."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str, width: int = 40) -> str:
    """The user's text for a message: printable, in quotes, and cut to `width` characters."""
    return "'" + printable(text if len(text) <= width else text[: width - 3] + "...") + "'"


def listing(names: Iterable[str], most: int = 8, *, total: int | None = None) -> str:
    """With `total`, the names are only the first of that many."""
    items = list(names)
    shown, more = (
        ", ".join(map(printable, items[:most])),
        (total or len(items)) - min(most, len(items)),
    )
    return f"{shown} and {more:,} more" if more else shown


def counted(number: int, noun: str) -> str:
    """As in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def unknown(kind: str, name: str, known: Sequence[str]) -> str:
    """'unknown model ...; did you mean ...?', or the choices when nothing is close."""
    from difflib import get_close_matches

    folded = {choice.casefold(): choice for choice in known[:2000]}
    close = get_close_matches(name.casefold(), folded, n=1)
    start = f"unknown {kind} {quoted(name)}"
    if close:
        return f"{start}; did you mean {quoted(folded[close[0]])}?"
    return f"{start}; the choices are {listing(known, 16)}" if known else start


def natural_order(names: Iterable[str]) -> list[str]:
    """Numbers by value, and other names with their digit runs by value: s2 before s10."""
    items = list(names)
    if all(re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", name) for name in items):
        return sorted(items, key=lambda name: (float(name.replace(",", ".")), name))

    def key(name: str) -> tuple[list[int | str], str]:
        parts = re.split(r"([0-9]+)", name.casefold())
        return [int(part) if k % 2 else part for k, part in enumerate(parts)], name

    return sorted(items, key=key)
