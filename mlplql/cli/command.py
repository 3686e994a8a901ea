"""What every command has: its help in sections, and completion in the shell."""

from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# The options that no section lists come first.
_SECTIONS = {
    "The model": "order fix absorbing pseudocount prior-equilibrium prior-strength "
    "equilibrium-start",
    "More quantities": "focus steps describe passage-times",
    "Errors and intervals": "se level interval blocks block memory lags replicates seed",
    "One result for each part": "by per-record per-file window step",
    "States and symbols": "states group breaks missing literal alphabet both-strands skip-masked "
    "case-sensitive",
    "Reading tables": "column id time wide counts weight sampling-weights max-gap ties "
    "time-format sheet header delimiter decimal",
    "Reading text and files": "symbols separator join-lines encoding files-from",
    "Running": "threads scheduler strict quiet help",
}
_FEW = 14  # so few options are clearer as one list


class Command(click.Command):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for parameter in self.params:
            if parameter.name in ("model", "models", "truth", "name"):
                setattr(parameter, "shell_complete", _models)  # noqa: B010 - it is a method
            elif "FILE" in (parameter.metavar or ""):
                setattr(parameter, "shell_complete", _files)  # noqa: B010

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        entries = {
            parameter.opts[-1].lstrip("-"): entry
            for parameter in self.get_params(ctx)
            if isinstance(parameter, click.Option) and (entry := parameter.get_help_record(ctx))
        }
        sections = {title: names.split() for title, names in _SECTIONS.items()}
        if len(entries) <= _FEW:
            sections = {}
        elif self.name != "fit":  # elsewhere these few are what the command is about
            for title in list(sections)[:4]:
                del sections[title]
        placed = {name for names in sections.values() for name in names}
        common = [name for name in entries if name not in placed]
        for title, names in ({"Options": common} | sections).items():
            if rows := [entries[name] for name in names if name in entries]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)


def _files(_: click.Context, begun: str) -> "list[CompletionItem]":
    from click.shell_completion import CompletionItem

    return [CompletionItem(begun, type="file")]


def _models(context: click.Context, begun: str) -> "list[CompletionItem]":
    """The last name of a list; or a file, once no model's name begins so."""
    from click.shell_completion import CompletionItem

    if context.command.name == "lattice":
        from mlplql.lattices.models import MODELS

        names = [model.name for model in MODELS]
    else:
        from mlplql.models.registry import model_files

        names = list(model_files())
    before, comma, last = begun.rpartition(",")
    found = [CompletionItem(before + comma + name) for name in names if name.startswith(last)]
    return found or _files(context, begun)
