"""Finding model files: the built-in ones, those in MLPLQL_MODEL_PATH, or one given by path."""

import os

from mlplql import limits
from mlplql.errors import DataError, ModelError, UsageError, message_of
from mlplql.models.definition import Definition, parse_definition
from mlplql.models.document import built_in_folder
from mlplql.options.mentions import opt
from mlplql.readers.source.encoding import decode_file
from mlplql.text import printable, unknown

_SUFFIXES = (".yaml", ".yml")


def _files_in(folder: str) -> dict[str, str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise ModelError(f"MLPLQL_MODEL_PATH: {printable(folder)}: {error.strerror}") from None
    return {
        os.path.splitext(name)[0]: os.path.join(folder, name)
        for name in names
        if name.endswith(_SUFFIXES) and not name.startswith(".")
    }


def model_files() -> dict[str, str]:
    """File name without suffix → path.

    A user's folder comes first, so a later release that ships a model of the same name does not
    change what the user's scripts fit.
    """
    folders = [f for f in os.environ.get("MLPLQL_MODEL_PATH", "").split(os.pathsep) if f]
    result: dict[str, str] = {}
    for folder in [*folders, built_in_folder()]:
        for name, path in _files_in(folder).items():
            result.setdefault(name, path)
    return result


def read_definition(path: str) -> Definition:
    """The model in a YAML file, or a ModelError that says what is wrong with it."""
    name = printable(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limits.MODEL_FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"{name}: cannot read the model file: {error.strerror}") from None
    if len(data) > limits.MODEL_FILE_BYTES:
        raise ModelError(f"{name}: a model file may have {limits.MODEL_FILE_BYTES:,} bytes at most")
    try:
        text, doubt = decode_file(data, name)
    except DataError as error:
        raise ModelError(message_of(error)) from None
    definition = parse_definition(text, name, os.path.splitext(os.path.basename(path))[0])
    names = [p.name for p in definition.parameters] + [d.name for d in definition.derived]
    if doubt and not "".join([*(definition.states.names or ()), *names]).isascii():
        raise ModelError(f"{name}: cannot tell the code page of its names; save it as UTF-8")
    if definition.joint:
        from mlplql.models.joint import classified

        return classified(definition)
    return definition


def resolve_model(
    model: str | Definition, order: int | None = None, *, continuous: bool = False
) -> Definition:
    """A request's model, with its --order. In continuous time, free rows stand for free rates."""
    definition = find_definition(model) if isinstance(model, str) else model
    if definition.rates and not continuous:
        raise UsageError(f"{definition.name} gives rates; fit it with {opt.continuous}")
    if continuous and (order not in (None, 1) or definition.order != 1):
        raise UsageError(f"{opt.continuous} does not go with {opt.order}; rates have no memory")
    if continuous and not (definition.rates or definition.free_rows):
        raise UsageError(
            f"{definition.name} gives the probabilities of a step, and {opt.continuous} needs "
            f"rates; leave out {opt.model}, or write a model file with `rates:`"
        )
    return definition.with_order(order)


def find_definition(name: str) -> Definition:
    """The model with this name or alias, or in the file with this path."""
    if name.lower().endswith(_SUFFIXES) or os.sep in name:
        return read_definition(name)
    files = model_files()
    if name in files:
        return read_definition(files[name])
    known = list(files)
    for path in files.values():
        try:
            definition = read_definition(path)
        except ModelError:
            continue  # another model's fault; it is reported when that model is asked for
        if name in (definition.name, *definition.aliases):
            return definition
        known += [other for other in (definition.name, *definition.aliases) if other not in known]
    raise ModelError(unknown("model", name, known))
