"""Options that belong together reach a command as one typed argument.

The types are imported only once a command runs, so that `--help` does not wait for NumPy.
"""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from inspect import signature
from typing import TYPE_CHECKING, Any, TypeVar

import click

from mlplql.errors import UsageError
from mlplql.interface import options_of
from mlplql.options.pairs import broken_rule
from mlplql.readers.options import ReadOptions, checked_states
from mlplql.report.machine.formats import chosen_format

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination
    from mlplql.readers.source.head_start import HeadStart
    from mlplql.scoring.known import ChainOptions

R = TypeVar("R")
_Given = dict[str, Any]
_SET_BY_JOBS = ("by", "memory")
_NAME_FILES = (
    "model",
    "models",
    "truth",
    "name",
    "files_from",
    "scheduler",
    "design",
    "chains",
    "null",
)


def _fields(given: _Given, names: Sequence[str]) -> _Given:
    """An option has the name of its field. One that a command lacks keeps the field's default."""
    return {name: given[name] for name in names if given.get(name) is not None}


def _inputs(given: _Given) -> "Inputs":
    paths, listed_in = list(given["files"]), given.get("files_from")
    if listed_in is not None:
        from mlplql.readers.source.streams import listed_paths

        paths += listed_paths(listed_in)
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise click.exceptions.NoArgsIsHelpError(click.get_current_context())
    if [*paths, listed_in].count("-") > 1:
        raise UsageError("standard input (-) can be read only once")
    read = [name for name in ReadOptions._fields if name not in _SET_BY_JOBS]
    options = ReadOptions(**_fields(given, read)).checked()
    started = _head_start(paths, given)
    from mlplql.jobs.inputs import Inputs

    return Inputs(paths or ["-"], options, head_start=started)


def _head_start(paths: Sequence[str], given: _Given) -> "HeadStart | None":
    """For the commands that stream, which are those with --files-from."""
    from mlplql.parallel import available_threads
    from mlplql.readers.source.head_start import head_start

    if len(paths) != 1 or "files_from" not in given or given.get("scheduler") is not None:
        return None
    return head_start(paths[0]) if (given["threads"] or available_threads()) > 1 else None


def _model_pair(given: _Given) -> "ModelPair":
    from mlplql.jobs.model_pair import ModelPair

    pair = ModelPair(**_fields(given, ModelPair._fields))
    return pair._replace(states=checked_states(pair.states))


def _settings(given: _Given) -> "Settings":
    from mlplql.inference.settings import Settings

    return Settings(**_fields(given, Settings._fields))


def _chain_options(given: _Given) -> "ChainOptions":
    from mlplql.scoring.known import ChainOptions

    reading = ReadOptions(**_fields(given, ReadOptions._fields))
    checked_states(reading.states)
    reading = reading._replace(states=None).checked()._replace(states=reading.states)
    return ChainOptions(**_fields(given, ChainOptions._fields), reading=reading)


def _compute(given: _Given) -> "Compute":
    from mlplql.jobs.inputs import Compute
    from mlplql.parallel import available_threads

    return Compute(given["threads"] or available_threads(), given.get("scheduler"))


def _destination(given: _Given) -> "Destination":
    from mlplql.output.writer import Destination

    reads = list(given["inputs"].paths) if "inputs" in given else []
    for value in _fields(given, _NAME_FILES).values():
        paths = [value] if isinstance(value, str) else value
        reads += [*paths, *(path.partition("=")[2] for path in paths)]  # a chain may have a name
    if given["output"] or given.get("plot"):
        for folder in filter(os.path.isdir, reads[:] if given.get("chains") else ()):
            with suppress(OSError):
                reads += [entry.path for entry in os.scandir(folder)]
    return Destination(
        formats=options_of(str(click.get_current_context().command.name))["format"].choices,
        asked=given["form"],
        path=given["output"],
        plot=given.get("plot"),
        quiet=given["quiet"],
        reads=reads,
    )


_GROUPS: dict[str, Callable[[_Given], object]] = {
    "inputs": _inputs,
    "model_pair": _model_pair,
    "settings": _settings,
    "chain_options": _chain_options,
    "compute": _compute,
    "destination": _destination,
}


def gathered(name: str, command: Callable[..., R]) -> Callable[..., R]:
    """Call `command` with the options, by their fields, and the groups above that it asks for."""
    wanted = list(signature(command).parameters)

    def call(**given: Any) -> R:
        _check_pairs(name, given)
        for group, gather in _GROUPS.items():
            if group in wanted:
                given[group] = gather(given)
        return command(**{field: given[field] for field in wanted})

    return call


def _check_pairs(command: str, given: _Given) -> None:
    options = options_of(command)
    values = {name: given[option.field or name] for name, option in options.items()}
    chosen = {name: value for name, value in values.items() if options[name].is_set(value)}
    chosen["format"] = chosen_format(given["form"], given["output"], options["format"].choices)
    if problem := broken_rule(command, chosen, options):
        raise UsageError(problem)
