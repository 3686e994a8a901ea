"""The keywords that several functions share, and what every public function does with them."""

import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from functools import wraps
from typing import Any, Literal, ParamSpec, TypeAlias, TypedDict, TypeVar, get_args

import numpy as np

from mlplql.api.wording import in_keywords
from mlplql.arguments import AMOUNTS, CHOICES, WHOLE_NUMBERS, objection
from mlplql.errors import MlplqlError, UsageError
from mlplql.readers.options import ReadOptions, parse_groups, parse_states
from mlplql.text import unknown

P = ParamSpec("P")
R = TypeVar("R")
States: TypeAlias = str | Sequence[object] | None
Listed: TypeAlias = str | int | Iterable[object] | None  # a text may have commas between its items
Column: TypeAlias = str | int | None  # its name, or else its number from 1


class Coding(TypedDict, total=False):
    states: States
    group: Mapping[str, str | Sequence[str]] | None
    breaks: Listed | float
    missing: Listed
    literal: bool
    case_sensitive: bool
    encoding: str | None


class Reading(Coding, total=False):
    alphabet: Literal["dna", "protein", "symbols"] | None
    symbols: Literal["chars", "words", "lines"] | None
    join_lines: bool
    skip_masked: bool


class Tabular(Coding, total=False):
    column: Column | Sequence[str | int]
    id: Column | Sequence[str | int]
    time: Column
    time_format: str | None
    max_gap: str | float | timedelta | None
    ties: Literal["order", "first", "last"] | None
    sheet: str | int | None
    header: bool | None
    delimiter: str | None
    decimal: str | None


class Pooling(Reading, Tabular, total=False):
    both_strands: bool
    wide: bool
    separator: str | None
    weight: Column
    sampling_weights: bool


class Counting(Pooling, total=False):
    counts: bool


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Checks the numbers and choices, and has errors name keywords.

    A `**reading` of one of the classes above is spelled out in the signature, for `help`.
    """
    signature = _spelled_out(inspect.signature(function))

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name, value in keywords.items():
            if isinstance(value, np.generic):  # which JSON could not hold
                keywords[name] = value = value.item()
            if name not in signature.parameters:
                known = list(signature.parameters)
                raise TypeError(f"{function.__name__}(): {unknown('keyword', name, known)}")
            if value is not None or signature.parameters[name].default is not None:
                _check(name, value, signature.parameters[name].annotation)
        try:
            return function(*arguments, **keywords)
        except MlplqlError as error:
            error.args = (in_keywords(str(error)),)
            raise

    setattr(checked, "__signature__", signature)  # noqa: B010 - unknown to the type checker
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


def _check(name: str, value: Any, annotation: object) -> None:
    problem = None
    if name in CHOICES and value not in CHOICES[name]:
        problem = unknown("choice", str(value), CHOICES[name])
    elif name in WHOLE_NUMBERS and annotation != Listed:
        whole = isinstance(value, numbers.Integral)
        problem = objection(name, value) if whole else f"{value!r} is not a whole number"
    elif name in AMOUNTS:
        problem = objection(name, _number(value, name))
    if problem:
        raise UsageError(f"{name}: {problem}")


def _number(value: Any, where: str) -> float:
    if isinstance(value, str) or not hasattr(value, "__float__") or not math.isfinite(value):
        raise UsageError(f"{where}: {value!r} is not a number")
    return float(value)


def mapping_of(given: Any, keyword: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise UsageError(f"{keyword} takes a dictionary, by name; got {given!r:.60}")
    return {} if given is None else {str(name): value for name, value in given.items()}


def point_of(given: Mapping[Any, float] | None, keyword: str) -> dict[str, float]:
    pairs = mapping_of(given, keyword).items()
    return {name: _number(value, f"{keyword}[{name!r}]") for name, value in pairs}


def states_of(states: States) -> tuple[str, ...] | None:
    return None if states is None else names_of(states)


def names_of(given: Listed) -> tuple[str, ...]:
    if isinstance(given, str):
        return parse_states(given)
    if given is None:
        return ()
    return tuple(map(str, given)) if isinstance(given, Iterable) else (str(given),)


def whole_numbers_of(given: Listed, keyword: str) -> tuple[int, ...]:
    texts = names_of(given)
    if not all(text.isdecimal() and len(text) < 12 for text in texts):
        raise UsageError(f"{keyword} takes whole numbers from 0 up, as in [1, 2]")
    return tuple(map(int, texts))


def read_options(reading: Mapping[str, Any]) -> ReadOptions:
    fields = {name: value for name, value in reading.items() if value is not None}
    if isinstance(gap := fields.get("max_gap"), timedelta):
        fields["max_gap"] = f"{gap.total_seconds():f}s"
    ids = fields.pop("id", ())
    ids = ids if isinstance(ids, list | tuple) else [ids]
    if not all(isinstance(name, str | numbers.Real) for name in ids):
        raise UsageError(f"id takes a name or number, or a list of them; got {ids!r:.60}")
    fields["id"] = tuple(map(str, ids))
    if fields.get("wide") and isinstance(fields.get("column"), list | tuple):
        fields["column"] = ",".join(map(str, fields["column"]))
    for name in {"column", "time", "weight", "sheet", "max_gap"} & fields.keys():
        if not isinstance(fields[name], str | numbers.Real):
            raise UsageError(f"{name} takes one name or number; got {fields[name]!r:.60}")
        fields[name] = str(fields[name])
    groups = {
        name: members if isinstance(members, str) else names_of(members)
        for name, members in mapping_of(fields.pop("group", None), "group").items()
    }
    fields |= {
        "states": states_of(fields.get("states")),
        "breaks": names_of(fields.get("breaks")),
        "missing": names_of(fields.get("missing")),
        "groups": parse_groups(groups),
    }
    return ReadOptions(**fields).checked()
