"""Options that several commands share: one spelling for one idea."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from mlplql.arguments import CHOICES
from mlplql.cli import parsing
from mlplql.cli.parsing import Choice, Number, parsed_by
from mlplql.inference.uncertainty.kinds import KINDS, offered_by
from mlplql.readers.options import ALPHABETS, TIES, UNITS, parse_states
from mlplql.report.machine.formats import TABULAR

F = TypeVar("F", bound=Callable[..., Any])


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def writing(formats: Sequence[str] = TABULAR, default: str = "table") -> Callable[[F], F]:
    return together(
        click.option(
            "-f", "--format", "form", type=Choice(formats), metavar="NAME",
            help=f"One of {', '.join(formats)}. Default: by the suffix of -o, else {default}.",
        ),
        click.option("-o", "--output", metavar="FILE", help="Write the results to this file."),
        click.option("-q", "--quiet", is_flag=True, help="No notes and no progress bar."),
    )  # fmt: skip


def method(default: str, *, implied: bool = False) -> Callable[[F], F]:
    """An `implied` default is left to `methods_for`, since a joint model has another."""
    return click.option(
        "--method", "methods", metavar="LIST", multiple=True, default=[] if implied else [default],
        help="ml (maximum likelihood), ql (quasi-), pl (pseudo-), or all; ql3, pl2 and so on for "
        f"higher orders. Default: {default}.",
    )  # fmt: skip


files = click.argument("files", nargs=-1, metavar="[FILE]...")
model = click.option(
    "-m", "--model", metavar="NAME|FILE.yaml", default="saturated",
    help="One from `mlplql models`, or your own. Default: saturated, which leaves every transition "
    "probability free.",
)  # fmt: skip
states = click.option(
    "--states",
    metavar="A,B,C",
    callback=parsed_by(parse_states),
    help="The states and their order; 1..6 is a range.",
)
group = click.option(
    "--group", "groups", metavar="R=AG,Y=CT", multiple=True, callback=parsed_by(parsing.groups),
    help="Recode symbols into states. Put | between words; * is all the rest.",
)  # fmt: skip
breaks = click.option(
    "--breaks", metavar="0.2,5", multiple=True, callback=parsed_by(parsing.comma_list),
    help="Cut numbers into states: up to 0.2, above that up to 5, and over 5.",
)  # fmt: skip
literal = click.option(
    "--literal",
    is_flag=True,
    help="Guess nothing: symbols and ids as written, columns in the order given, and only blanks "
    "and --missing are missing.",
)
missing = click.option(
    "--missing",
    metavar="LIST",
    multiple=True,
    callback=parsed_by(parsing.comma_list),
    help="Symbols that mean a missing value, besides NA.",
)
alphabet = click.option(
    "--alphabet",
    type=Choice(ALPHABETS),
    help="dna, protein or symbols, if the guess is wrong.",
    metavar="NAME",
)
encoding = click.option(
    "--encoding", metavar="NAME", help="For text that is not Unicode, as in cp1251."
)
at = click.option(
    "--at",
    metavar="NAME=VALUE,...",
    multiple=True,
    callback=parsed_by(parsing.point, "--at"),
    help="The parameter point.",
)
at_and_vary: Callable[[Any], Any] = together(
    click.option(
        "--at",
        metavar="NAME=VALUE,...",
        multiple=True,
        callback=parsed_by(parsing.assignments, "--at", "alpha=0.03,beta=0.04"),
        help="The parameter point.",
    ),
    click.option(
        "--vary",
        metavar="NAME=LOW:HIGH:STEPS",
        multiple=True,
        callback=parsed_by(parsing.assignments, "--vary", "p=0.1:0.9:9"),
        help="Once for curves, twice for contours. --at may use the name.",
    ),
)
fix = click.option(
    "--fix",
    "fixed",
    callback=parsed_by(parsing.point, "--fix"),
    metavar="NAME=VALUE,...",
    multiple=True,
    help="Hold parameters at these values while the rest are fitted.",
)


def own_focus(names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    text = f"Also estimate this function of {names}."
    return click.option(
        "--focus",
        metavar="NAME=EXPR",
        multiple=True,
        callback=parsed_by(parsing.assignments, "--focus", "ratio=gamma/delta"),
        help=text,
    )


focus = own_focus("the parameters, P[a,b] and pi[a]")
level = click.option(
    "--level", type=float, default=0.95, metavar="X", help="Of the intervals. Default: 0.95."
)
seed = click.option(
    "--seed", type=Number(), metavar="N", help="Start the random numbers here, to repeat a run."
)
plot = click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
threads = click.option(
    "-j",
    "--threads",
    type=Number(),
    metavar="N",
    help="How many CPUs to use. Default: all that this process may.",
)
order = click.option(
    "--order",
    type=Number(),
    metavar="R",
    help="How many symbols back the chain looks. Default: 1; for a chain from counts, the most "
    "that they allow.",
)
length = click.option(
    "--length",
    type=Number(),
    default=1000,
    metavar="N",
    help="Symbols in each record. Default: 1000.",
)
records = click.option("--records", type=Number(), default=1, metavar="N", help="Default: 1.")
passage_times = click.option(
    "--passage-times", is_flag=True, help="Also the mean steps from state to state."
)
equilibrium_start = click.option(
    "--equilibrium-start",
    is_flag=True,
    help="Each sequence starts in equilibrium, so ML may use its first state too.",
)
case_sensitive = click.option("--case-sensitive", is_flag=True, help="Keep a and A apart.")
strict = click.option("--strict", is_flag=True, help="Exit with 3 on any status but ok.")


def reading(function: F) -> F:
    decorate: Callable[[F], F] = together(
        states,
        group,
        breaks,
        missing,
        literal,
        alphabet,
        click.option(
            "--symbols",
            type=Choice(UNITS),
            metavar="NAME",
            help="What one symbol is in plain text, if the guess is wrong: chars, words or lines.",
        ),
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
            "--id",
            metavar="NAME|N",
            multiple=True,
            help="The column that says which sequence a row is in; or several, as in site,subject.",
        ),
        click.option("--time", metavar="NAME|N", help="The column of numbers or dates to sort by."),
        click.option("--time-format", metavar="PATTERN", help="As in %d/%m/%Y, if it is in doubt."),
        click.option(
            "--max-gap",
            metavar="X",
            help="A longer pause breaks the chain. For dates: days, or as in 30min, 12h, 2w.",
        ),
        click.option(
            "--ties",
            type=Choice(TIES),
            metavar="RULE",
            help="For rows of one time: order keeps them all; first or last keeps one.",
        ),
        click.option("--sheet", metavar="NAME|N", help="The sheet to read, of an .xlsx file."),
        click.option(
            "--header/--no-header",
            default=None,
            help="Is the first row a header? Default: guessed.",
        ),
        click.option(
            "--delimiter",
            metavar="CHAR|tab",
            callback=parsed_by(parsing.delimiter),
            help="What parts the cells. Default: guessed.",
        ),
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
        click.option(
            "--both-strands", is_flag=True, help="For DNA: also count the reverse complement."
        ),
        click.option("--wide", is_flag=True, help="A table with one sequence a row."),
        click.option(
            "--counts", is_flag=True, help="Transition counts: a matrix, or from,to,count rows."
        ),
        click.option(
            "--separator", metavar="TEXT", help="What stands between the symbols of a path."
        ),
        click.option(
            "--weight",
            metavar="NAME|N",
            help="The column of how often a row occurs. Fractions are taken for sampling weights.",
        ),
        click.option(
            "--sampling-weights",
            is_flag=True,
            help="The weights or counts say what the data stands for, not how much was seen, even "
            "if they are whole.",
        ),
        table_options,
        click.option(
            "--files-from", metavar="FILE", help="A list of more inputs, one path a line."
        ),
        threads,
        scheduler,
    )
    return decorate(function)


def pseudocount(meaning: str) -> Callable[[F], F]:
    return click.option(
        "--pseudocount",
        type=Number(),
        default=0.0,
        metavar="X",
        help=meaning,
    )


def chain(use: str) -> Callable[[F], F]:
    return click.option(
        "--chain", "chains", metavar="[NAME=]FILE", multiple=True,
        help=f"{use} The JSON of a fit, a count file, a MEME background or a labelled matrix.",
    )  # fmt: skip


def windows(result: str) -> Callable[[F], F]:
    return together(
        click.option(
            "--window",
            type=Number(),
            metavar="N",
            help=f"One {result} for each N symbols.",
        ),
        click.option(
            "--step",
            type=Number(),
            metavar="M",
            help="From one window to the next. Default: N.",
        ),
    )


def forecasts(function: F) -> F:
    decorate: Callable[[F], F] = together(
        click.option(
            "--steps",
            metavar="1,5",
            multiple=True,
            callback=parsed_by(parsing.steps),
            help="Also the chances of being in each state after so many steps.",
        ),
        click.option(
            "--absorbing",
            metavar="STATE,...",
            multiple=True,
            callback=parsed_by(parsing.comma_list),
            help="States that cannot be left. Also the chance of ending in each, and the time "
            "until then.",
        ),
        click.option(
            "--describe",
            is_flag=True,
            help="Also the classes, period, mean stays, entropy rate and relaxation time.",
        ),
    )
    return decorate(function)


coding = together(states, group, breaks, missing, literal, case_sensitive, encoding)


def replicates(default: int) -> Callable[[F], F]:
    return click.option(
        "--replicates",
        type=Number(),
        default=default,
        metavar="R",
        help=f"How many data sets to simulate, where that is done. Default: {default}.",
    )


def truth(*, required: bool) -> Callable[[F], F]:
    return click.option(
        "--truth",
        metavar="NAME|FILE.yaml",
        required=required,
        help="The true model, to which --at belongs.",
    )


def se(command: str, remark: str = "") -> Callable[[F], F]:
    """The first kind that the command offers is its default."""
    kinds = offered_by(command)
    uses = "; ".join(f"{name}, {KINDS[name].use}" for name in kinds)
    return click.option(
        "--se", type=Choice(kinds), default=kinds[0], metavar="KIND",
        help=f"The kind of standard error: {uses}. Default: {kinds[0]}. {remark}",
    )  # fmt: skip


def errors(command: str) -> Callable[[F], F]:
    return together(
        se(command),
        click.option(
            "--memory",
            type=Number(),
            metavar="M",
            help="For --se robust: how many symbols back to allow for. Default: the order plus 1.",
        ),
        click.option(
            "--interval",
            type=Choice(CHOICES["interval"]),
            default="auto",
            metavar="KIND",
            help="score goes by the standard error. profile follows the likelihood: slower, but "
            "better on little data. Default: auto, which takes profile where score is unsafe.",
        ),
    )


def covariates(function: F) -> F:
    decorate: Callable[[F], F] = together(
        click.option(
            "--covariates",
            metavar="LIST",
            multiple=True,
            callback=parsed_by(parsing.comma_list),
            help="Columns; text ones become factors.",
        ),
        click.option(
            "--factors",
            metavar="LIST",
            multiple=True,
            callback=parsed_by(parsing.comma_list),
            help="Covariates whose numbers are labels.",
        ),
    )
    return decorate(function)
