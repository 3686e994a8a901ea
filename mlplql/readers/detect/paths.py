"""Are these lines or cells paths, such as a > b > c, A-B-C or eat|walk?"""

import re
from collections.abc import Collection

_MARKS = ("-->", "->", "=>", "→", ">>", ">", "|", "--", "-", "–", "/", "_", ":")
_ALSO_IN_WORDS = "-–/_:"
DATE_OR_TIME = r"\d{1,4}([-/:])(\d\d?|[A-Za-z]{3})\1\d{2,4}|\d{4}([-/])\d\d?\3\d\d?"


def path_separator(texts: list[str], known: Collection[str]) -> tuple[str | None, bool]:
    """The mark that always stands between two symbols, and whether that is proven.

    It is not if no text has more than two parts: C>T may be a step, or one symbol.
    """
    texts = [text.strip().strip('"') for text in texts[:2000]]
    for mark in _MARKS:
        if sum(mark in text for text in texts) < len(texts) / 3 or any(mark in s for s in known):
            continue
        paths = [[part.strip() for part in text.split(mark)] for text in texts]
        if len(paths) == 1 and len(texts[0]) > 50_000:
            paths[0].pop()  # the sample ends anywhere
        symbols = {symbol for path in paths for symbol in path}
        if len(symbols) < 2 or not all(re.search(r"[^\W_]", symbol) for symbol in symbols):
            continue
        if any(symbol[0] in mark or symbol[-1] in mark for symbol in symbols):
            continue
        # A symbol may be a phrase, but not one that is made of other symbols.
        is_arrow = mark not in ("|", "--", *_ALSO_IN_WORDS) and f" {mark} " in "".join(texts)
        if not is_arrow and any(" " in s and symbols.intersection(s.split()) for s in symbols):
            continue
        longest = max(map(len, paths))
        if mark in _ALSO_IN_WORDS or mark == "--":
            if longest > 2 and _are_states(paths, texts):
                return mark, True
        else:
            return mark, longest > 2 or len(texts) == 1 or f" {mark} " in texts[0]
    return None, False


def _are_states(paths: list[list[str]], texts: list[str]) -> bool:
    """And not the fields of a date or a name, nor the pieces of an alignment between its gaps."""
    places: dict[str, set[int]] = {}
    for path in paths:
        for k, symbol in enumerate(path):
            places.setdefault(symbol, set()).add(k)
    if any(re.fullmatch(DATE_OR_TIME, text) for text in texts) and len(set(map(len, paths))) == 1:
        return False
    if all(len(symbol) == 1 for symbol in places):
        return True
    if re.fullmatch("(?i)[ACGTUN]+|[01]+", "".join(places)):
        return False
    recurring = sum(len(own) > 1 for own in places.values())
    return (
        recurring > 0 and len(places) <= 0.7 * sum(map(len, paths)) and recurring >= len(places) / 3
    )
