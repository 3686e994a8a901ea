"""mlplql compare"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options, parsing
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import parsed_by

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "compare",
    cls=Command,
    epilog="""\b
Examples:
  mlplql compare seq.fasta
  mlplql compare seq.fasta -m blaisdell,kimura6 --method all
  mlplql compare seq.fasta --order 0..5""",
)
@options.files
@click.option(
    "-m",
    "--model",
    "models",
    metavar="LIST",
    multiple=True,
    callback=parsed_by(parsing.comma_list),
    help="Default: all that suit the data; with --order, saturated.",
)
@click.option(
    "--order",
    "orders",
    metavar="LIST",
    multiple=True,
    callback=parsed_by(parsing.orders),
    help="The orders of saturated, as in 1,2 or 0..4.",
)
@options.method("ml")
@options.counting
@options.writing()
@options.plot
@gathered
def command(
    inputs: "Inputs",
    models: Sequence[str],
    orders: Sequence[int],
    methods: Sequence[str],
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Which model, and which memory? Ranks models by AIC and BIC, all on the same windows."""
    from mlplql.jobs.compare import CompareRequest, run
    from mlplql.output.compare import write_comparison

    request = CompareRequest(inputs, models, orders, methods, compute)
    with destination.open() as writer:
        write_comparison(writer, run(request, writer.monitor))
