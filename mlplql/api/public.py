"""What every public function does with its keywords: check them, and describe them for `help`."""

import inspect
import numbers
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np

from mlplql.api.keywords import number_of
from mlplql.errors import UsageError
from mlplql.interface import COMMAND_NAMES, options_of
from mlplql.options.mentions import Face, with_mentions
from mlplql.options.option import Option
from mlplql.options.pairs import broken_rule
from mlplql.options.table import OPTIONS
from mlplql.readers.options import ReadOptions
from mlplql.text import unknown

P = ParamSpec("P")
R = TypeVar("R")
_KINDS = {
    "switch": "bool",
    "yes or no": "bool",
    "whole": "int",
    "amount": "float",
    "number": "float",
}
_ELSEWHERE = ("model", "order", "at", "states")  # the options of a function that has no command
_DICTIONARIES = ("point", "expressions", "groups", "targets", "predictions")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """The function has the options of the command of its name; a method of `Counts`, of `count`.

    A `**reading` is spelled out in the signature. Each option that the docstring does not describe
    is added to its Parameters.
    """
    command = (
        "count" if function.__name__.startswith("from_") else function.__name__.replace("_", "-")
    )
    signature = _spelled_out(inspect.signature(function))
    known = (
        options_of(command)
        if command in COMMAND_NAMES
        else {name: OPTIONS[name] for name in _ELSEWHERE}
    )
    options = {
        own.in_python: own for own in known.values() if own.in_python in signature.parameters
    }

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name, value in keywords.items():
            if isinstance(value, np.generic):  # which JSON could not hold
                keywords[name] = value = value.item()
            if name not in signature.parameters:
                names = list(signature.parameters)
                raise TypeError(f"{function.__name__}(): {unknown('keyword', name, names)}")
            if name in options and (
                value is not None or signature.parameters[name].default is not None
            ):
                _check(options[name], value)
        chosen = {
            own.name: keywords[name]
            for name, own in options.items()
            if own.is_set(keywords.get(name))
        }
        if problem := broken_rule(command, chosen, {own.name for own in options.values()}):
            raise UsageError(problem)
        return function(*arguments, **keywords)

    setattr(checked, "__signature__", signature)  # noqa: B010 - unknown to the type checker
    checked.__doc__ = _with_parameters(inspect.getdoc(function) or "", signature, options)
    return checked


def _spelled_out(signature: inspect.Signature) -> inspect.Signature:
    *parameters, last = signature.parameters.values()
    if last.kind != last.VAR_KEYWORD:
        return signature
    for name, kind in get_args(last.annotation)[0].__annotations__.items():
        default = None if name == "id" else ReadOptions._field_defaults.get(name)
        parameters.append(
            inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=kind)
        )
    return signature.replace(parameters=parameters)


def _check(option: Option, value: Any) -> None:
    problem = None
    if option.choices and value not in option.choices:
        problem = unknown("choice", str(value), option.choices)
    elif option.kind == "whole" and not isinstance(value, numbers.Integral):
        problem = f"{value!r} is not a whole number"
    elif option.kind in ("whole", "amount"):
        problem = option.range_error(
            value if option.kind == "whole" else number_of(value, option.name)
        )
    if problem:
        raise UsageError(f"{option.name}: {problem}")


def _with_parameters(doc: str, signature: inspect.Signature, options: dict[str, Option]) -> str:
    entries = [
        _entry(options[name], parameter)
        for name, parameter in signature.parameters.items()
        if name in options and not re.search(rf"^{name} :", doc, re.MULTILINE)
    ]
    if not entries:
        return doc
    before, heading, after = doc.partition("\n\nReturns\n")
    title = "" if "\nParameters\n" in before else "\n\nParameters\n----------"
    return "\n".join([before + title, *entries]) + heading + after


def _entry(option: Option, parameter: inspect.Parameter) -> str:
    kind = _KINDS.get(
        option.kind, "str or list" if option.repeats or option.parser == "states" else "str"
    )
    if option.choices:
        kind = "{" + ", ".join(map(repr, option.choices)) + "}"
    elif option.parser in _DICTIONARIES:
        kind = "dict"
    if parameter.default not in (parameter.empty, None, (), False):
        kind += f", default {parameter.default!r}"
    text = textwrap.fill(Face.PYTHON.spelled(with_mentions(option.text)), 88)
    return f"{parameter.name} : {kind}\n{textwrap.indent(text, '    ')}"
