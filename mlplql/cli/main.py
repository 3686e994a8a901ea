"""The entry point, and the one place where errors become exit codes."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from types import FrameType
from typing import NoReturn

import click

from mlplql.errors import MlplqlError, UsageError, message_of
from mlplql.options.mentions import Face
from mlplql.text import printable, unknown
from mlplql.version import VERSION

COMMANDS = {
    "fit": "Estimate a model's parameters, with standard errors.",
    "distance": "Distances between aligned sequences, and their tree.",
    "count": "Count windows, or write a count file that stands in for the data.",
    "compare": "Rank models and memory lengths by AIC and BIC.",
    "check": "Test whether a model holds.",
    "score": "The log-likelihood of each sequence under fitted chains.",
    "forecast": "Where a known matrix or a saved fit leads, in n steps and in the end.",
    "segment": "Cut sequences, or a panel's time, where one chain gives way to another.",
    "words": "Which words are more or less frequent than the chain explains.",
    "simulate": "Draw sequences, tables or grids from a model.",
    "efficiency": "How precise ML, QL and PL are at a parameter point.",
    "least-false": "What each method aims at when the model is wrong.",
    "study": "How the methods behave at a given length, by Monte Carlo.",
    "regress": "Transitions that depend on covariates.",
    "lattice": "Fit a model to a binary grid.",
    "models": "List the models, or show one.",
}
# What a user sends, and a batch system before its time limit or when a job is cancelled.
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGALRM", "SIGQUIT")
_COMPLETE = "_MLPLQL_COMPLETE"
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Commands(click.Group):
    """Imports a command only when it is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            message = unknown("command", cmd_name, list(COMMANDS))
            if os.path.isfile(cmd_name):
                message += f"; to fit a file, write `mlplql fit {printable(cmd_name)}`"
            raise UsageError(message)
        command: click.Command = import_module(
            f"mlplql.cli.{cmd_name.replace('-', '_')}"
        ).run_command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


def _version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        from mlplql import kernels

        click.echo(f"mlplql {VERSION} (counter: {kernels.describe()})")
        ctx.exit()


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="""\b
Examples:
  mlplql fit seq.fasta --model blaisdell --method ql
  echo 0001101110010 | mlplql fit --model ising --method ml,pl
  mlplql fit --help""",
)
@click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=_version,
    help="Show the version and the counter in use.",
)  # fmt: skip
def cli() -> None:
    """Fit Markov chains by maximum likelihood (ML), pseudo-likelihood (PL) or quasi-likelihood
    (QL), after Hjort and Varin (2005)."""


class _Stop(BaseException):
    """A signal, raised so that half-written files are removed on the way out."""

    def __init__(self, number: int) -> None:
        self.number = number


def _stop(number: int, _: FrameType | None) -> NoReturn:
    def again(*_: object) -> NoReturn:
        raise _Stop(number)

    for name in _STOPS:  # a second signal must not cut the cleaning up short
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # An exception that lands in a finaliser or in an extension's import is lost, so it is repeated.
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, again)
        signal.setitimer(signal.ITIMER_REAL, 2, 2)
    again()


def _report_unless_stop(lost: "sys.UnraisableHookArgs") -> None:
    if not isinstance(lost.exc_value, _Stop):
        sys.__unraisablehook__(lost)


def _fail(message: str, status: int) -> int:
    click.echo(f"mlplql: error: {printable(message)}", err=True)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        if instruction := os.environ.get(_COMPLETE):
            from click.shell_completion import shell_complete

            return shell_complete(cli, {}, "mlplql", _COMPLETE, instruction)
        with cli.make_context(
            "mlplql", list(sys.argv[1:] if arguments is None else arguments)
        ) as context:
            return int(cli.invoke(context) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "mlplql"
        return _fail(f"{error.format_message()} See `{where} --help`.", 2)
    except MlplqlError as error:
        return _fail(
            Face.COMMAND_LINE.spelled(message_of(error)), 2 if isinstance(error, UsageError) else 1
        )
    except MemoryError:
        return _fail("out of memory; use fewer states or a lower order, or ask for more memory", 1)
    except BrokenPipeError:
        return 0
    except _Stop as stop:
        return 128 + stop.number


def run() -> NoReturn:
    """The entry point: tunes the process, runs the command line, and exits with its status."""
    # The matrices are small: BLAS threads would only cost start-up time and other jobs' cores.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    if not {"-h", "--help"} & set(sys.argv):  # without C, the kernels would load NumPy
        from mlplql import kernels, parallel

        kernels.active.reuse_memory()
        parallel.owns_process = True
    sys.unraisablehook = _report_unless_stop
    try:
        for number in (getattr(signal, name) for name in _STOPS if hasattr(signal, name)):
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, _stop)
        status = main()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
    except _Stop as stop:  # or its repeat, while a message or the output waits for a full pipe
        status = 128 + stop.number
    # Everything is written, and taking the modules apart would take longer than the fit.
    os._exit(status)
