"""How the user asked for the input to be read."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.options.table import OPTIONS
from mlplql.text import quoted

if TYPE_CHECKING:
    from decimal import Decimal

ALPHABETS = OPTIONS["alphabet"].choices
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_UNITS = {
    "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800,
    "months": 2_629_800, "years": 31_557_600,
}  # fmt: skip


class Treatment(NamedTuple):
    """The options that change what counts mean. Counts are pooled only if these agree."""

    groups: tuple[tuple[str, tuple[str, ...]], ...]
    missing: tuple[str, ...]
    skip_masked: bool
    both_strands: bool
    case_sensitive: bool
    breaks: tuple[str, ...] = ()


class ReadOptions(NamedTuple):
    states: tuple[str, ...] | None = None
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()  # (state, its symbols)
    breaks: tuple[str, ...] = ()  # numbers, as they were typed
    missing: tuple[str, ...] = ()
    literal: bool = False
    alphabet: str | None = None
    symbols: str | None = None
    join_lines: bool = False
    case_sensitive: bool = False
    encoding: str | None = None
    skip_masked: bool = False
    both_strands: bool = False
    column: str | None = None
    id: tuple[str, ...] = ()  # columns that together name a sequence
    time: str | None = None
    wide: bool = False
    counts: bool = False
    origin: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    time_format: str | None = None
    max_gap: str | None = None
    ties: str | None = None
    continuous: bool = False  # the times themselves are wanted, and not only their order
    time_unit: str | None = None
    phases: int = 1  # how many chains take turns; 0 is as many as stored counts have
    timeline: bool = False  # the times that a panel's subjects share are wanted
    separator: str | None = None
    weight: str | None = None
    sampling_weights: bool = False
    sheet: str | None = None
    by: str | None = None  # a column; each record is then named by its value there
    memory: int = 1  # with `by`: the rows before a change of group that the next group starts from
    gaps: tuple[str, ...] = ()  # like `missing`, but from the format
    expected: tuple[str, ...] = ()  # the model's own states: a hint for the guesses only

    def fold(self, symbol: str) -> str:
        """The key under which two spellings are the same symbol."""
        symbol = unicodedata.normalize("NFC", symbol)
        return symbol if self.case_sensitive else symbol.lower()

    @property
    def follows_time(self) -> bool:
        """Do the blocks of a table with times need their `times`?"""
        return self.timeline or self.phases > 1

    @property
    def named_symbols(self) -> set[str]:
        """Those that the user or the model has named, folded."""
        members = (member for _, symbols in self.groups for member in symbols)
        return set(map(self.fold, (*(self.states or self.expected), *members)))

    def treatment(self) -> Treatment:
        groups = tuple(sorted((name, tuple(sorted(map(self.fold, m)))) for name, m in self.groups))
        missing = tuple(sorted(set(map(self.fold, filter(None, self.missing)))))
        breaks = tuple(f"{float(text):.15g}" for text in self.breaks)
        flags = self.skip_masked, self.both_strands, self.case_sensitive
        return Treatment(groups, missing, *flags, breaks)

    def with_gaps(self) -> "ReadOptions":
        """In an alignment these are gaps whatever the alphabet, unless the user claims them."""
        members = "".join(member for _, symbols in self.groups for member in symbols)
        gaps = [gap for gap in "-.?" if gap not in (*(self.states or ()), *members)]
        return self._replace(gaps=tuple(gaps))

    def checked(self) -> "ReadOptions":
        """The options as they apply: with --literal, case is kept."""
        if self.literal and not self.case_sensitive:
            return self._replace(case_sensitive=True).checked()
        for option, names in ((opt.states, self.states or ()), (opt.group, dict(self.groups))):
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
                raise UsageError(f"{opt.states} must list the group {quoted(name)}")
        for symbol in self.missing:
            if self.fold(symbol) in listed:
                raise UsageError(f"{quoted(symbol)} is in both {opt.states} and {opt.missing}")
        self._check_breaks()
        self._check_table()
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "ignore")
            except (LookupError, UnicodeError):
                raise UsageError(
                    f"{opt.encoding}: unknown encoding {quoted(self.encoding)}"
                ) from None
        return self

    def _check_breaks(self) -> None:
        for name, members in () if self.literal else self.groups:
            for member in members:
                if span := re.fullmatch(
                    rf"({_NUMBER})?\.\.({_NUMBER})?(?<=\d)|{_NUMBER}\.\.", member
                ):
                    raise UsageError(
                        f"{opt.group}: {quoted(member)} is no range here; cut numbers into states "
                        f"with {opt.breaks(span[2] or member.strip('.'))}, or list the symbols of "
                        f"{quoted(name)} with | between them"
                    )
        if not self.breaks:
            return
        if not all(re.fullmatch(_NUMBER, text) for text in self.breaks) or any(
            float(low) >= float(high) for low, high in pairwise(self.breaks)
        ):
            raise UsageError(f"{opt.breaks} takes rising numbers, as in 0.2,5")
        if len(self.breaks) >= limits.STATES:
            raise UsageError(f"{opt.breaks}: there may be {limits.STATES:,} states at most")
        if self.states is not None and len(self.states) != len(self.breaks) + 1:
            raise UsageError(
                f"these {opt.breaks} make {len(self.breaks) + 1} states, and there are names for "
                f"{len(self.states)}; give {opt.states} one for each, from low to high"
            )

    def _check_table(self) -> None:
        delimiter = self.delimiter
        if self.max_gap is not None:
            gap_length(self.max_gap, dates=True)
        if self.time_unit is not None:
            time_unit(self.time_unit)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
            raise UsageError(f"{opt.delimiter} is one character other than a quote, or `tab`")
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"{opt.decimal} is . or ,")
        if "" in (self.column, *self.id, self.time):
            raise UsageError(f"{opt.column}, {opt.id} and {opt.time} need a name or a number")
        if self.wide and self.column and not re.search(r"\.\.|,", self.column):
            raise UsageError(f"with {opt.wide}, {opt.column} is a range such as t1..t9, or a list")
        if {"\r", "\n"} & set(self.separator or ""):
            raise UsageError(f"{opt.separator} cannot be a line end; say {opt.symbols('lines')}")


def gap_length(text: str, *, dates: bool) -> "Decimal":
    """--max-gap in the times' own unit. For dates that is the second, and a bare number is days."""
    from decimal import Decimal

    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) ?(s|min|h|d|w)?", text.strip())
    if not match or not Decimal(match[1]):
        raise UsageError(
            f"{opt.max_gap} is a number above 0 or, for dates, as in 90s, 30min, 12h, 10d or 2w; "
            f"got {quoted(text)}"
        )
    if match[2] and not dates:
        raise UsageError(f"{opt.max_gap}: these times are plain numbers, so give it without a unit")
    return Decimal(match[1]) * (_SECONDS[match[2] or "d"] if dates else 1)


