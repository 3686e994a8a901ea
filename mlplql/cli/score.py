"""mlplql score"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql score reads.fastq --chain host.json --chain phage.json --pseudocount 1
  mlplql score chr.fa --chain island.tsv --chain rest.tsv --window 500 -o cpg.bedgraph"""


@command("score", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    chains: Sequence[str],
    order: int | None,
    pseudocount: float,
    window: int | None,
    step: int | None,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """How likely is each sequence under these chains, and which fits it best?

    It gives each record's or window's log-likelihood under each chain, and the log-odds of the
    first against the second; with more chains, of the best against the next.
    """
    from mlplql.jobs.score import ScoreRequest, run
    from mlplql.output.score import write_scores

    request = ScoreRequest(inputs, chains, order, pseudocount, window, step, compute)
    with destination.open() as writer, run(request, writer.streaming_monitor) as scoring:
        write_scores(writer, scoring)
