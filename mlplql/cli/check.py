"""mlplql check"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options, parsing
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Number, parsed_by

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "check",
    cls=Command,
    epilog="""\b
Examples:
  mlplql check seq.fasta --model blaisdell
  mlplql check visits.csv --column state --id subject --tests memory""",
)
@options.files
@options.model
@options.order
@options.fix
@click.option(
    "--tests",
    metavar="LIST",
    multiple=True,
    callback=parsed_by(parsing.comma_list),
    help="Of fit, memory, homogeneity-records, homogeneity-along, variance. Default: all.",
)
@click.option(
    "--parts",
    type=Number(),
    default=4,
    metavar="N",
    help="For homogeneity-along. Default: 4.",
)
@options.replicates(999)
@options.seed
@options.counting
@options.writing()
@gathered
def command(
    inputs: "Inputs",
    model: str,
    order: int | None,
    tests: Sequence[str],
    parts: int,
    settings: "Settings",
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Does this model hold? Tests its fit, its memory, its homogeneity and its errors."""
    from mlplql.jobs.check import CheckRequest, run
    from mlplql.output.check import write_checks

    request = CheckRequest(inputs, model, order, tests, parts, settings, compute)
    with destination.open() as writer:
        write_checks(writer, run(request, writer.monitor))
