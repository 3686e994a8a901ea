"""The errors that a user can cause. Each message says where, what, and what to do."""

from collections.abc import Container, Iterable, Sequence

from mlplql.options.mentions import Face, Mention
from mlplql.text import listing, unknown


class MlplqlError(Exception):
    """Base of every error that mlplql raises on purpose."""

    def __init__(self, message: str = "", *others: object) -> None:
        super().__init__(Face.PYTHON.spelled(str(message)), *others)
        self._message = str(message)  # with its mentions of options, for either face to spell


class DataError(MlplqlError):
    """The data cannot be read or used (exit status 1)."""


class UsageError(MlplqlError):
    """An option or argument is wrong (exit status 2)."""


class ModelError(UsageError):
    """A model file or an expression is wrong (exit status 2)."""


def message_of(error: Exception) -> str:
    """For a face to spell, or to be made part of another message."""
    return error._message if isinstance(error, MlplqlError) else str(error)


def require_values(option: Mention, names: Iterable[str], given: Container[str]) -> None:
    """Raise a UsageError unless `option` has given a value to each of `names`."""
    if lacking := [name for name in names if name not in given]:
        example = option({lacking[0]: ...})
        raise UsageError(f"{option} needs a value for {listing(lacking)}, as in {example}")


def require_known(option: str, names: Iterable[str], parameters: Sequence[str]) -> None:
    """Raise a UsageError, which blames `option`, for a name that is not a parameter."""
    for name in names:
        if name not in parameters:
            raise UsageError(f"{option}: {unknown('parameter', name, parameters)}")
