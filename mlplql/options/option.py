"""What there is to say of one option, and short ways to say it."""

from typing import Any, Literal, NamedTuple

LARGEST_AMOUNT = 1e15


class Option(NamedTuple):
    """name     The Python keyword. With dashes, it is the flag.
    text     What it does. {other} and {other=value} name other options.
    kind     A "whole" number has `least` and `most`, and an "amount" runs from 0 up.
    parser   The function of `cli.parsing` that reads its text, or all its texts if it `repeats`.
    field    What the job calls it, if not by its name.
    keyword  What Python calls it, if not by its name; "" if it is for the command line only.
    """

    name: str
    text: str
    kind: Literal["switch", "yes or no", "text", "choice", "whole", "amount", "number"] = "text"
    metavar: str | None = None
    default: Any = None
    choices: tuple[str, ...] = ()
    least: int = 0
    most: int | None = None
    repeats: bool = False
    parser: str | None = None
    required: bool = False
    short: str | None = None
    field: str | None = None
    keyword: str | None = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def in_python(self) -> str:
        return self.name if self.keyword is None else self.keyword

    def is_set(self, value: Any) -> bool:
        """Is this other than the default, or nothing?"""
        if value is None or (
            hasattr(value, "__len__") and not isinstance(value, str) and not len(value)
        ):
            return False
        return not (isinstance(value, str | int | float | tuple) and value == self.default)

    def range_error(self, value: float) -> str | None:
        """Why this number will not do, if it will not."""
        if self.kind == "amount" and not 0 <= value <= LARGEST_AMOUNT:
            return f"{value:g} is not a number from 0 up"
        if self.kind == "whole" and value < self.least:
            return f"{value} is too small; the least is {self.least}"
        if self.kind == "whole" and self.most and value > self.most:
            return f"{value} is too large; the most is {self.most:,}"
        return None


def switch(name: str, text: str, **others: Any) -> Option:
    return Option(name, text, "switch", default=False, **others)


def word(name: str, metavar: str, text: str, **others: Any) -> Option:
    return Option(name, text, "text", metavar, **others)


def listed(
    name: str, metavar: str, text: str, parser: str | None = "comma_list", **others: Any
) -> Option:
    """It may be given more than once."""
    return Option(name, text, "text", metavar, repeats=True, parser=parser, **others)


def choice(name: str, metavar: str, choices: str, text: str, **others: Any) -> Option:
    return Option(name, text, "choice", metavar, choices=tuple(choices.split()), **others)


def whole(
    name: str, metavar: str, least: int, most: int | None, text: str, **others: Any
) -> Option:
    return Option(name, text, "whole", metavar, least=least, most=most, **others)


def amount(name: str, metavar: str, text: str, **others: Any) -> Option:
    return Option(name, text, "amount", metavar, **others)
