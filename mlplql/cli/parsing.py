"""The text of an option's value, as what it stands for."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import click

from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.options.option import Option
from mlplql.readers.options import parse_groups, parse_ranges, parse_states, parse_times
from mlplql.text import quoted, unknown

Callback = Callable[[click.Context, click.Parameter, Any], Any]


class Choice(click.Choice[str]):
    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        message = unknown("choice", str(value), list(self.choices))
        return message if message.endswith("?") else message + "."


def callback_for(option: Option) -> Callback | None:
    """It gives what the option's parser makes of the text, or None for an option left out."""
    if option.parser is None:
        return None
    parse = globals()[option.parser]
    if option.parser in ("point", "expressions"):
        parse = partial(parse, option=option.flag)
    return lambda _context, _option, value: None if value is None else parse(value)


class Number(click.types.FloatParamType):
    """Its range is told only if it is left."""

    def __init__(self, option: Option) -> None:
        self._option = option

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        kind = click.INT if self._option.kind == "whole" else click.FLOAT
        number = kind.convert(value, param, ctx)
        if problem := self._option.range_error(number):
            self.fail(problem + ".", param, ctx)
        return number


def states(text: str) -> tuple[str, ...]:
    return parse_states(text)


def comma_list(items: Iterable[str]) -> tuple[str, ...]:
    """The values of a repeatable option that also takes A,B,C."""
    return tuple(name.strip() for item in items for name in item.split(","))


def assignments(items: Iterable[str], option: str, example: str) -> dict[str, str]:
    """NAME=VALUE pairs, separated by the commas that stand outside brackets."""
    result: dict[str, str] = {}
    for item in items:
        depth, parts = 0, [""]
        for character in item:
            depth += (character in "([") - (character in ")]")
            if character == "," and depth <= 0:
                parts.append("")
            else:
                parts[-1] += character
        for part in filter(str.strip, parts):
            name, _, value = (text.strip() for text in part.partition("="))
            if not name or not value:
                raise UsageError(f"{option}: {quoted(part)} is not NAME=VALUE; write {example}")
            if name in result:
                raise UsageError(f"{option}: {quoted(name)} is given twice")
            result[name] = value
    return result


def expressions(items: Iterable[str], option: str) -> dict[str, str]:
    examples = {"--focus": "ratio=gamma/delta", "--vary": "p=0.1:0.9:9"}
    return assignments(items, option, examples.get(option, "alpha=0.03,beta=0.04"))


def point(items: Iterable[str], option: str) -> dict[str, float]:
    """A parameter point. A value may be a fraction, such as 1/3."""
    result = {}
    for name, text in assignments(items, option, "alpha=0.03,beta=0.04").items():
        top, slash, bottom = text.partition("/")
        try:
            result[name] = float(top) / float(bottom) if slash else float(top)
        except (ValueError, ZeroDivisionError):
            result[name] = math.nan
        if not math.isfinite(result[name]):
            raise UsageError(f"{option}: the value {quoted(text)} of {name} is not a number")
    return result


def groups(items: Iterable[str]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return parse_groups(assignments(items, "--group", "R=AG,Y=CT"))


def delimiter(text: str) -> str:
    return "\t" if text in ("tab", "\\t") else text


def orders(items: Iterable[str]) -> list[int]:
    texts = [text for item in items for text in parse_ranges(item, opt.order)]
    if not all(text.isdecimal() and len(text) < 3 for text in texts):
        raise UsageError("--order takes whole numbers from 0, as in 1,2 or 0..4")
    return list(map(int, texts))


def targets(items: Iterable[str]) -> dict[str, float]:
    """A standard error with no name is for every parameter, and gets the name ""."""
    named = [text if "=" in text else f"*={text}" for text in comma_list(items)]
    return {name.strip("*"): value for name, value in point(named, "--target-se").items()}


def predictions(items: Iterable[str]) -> list[dict[str, str]]:
    return [assignments([text], "--predict", "age=50,sex=f") for text in items]


def grid_shape(text: str) -> tuple[int, int]:
    if not (size := re.fullmatch(r"([1-9][0-9]{0,6})[x,]([1-9][0-9]{0,6})", text)):
        raise UsageError("--grid is ROWSxCOLUMNS, as in 100x200")
    return int(size[1]), int(size[2])


def lags(texts: tuple[str, ...]) -> tuple[int, ...]:
    return steps(texts, opt.lag)


def phase_counts(texts: tuple[str, ...]) -> tuple[int, ...]:
    return steps(texts, opt.phases)


def steps(texts: tuple[str, ...], option: str = opt.steps) -> tuple[int, ...]:
    items = [item for text in texts for item in parse_ranges(text, option)]
    if not all(item.isdecimal() and len(item) < 12 for item in items):
        raise UsageError(f"{option} takes whole numbers, as in 1,5 or 1..10")
    return tuple(map(int, items))


def times(texts: tuple[str, ...]) -> tuple[float, ...]:
    return parse_times([item for text in texts for item in parse_ranges(text, opt.steps)])
