"""Options that several commands share: one spelling for one idea."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from mlplql.errors import UsageError
from mlplql.readers.options import ALPHABETS, UNITS, ReadOptions, parse_groups, parse_states
from mlplql.text import quoted, unknown

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.models.definition import Definition

F = TypeVar("F", bound=Callable[..., Any])
FORMATS = ("table", "tsv", "csv", "json")
SEPARATORS = {"tsv": "\t", "csv": ","}
_SUFFIXES = {
    "jsonl": "json",
    "ndjson": "json",
    "tab": "tsv",
    "fa": "fasta",
    "fna": "fasta",
    "phy": "phylip",
    "nex": "nexus",
}


class Choice(click.Choice[str]):
    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        message = unknown("choice", str(value), list(self.choices))
        return message if message.endswith("?") else message + "."


def amount(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    """A number from 0 up. Click's own range lets NaN through."""
    if value is not None and not 0 <= value <= 1e15:
        raise click.BadParameter(f"{value:g} is not a number from 0 up.")
    return value


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def assignments(items: Iterable[str], option: str, example: str) -> dict[str, str]:
    """NAME=VALUE pairs, separated by the commas that stand outside brackets."""
    result: dict[str, str] = {}
    for item in items:
        depth, parts = 0, [""]
        for character in item:
            depth += (character in "([") - (character in ")]")
            if character == "," and depth <= 0:
                parts.append("")
            else:
                parts[-1] += character
        for part in filter(str.strip, parts):
            name, _, value = (text.strip() for text in part.partition("="))
            if not name or not value:
                raise UsageError(f"{option}: {quoted(part)} is not NAME=VALUE; write {example}")
            if name in result:
                raise UsageError(f"{option}: {quoted(name)} is given twice")
            result[name] = value
    return result


def point(items: Iterable[str], option: str) -> dict[str, float]:
    """A parameter point. A value may be a fraction, such as 1/3."""
    result = {}
    for name, text in assignments(items, option, "alpha=0.03,beta=0.04").items():
        top, slash, bottom = text.partition("/")
        try:
            result[name] = float(top) / float(bottom) if slash else float(top)
        except (ValueError, ZeroDivisionError):
            result[name] = math.nan
        if not math.isfinite(result[name]):
            raise UsageError(f"{option}: the value {quoted(text)} of {name} is not a number")
    return result


def listed_states(text: str | None) -> tuple[str, ...] | None:
    """--states for a command that reads no data."""
    states = None if text is None else parse_states(text)
    return ReadOptions(states=states, case_sensitive=True).checked().states


def read_options(given: dict[str, Any], expected: tuple[str, ...] | None = None) -> ReadOptions:
    """From the values of the `reading` options."""
    fields = {name: given[name] for name in ReadOptions._fields if name in given}
    fields["states"] = None if given["states"] is None else parse_states(given["states"])
    fields["groups"] = parse_groups(assignments(given["groups"], "--group", "R=AG,Y=CT"))
    fields["delimiter"] = {"tab": "\t", "\\t": "\t"}.get(
        given.get("delimiter", ""), given.get("delimiter")
    )
    fields["missing"] = tuple(split_commas(given["missing"]))
    return ReadOptions(**fields, expected=expected or ()).checked()


def split_commas(items: Iterable[str]) -> list[str]:
    """The values of a repeatable option that also takes A,B,C."""
    return [name.strip() for item in items for name in item.split(",")]


def input_paths(files: Sequence[str], listed_in: str | None = None) -> list[str]:
    paths = list(files)
    if listed_in is not None:
        from mlplql.readers.sources import listed_paths

        paths += listed_paths(listed_in)
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise click.exceptions.NoArgsIsHelpError(click.get_current_context())
    if [*paths, listed_in].count("-") > 1:
        raise UsageError("standard input (-) can be read only once")
    return paths or ["-"]


def files_read(given: dict[str, Any], paths: Sequence[str] = ()) -> list[str]:
    """Every file that the command reads, none of which it may overwrite."""
    others = (given.get(key) for key in ("model", "truth", "files_from", "scheduler", "design"))
    return [*paths, *(path for path in others if isinstance(path, str))]


