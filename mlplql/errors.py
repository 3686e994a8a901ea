"""The errors that a user can cause. Each message says where, what, and what to do."""

from collections.abc import Container, Iterable, Sequence

from mlplql.text import listing, printable, unknown


class MlplqlError(Exception):
    """Base of every error that mlplql raises on purpose."""


class DataError(MlplqlError):
    """The data cannot be read or used (exit status 1)."""


class UsageError(MlplqlError):
    """An option or argument is wrong (exit status 2)."""


class ModelError(UsageError):
    """A model file or an expression is wrong (exit status 2)."""


def require_values(option: str, names: Iterable[str], given: Container[str]) -> None:
    if lacking := [name for name in names if name not in given]:
        example = f"{option} {printable(lacking[0])}=VALUE"
        raise UsageError(f"{option} needs a value for {listing(lacking)}, as in {example}")


def require_known(option: str, names: Iterable[str], parameters: Sequence[str]) -> None:
    for name in names:
        if name not in parameters:
            raise UsageError(f"{option}: {unknown('parameter', name, parameters)}")
