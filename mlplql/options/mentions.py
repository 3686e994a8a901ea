"""Options and commands in messages, which the command line and Python each spell their own way.

    f"for one sequence use {opt.se('block')}"    --se block    se='block'

A mention is a piece of text that holds both spellings between control characters. What comes from
the user passes through `text.printable`, and so has none: it can never be taken for a mention.
"""

import re
from collections.abc import Mapping
from enum import IntEnum

from mlplql.options.table import OPTIONS
from mlplql.text import printable

_MENTION = re.compile("\x02([^\x1f]*)\x1f([^\x03]*)\x03(:?)")
_SAFE_IN_A_SHELL = re.compile(r"[\w%+,./:=@-]+", re.ASCII)
_LONGEST_VALUE = 2000


class Face(IntEnum):
    COMMAND_LINE = 1
    PYTHON = 2

    def spelled(self, message: str) -> str:
        def spelling(mention: re.Match[str]) -> str:
            own, colon = mention[self], mention[3]
            return own.removesuffix("=") + colon if colon else own

        return _MENTION.sub(spelling, message) if "\x02" in message else message


def either(command_line: str, python: str) -> str:
    """For what the two faces do in different ways."""
    return f"\x02{command_line}\x1f{python}\x03"


def command(name: str) -> str:
    """A mention of a command, which Python knows as a function."""
    return either(f"`mlplql {name}`", f"mlplql.{name.replace('-', '_')}()")


def together(*mentions: str) -> str:
    """Several, as they would be typed in one call."""
    return either(" ", ", ").join(mentions)


class Mention(str):
    """An option by its name alone. Call it to give it a value, or with ... for any value."""

    name: str

    def __new__(cls, name: str) -> "Mention":
        option = OPTIONS[name]
        keyword = f"{option.in_python}=" + "True" * (option.kind in ("switch", "yes or no"))
        self = super().__new__(
            cls, either(option.flag, keyword if option.in_python else f"{name}()")
        )
        self.name = name
        return self

    def __getnewargs__(self) -> tuple[str]:
        return (self.name,)

    def __call__(self, value: object) -> str:
        option = OPTIONS[self.name]
        keyword = option.in_python or self.name
        if value is False:
            return either(option.flag.replace("--", "--no-"), f"{keyword}=False")
        typed = str(option.metavar) if value is ... else _in_a_shell(value)
        joint = "=" if typed.startswith("-") else " "
        return either(option.flag + joint + typed, f"{keyword}={_in_python(value)}")


def _in_a_shell(value: object) -> str:
    if isinstance(value, Mapping):
        value = [f"{name}={'VALUE' if own is ... else own}" for name, own in value.items()]
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = printable(text[:_LONGEST_VALUE])
    return text if _SAFE_IN_A_SHELL.fullmatch(text) else "'" + text.replace("'", r"'\''") + "'"


def _in_python(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_in_python(own)}" for name, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_in_python, value)) + "]"
    if isinstance(value, str):
        return repr(value[:_LONGEST_VALUE])
    return "..." if value is ... else str(value)


class _Mentions:
    def __getattr__(self, name: str) -> Mention:
        if name not in OPTIONS:
            raise AttributeError(name)
        setattr(self, name, mention := Mention(name))
        return mention


opt = _Mentions()


def named(condition: str) -> str:
    """From "wide" or "se=robust", as the table of options and its rules have them."""
    name, _, value = condition.partition("=")
    return Mention(name)(value) if value else Mention(name)


def with_mentions(text: str) -> str:
    """From the text of an option or a rule, where they stand in braces."""
    return re.sub(r"\{([\w=]+)\}", lambda found: named(found[1]), text)


ALL_ROWS = either("--format tsv", "to_frame()")  # for where a table shows only some
