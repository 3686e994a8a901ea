"""A command, with its options from the table, its help in sections, and completion in the shell."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from mlplql.cli import parsing
from mlplql.cli.gathering import gathered
from mlplql.errors import UsageError
from mlplql.interface import options_of
from mlplql.options.mentions import Face, with_mentions
from mlplql.options.option import Option
from mlplql.options.table import SECTIONS

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_FEW = 14  # so few options are clearer as one list
_ON_READING = ("States and symbols", "Reading tables", "Reading text and files", "Running")
# An option of another command that people try, and what does its job here.
_INSTEAD = {("count", "--order"): "counts have a --width, and a chain of order R needs R + 1"}


def command(
    name: str, examples: str, argument: str | None = "[FILE]..."
) -> Callable[[Callable[..., Any]], click.Command]:
    """A decorator. The function's docstring is the help; see `gathered` for its parameters."""

    def made(function: Callable[..., Any]) -> click.Command:
        parameters: list[click.Parameter] = [
            _click_option(own) for own in options_of(name).values()
        ]
        if argument and name == "models":
            parameters.append(click.Argument(["name"], required=False, metavar=argument))
        elif argument:
            parameters.append(click.Argument(["files"], nargs=-1, metavar=argument))
        return _Command(
            name,
            callback=gathered(name, function),
            params=parameters,
            help=function.__doc__,
            epilog=f"\b\nExamples:{examples}",
        )

    return made


def _click_option(option: Option) -> click.Option:
    flag = option.flag + ("/--no-" + option.flag[2:]) * (option.kind == "yes or no")
    names = [*filter(None, [option.short]), flag, option.field or option.name]
    if option.kind in ("switch", "yes or no"):
        return click.Option(names, is_flag=True, default=option.default)
    kind: Any = str
    if option.kind != "text":
        kind = parsing.Choice(option.choices) if option.choices else parsing.Number(option)
    return click.Option(
        names,
        type=kind,
        metavar=option.metavar,
        multiple=option.repeats,
        required=option.required,
        callback=parsing.callback_for(option),
        **({} if option.default is None else {"default": option.default}),
    )


def help_text(option: Option) -> str:
    text, default = Face.COMMAND_LINE.spelled(with_mentions(option.text)), option.default
    if option.name == "format":
        text = text.replace(".", f": {', '.join(option.choices)}.", 1)
    if option.name == "threads":
        default = "all that this process may"
    if default:
        text += f" Default: {default[0] if isinstance(default, tuple) else default}."
    return text


class _Command(click.Command):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for parameter in self.params:
            if parameter.name in ("model", "models", "truth", "name"):
                setattr(parameter, "shell_complete", _models)  # noqa: B010 - it is a method
            elif "FILE" in (parameter.metavar or ""):
                setattr(parameter, "shell_complete", _files)  # noqa: B010

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = tuple(args)  # in their order, which parsing loses
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if advice := _INSTEAD.get((str(self.name), error.option_name)):
                raise UsageError(f"{self.name} has no {error.option_name}; {advice}") from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options, entries = options_of(str(self.name)), {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (entry := parameter.get_help_record(ctx)):
                name = parameter.opts[-1].lstrip("-").replace("-", "_")
                entries[name] = entry[0], help_text(options[name]) if name in options else entry[1]
        # Outside `fit`, the options of the first sections are what the command is about.
        titles = [title for title in SECTIONS if title in _ON_READING or self.name == "fit"]
        sections = {title: [option.name for option in SECTIONS[title]] for title in titles}
        sections["Running"].append("help")
        if len(entries) <= _FEW:
            sections = {}
        placed = {name for names in sections.values() for name in names}
        for title, names in (
            {"Options": [n for n in entries if n not in placed]} | sections
        ).items():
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
