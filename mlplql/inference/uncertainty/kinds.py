"""The kinds of standard error. A new kind is one module of this package and one entry here.

Nothing here imports NumPy, since `--help` reads this table.
"""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from mlplql.errors import UsageError
from mlplql.text import unknown

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.inference.uncertainty.model import ModelErrors


class Kind(NamedTuple):
    """The module of the kind's name has its formulas.

    for_chains  The class there that serves the chains' engine, if any; see `ModelErrors`.
    commands    Those that offer it.
    use         When to choose it, for `--help`.
    """

    for_chains: str | None
    commands: tuple[str, ...]
    use: str

    def use_in(self, command: str) -> str:
        is_alias = command == "lattice" and self.for_chains == "RobustErrors"
        return "the same as subsample" if is_alias else self.use


KINDS = {
    "model": Kind("ModelErrors", ("fit", "study", "regress"), "if the model holds"),
    "subsample": Kind(None, ("lattice",), "from blocks of the grid"),
    "robust": Kind(
        "RobustErrors", ("fit", "study", "regress", "lattice"), "if the model may not hold"
    ),
    "block": Kind(
        "BlockErrors", ("fit", "regress"), "for long sequences that vary along their length"
    ),
    "cluster": Kind("ClusterErrors", ("fit", "regress"), "for many independent records"),
    "bootstrap": Kind("BootstrapErrors", ("fit", "lattice"), "by simulation from the fit"),
    "none": Kind("NoErrors", (), "for amounts; it is never asked for"),
}


def offered_by(command: str) -> list[str]:
    """The names of the command's kinds of standard error; the first is its default."""
    return [name for name, kind in KINDS.items() if command in kind.commands]


def check_offered(name: str, command: str) -> None:
    """Raise a UsageError unless the command has this kind of standard error."""
    if name not in offered_by(command):
        raise UsageError(unknown("kind of error", name, offered_by(command)))


def chain_errors(settings: "Settings") -> "ModelErrors":
    """What works out the errors of kind `settings.se` for a chain. Only its module is imported."""
    if settings.se != "none":
        check_offered(settings.se, "fit")
    module = import_module(f"{__package__}.{settings.se}")
    errors: ModelErrors = getattr(module, str(KINDS[settings.se].for_chains))(settings)
    return errors