def parse_states(text: str) -> tuple[str, ...]:
    """From a list such as A,C,G,T, in which 1..6 stands for a range."""
    return parse_ranges(text, opt.states)


def parse_ranges(text: str, option: str) -> tuple[str, ...]:
    """`a,b,c`; an item such as `1..6` is a range. An error blames `option`."""
    states: list[str] = []
    for item in (part.strip() for part in text.split(",")):
        if not (span := re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", item)):
            states.append(item)
            continue
        first, last = int(span[1]), int(span[2])
        if abs(last - first) >= limits.STATES:
            raise UsageError(f"{option}: a range may have {limits.STATES:,} values at most")
        step = 1 if last >= first else -1
        states += [str(number) for number in range(first, last + step, step)]
    return tuple(states)


def parse_times(texts: Sequence[str]) -> tuple[float, ...]:
    """Those of --steps. A whole number stays one."""
    if not all(re.fullmatch(_NUMBER, text) and len(text) < 25 for text in texts):
        raise UsageError(f"{opt.steps} takes numbers, as in 1,5 or 1..10")
    return tuple(int(time) if time.is_integer() else time for time in map(float, texts))


def time_unit(text: str) -> tuple[str, int]:
    """The unit's full name, and its seconds. A year has 365.25 days, and twelve equal months."""
    short = text.strip().lower()
    names = [name for name in _UNITS if name.startswith(short.removesuffix("s") or short)]
    if len(names) != 1:
        raise UsageError(f"{opt.time_unit} is one of {', '.join(_UNITS)}; got {quoted(text)}")
    return names[0], _UNITS[names[0]]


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
            raise UsageError(f"{opt.group}: {quoted(name)} has an empty member; write R=AG,Y=CT")
        result.append((name, symbols))
    return tuple(result)


def checked_states(states: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """States that are listed where no data is read, so that their case is their own."""
    return ReadOptions(states=states, case_sensitive=True).checked().states
