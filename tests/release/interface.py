"""The public Python names and each command's options, as plain data."""

import inspect

import click

import mlplql
from mlplql.cli.main import COMMANDS, cli


def _signature(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
        if not parameter.name.startswith("_")
    ]


def python_names():
    """Each name's parameters, or None for what is not called."""
    found = {}
    for name in mlplql.__all__:
        value = getattr(mlplql, name)
        found[name] = _signature(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value):
            continue
        if issubclass(value, Exception):
            found |= {f"{name} is a {base.__name__}": None for base in value.__mro__[1:-2]}
            continue
        found[name] = _signature(value)
        for member in [*getattr(value, "__dataclass_fields__", ()), *dir(value)]:
            if not member.startswith("_"):
                part = getattr(value, member, None)
                found[f"{name}.{member}"] = _signature(part) if callable(part) else None
    return found


def command_options():
    """For each command, each spelling of each option."""
    found = {}
    for name in COMMANDS:
        found[name] = {
            spelling: {
                "flag": option.is_flag,
                "repeatable": option.multiple,
                "required": option.required,
                "choices": list(getattr(option.type, "choices", ())),
            }
            for option in cli.get_command(None, name).params
            if isinstance(option, click.Option)
            for spelling in [*option.opts, *option.secondary_opts]
        }
    return found