def definition(given: dict[str, Any]) -> "Definition":
    from mlplql.models.registry import find_definition

    return find_definition(given["model"]).with_order(given["order"])


def settings(given: dict[str, Any]) -> "Settings":
    """From whichever of the options of a fit this command has."""
    from mlplql.inference.settings import Settings

    fields = {name: given[name] for name in Settings._fields if name in given}
    fields["fixed"] = point(given["fix"], "--fix")
    fields["focus"] = assignments(given.get("focus", ()), "--focus", "ratio=gamma/delta")
    fields["prior"] = point(given.get("prior", ()), "--prior-equilibrium")
    return Settings(**fields).checked()


def thread_count(given: dict[str, Any]) -> int:
    from mlplql.parallel import available_threads

    return given["threads"] or available_threads()


def chosen_format(form: str | None, output: str | None, known: Sequence[str] = FORMATS) -> str:
    """The format asked for, or else named by the suffix, or else the first."""
    if output and re.search(r"\.(gz|bz2|xz|zst|xlsx?)$", output):
        raise UsageError(f"-o writes plain text, not {os.path.splitext(output)[1]}; use a pipe")
    suffix = os.path.splitext(output or "")[1][1:].lower()
    suffix = _SUFFIXES.get(suffix, suffix)
    return form or (suffix if suffix in known else known[0])


def writing(formats: Sequence[str] = FORMATS, default: str = "table") -> Callable[[F], F]:
    return together(
        click.option(
            "-f", "--format", "form", type=Choice(formats),
            help=f"Default: by the suffix of -o, else {default}.",
        ),
        click.option("-o", "--output", metavar="FILE", help="Write here, atomically."),
        click.option("-q", "--quiet", is_flag=True, help="No notes and no progress bar."),
    )  # fmt: skip


def method(default: str, *, implied: bool = False) -> Callable[[F], F]:
    """An `implied` default is left to `methods_for`, since a joint model has another."""
    return click.option(
        "--method", "methods", metavar="LIST", multiple=True, default=[default] * (not implied),
        help=f"ml, ql, pl, all; qlK and plM for other orders. Default: {default}.",
    )  # fmt: skip


files = click.argument("files", nargs=-1, metavar="[FILE]...")
model = click.option(
    "-m", "--model", metavar="NAME|FILE.yaml", default="saturated",
    help="See `mlplql models`. Default: saturated.",
)  # fmt: skip
states = click.option(
    "--states", metavar="A,B,C", help="The states and their order; 1..6 is a range."
)
group = click.option(
    "--group", "groups", metavar="R=AG,Y=CT", multiple=True,
    help="Recode symbols into states. Put | between words; * is all the rest.",
)  # fmt: skip
missing = click.option(
    "--missing", metavar="LIST", multiple=True, help="Further symbols that break the chain."
)
alphabet = click.option(
    "--alphabet", type=Choice(ALPHABETS), help="What the symbols are, if the guess is wrong."
)
encoding = click.option(
    "--encoding", metavar="NAME", help="The code page of text that is not Unicode."
)
at = click.option("--at", metavar="NAME=VALUE,...", multiple=True, help="The parameter point.")
fix = click.option(
    "--fix",
    metavar="NAME=VALUE,...",
    multiple=True,
    help="Hold parameters while the rest are fitted.",
)


