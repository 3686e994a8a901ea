"""How the user asked for the input to be read."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.text import quoted, unknown

ALPHABETS = ("dna", "protein", "symbols")
UNITS = ("chars", "words", "lines")


class ReadOptions(NamedTuple):
    states: tuple[str, ...] | None = None
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()  # (state, its symbols)
    missing: tuple[str, ...] = ()
    alphabet: str | None = None
    symbols: str | None = None
    join_lines: bool = False
    case_sensitive: bool = False
    encoding: str | None = None
    expected: tuple[str, ...] = ()  # the model's own states: a hint for the guesses only

    def fold(self, symbol: str) -> str:
        """The key under which two spellings are the same symbol."""
        symbol = unicodedata.normalize("NFC", symbol)
        return symbol if self.case_sensitive else symbol.lower()

    def with_gaps(self) -> "ReadOptions":
        """In an alignment these are gaps whatever the alphabet, unless the user claims them."""
        members = "".join(member for _, symbols in self.groups for member in symbols)
        gaps = [gap for gap in "-.?" if gap not in (*(self.states or ()), *members)]
        return self._replace(missing=(*self.missing, *gaps))

    def checked(self) -> "ReadOptions":
        for option, names in (("--states", self.states or ()), ("--group", dict(self.groups))):
            keys = [self.fold(name) for name in names]
            if "" in keys:
                raise UsageError(f"{option}: a state has no name")
            if len(keys) > limits.STATES:
                raise UsageError(f"{option}: there may be {limits.STATES:,} states at most")
            if len(set(keys)) < len(keys):
                twice = next(n for k, n in enumerate(names) if keys[k] in keys[:k])
                raise UsageError(f"{option}: the state {quoted(twice)} is listed twice")
        listed = {self.fold(state) for state in self.states or ()}
        for name, _ in self.groups:
            if listed and self.fold(name) not in listed:
                raise UsageError(f"--states must list the group {quoted(name)}")
        for symbol in self.missing:
            if self.fold(symbol) in listed:
                raise UsageError(f"{quoted(symbol)} is in both --states and --missing")
        for what, choice, known in (
            ("alphabet", self.alphabet, ALPHABETS),
            ("unit", self.symbols, UNITS),
        ):
            if choice is not None and choice not in known:
                raise UsageError(unknown(what, choice, known))
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "ignore")
            except (LookupError, UnicodeError):
                raise UsageError(f"--encoding: unknown encoding {quoted(self.encoding)}") from None
        return self


def parse_states(text: str) -> tuple[str, ...]:
    """`a,b,c`; an item such as `1..6` is a range."""
    states: list[str] = []
    for item in (part.strip() for part in text.split(",")):
        if not (span := re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", item)):
            states.append(item)
            continue
        first, last = int(span[1]), int(span[2])
        if abs(last - first) >= limits.STATES:
            raise UsageError(f"--states: there may be {limits.STATES:,} states at most")
        step = 1 if last >= first else -1
        states += [str(number) for number in range(first, last + step, step)]
    return tuple(states)


def parse_groups(
    groups: Mapping[str, str | Sequence[str]],
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Members are a list, or text with `|` between them."""
    result = []
    for name, members in groups.items():
        symbols = tuple(
            m.strip() for m in (members.split("|") if isinstance(members, str) else members)
        )
        if not symbols or not all(symbols):
            raise UsageError(f"--group: {quoted(name)} has an empty member; write R=AG,Y=CT")
        result.append((name, symbols))
    return tuple(result)
