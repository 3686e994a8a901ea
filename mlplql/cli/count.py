"""mlplql count"""

from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Number
from mlplql.errors import UsageError
from mlplql.report.machine.formats import TABULAR

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "count",
    cls=Command,
    epilog="""\b
Examples:
  mlplql count genome.fa.gz
  mlplql count shard1.fa -o shard1.json
  mlplql count shard1.json shard2.json -o all.json
  mlplql count genome.fa --both-strands --format meme""",
)
@options.files
@click.option(
    "--width",
    type=Number(),
    metavar="W",
    help="The widest window. Default: 3, which serves ml, ql and pl; the table shows pairs.",
)
@options.pseudocount("For meme: add this to each of the widest windows.")
@options.counting
@options.writing((*TABULAR, "meme"))
@gathered
def command(
    inputs: "Inputs",
    width: int | None,
    pseudocount: float,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Count windows of symbols.

    The json form is a count file. It stands in for the sequences in other commands, and several
    merge exactly.
    """
    from mlplql.jobs.count import CountRequest, run
    from mlplql.output.count import write_counts

    if pseudocount and destination.form != "meme":
        raise UsageError(
            "--pseudocount is for --format meme; counts are otherwise kept as they are"
        )
    if width == 1 and destination.form in ("table", "json"):
        raise UsageError("--width 1 holds no transitions; it is for --format meme, tsv and csv")
    if width is None and destination.form == "table":
        width = 2
    with destination.open() as writer:
        write_counts(writer, run(CountRequest(inputs, width, compute), writer.monitor), pseudocount)