def own_focus(names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    text = f"Also estimate this function of {names}."
    return click.option("--focus", metavar="NAME=EXPR", multiple=True, help=text)


focus = own_focus("the parameters, P[a,b] and pi[a]")
level = click.option("--level", type=float, default=0.95, help="Confidence level. Default: 0.95.")
seed = click.option("--seed", type=click.IntRange(0), metavar="N", help="For a repeatable run.")
plot = click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
threads = click.option(
    "-j",
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Default: the CPUs this process may use.",
)
order = click.option(
    "--order",
    type=click.IntRange(0, 64),
    metavar="R",
    help="The chain's memory, for saturated. Default: 1.",
)
length = click.option(
    "--length",
    type=click.IntRange(1, 2**48),
    default=1000,
    metavar="N",
    help="Symbols in each record. Default: 1000.",
)
records = click.option(
    "--records", type=click.IntRange(1, 2**40), default=1, metavar="N", help="Default: 1."
)
passage_times = click.option(
    "--passage-times", is_flag=True, help="Also the mean steps from state to state."
)
equilibrium_start = click.option(
    "--equilibrium-start", is_flag=True, help="ML also counts each run's first state."
)
case_sensitive = click.option("--case-sensitive", is_flag=True, help="Keep a and A apart.")
strict = click.option("--strict", is_flag=True, help="Exit with 3 on any status but ok.")


def reading(function: F) -> F:
    decorate: Callable[[F], F] = together(
        states,
        group,
        missing,
        alphabet,
        click.option("--symbols", type=Choice(UNITS), help="What one symbol is in plain text."),
        click.option("--join-lines", is_flag=True, help="Plain text is one wrapped sequence."),
        case_sensitive,
        click.option("--skip-masked", is_flag=True, help="Leave out lower-case bases."),
        encoding,
    )
    return decorate(function)


def table_options(function: F) -> F:
    decorate: Callable[[F], F] = together(
        click.option(
            "--column", metavar="NAME|N", help="A table with one symbol a row, in this column."
        ),
        click.option(
            "--id", metavar="NAME|N", help="The column that says which sequence a row is in."
        ),
        click.option("--time", metavar="NAME|N", help="The column of numbers or dates to sort by."),
        click.option("--time-format", metavar="PATTERN", help="As in %d/%m/%Y, if it is in doubt."),
        click.option("--header/--no-header", default=None, help="Default: guessed."),
        click.option("--delimiter", metavar="CHAR|tab", help="Default: guessed."),
        click.option("--decimal", metavar=".|,", help="The decimal mark, if it is in doubt."),
    )
    return decorate(function)


scheduler = click.option(
    "--scheduler", metavar="ADDRESS|FILE|local", help="Spread the work over a Dask cluster."
)


def counting(function: F) -> F:
    """For the commands that work from counts."""
    decorate: Callable[[F], F] = together(
        reading,
        click.option("--both-strands", is_flag=True, help="Add the reverse complement."),
        click.option("--wide", is_flag=True, help="A table with one sequence a row."),
        click.option(
            "--counts", is_flag=True, help="A labelled square table of transition counts."
        ),
        table_options,
        click.option("--files-from", metavar="LIST", help="More inputs, one path a line."),
        threads,
        scheduler,
    )
    return decorate(function)


def pseudocount(meaning: str) -> Callable[[F], F]:
    return click.option(
        "--pseudocount", type=float, callback=amount, default=0.0, metavar="X", help=meaning
    )


coding = together(states, group, missing, case_sensitive, encoding)


def replicates(default: int) -> Callable[[F], F]:
    return click.option(
        "--replicates",
        type=click.IntRange(2, 10**8),
        default=default,
        metavar="R",
        help=f"Simulated data sets. Default: {default}.",
    )


def errors(kinds: Sequence[str]) -> Callable[[F], F]:
    return together(
        click.option(
            "--se",
            type=Choice(kinds),
            default="model",
            help="The kind of standard error. Default: model.",
        ),
        click.option(
            "--memory",
            type=click.IntRange(1, 20),
            metavar="M",
            help="The data's memory, for --se robust. Default: the order plus 1.",
        ),
        click.option(
            "--interval",
            type=Choice(("auto", "score", "profile")),
            default="auto",
            help="Default: auto, which is score but for weak PL on short runs.",
        ),
    )


def covariates(function: F) -> F:
    decorate: Callable[[F], F] = together(
        click.option(
            "--covariates", metavar="LIST", multiple=True, help="Columns; text ones become factors."
        ),
        click.option(
            "--factors", metavar="LIST", multiple=True, help="Covariates whose numbers are labels."
        ),
    )
    return decorate(function)
