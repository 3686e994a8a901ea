"""Sequences as programs print them: Python and JSON lists, and R's vectors. They are held whole."""

import json
import re
from contextlib import suppress

from mlplql.errors import DataError
from mlplql.text import quoted

_QUOTED = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
_TOKEN = re.compile(
    rf"""np\.(?!array)\w+\((?P<scalar>{_QUOTED}|[^()]*)\)|(?P<unused>(?:dtype|shape)=(?:\([^()]*\)|[^\s,)]+))"""
    rf"""|(?P<open>(?:(?:np\.)?array|c|list)?\(|\[)|(?P<close>[\])])"""
    rf"""|(?P<item>{_QUOTED}|[^\s,()\[\]]+)"""
)


def _symbol(token: str) -> str:
    if token[:1] not in ("'", '"') or len(token) < 2 or token[-1] != token[0]:
        return "" if token == "None" else re.sub(r"^(-?\d+)(?:\.0*|L)$", r"\1", token)
    with suppress(ValueError):
        if "\\" in token:
            return str(json.loads(token)).encode(errors="replace").decode()
    return token[1:-1].strip()


def lists_in(text: str, name: str) -> list[list[str]]:
    """The innermost lists. "" is a missing value."""
    records: list[list[str]] = []
    depth, items, in_leaf = 0, list[str](), False
    for token in _TOKEN.finditer(text):
        problem = None
        if token["open"]:
            problem = "a list holds both symbols and lists" if items else None
            depth, in_leaf = depth + 1, True
        elif token["close"]:
            problem = "a bracket closes that never opened" if not depth else None
            if in_leaf:
                records.append(items)
            depth, items, in_leaf = depth - 1, [], False
        elif token[0] == "...":
            problem = "the list was printed with a part left out"
        elif not token["unused"]:
            problem = None if in_leaf else f"{quoted(token[0])} stands outside the innermost lists"
            items.append(_symbol(token["scalar"] or token[0]))
        if problem:
            line = text.count("\n", 0, token.start()) + 1
            raise DataError(f"{name}, line {line:,}: {problem}; write one sequence a line")
    if depth:
        raise DataError(f"{name}: a bracket opens and never closes; is the file whole?")
    return records


def vectors_in(text: str, name: str) -> list[list[str]]:
    """Each line begins with the place of its first item, which is checked."""
    records: list[list[str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.match(r"\s*\[(\d{1,15})\] ", line):
            if match[1] == "1":
                records.append([])
            if not records or int(match[1]) != len(records[-1]) + 1:
                raise DataError(
                    f"{name}, line {number:,}: the items before this line do not add up to "
                    f"[{match[1]}]; in R, write the vector with writeLines()"
                )
            tokens = re.findall(rf"{_QUOTED}|\S+", line[match.end() :])
            records[-1] += (_symbol(token) if token[0] == '"' else token for token in tokens)
        elif not re.match(r"\s*(\Z|\x1a|(\d+ )?Levels:|\[\[\d+\]\]|\$\S|>( |\Z))", line):
            raise DataError(
                f"{name}, line {number:,}: {quoted(line.strip())} is no part of a printed vector; "
                "in R, write the vector with writeLines()"
            )
    return records
