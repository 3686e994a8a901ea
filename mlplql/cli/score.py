"""mlplql score"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli.command import command
from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.text import printable

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination
    from mlplql.scoring.known import ChainOptions

_EXAMPLES = """
  mlplql score reads.fastq --chain host.json --chain phage.json --interpolate
  mlplql score reads.fastq --chain library/ --interpolate --top 3 --null other.fa
  mlplql score chr.fa --chain island.tsv --chain rest.tsv --window 500 -o cpg.bedgraph"""


@command("score", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    chains: Sequence[str],
    chain_options: "ChainOptions",
    null: str | None,
    top: int | None,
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

    _refuse_spilled_chains(click.get_current_context().meta["arguments"], inputs)
    request = ScoreRequest(inputs, chains, chain_options, window, step, compute, null, top)
    with destination.open() as writer, run(request, writer.streaming_monitor) as scoring:
        write_scores(writer, scoring)


def _refuse_spilled_chains(arguments: Sequence[str], inputs: "Inputs") -> None:
    """The shell turns --chain lib/*.json into one chain, and the other files after it."""
    from mlplql.scoring.chain_files import is_a_chain_file

    for k, word in enumerate(arguments):
        rest = arguments[k + 1 : k + 3]
        if word.startswith("--chain="):
            rest = [word.removeprefix("--chain="), *rest[:1]]
        elif word != "--chain":
            continue
        if len(rest) == 2 and rest[1] in inputs.paths and is_a_chain_file(rest[1], like=rest[0]):
            folder = os.path.dirname(rest[1]) or "."
            raise UsageError(
                f"{printable(rest[1])} is a chain, but stands as data, since {opt.chain} takes one "
                f"file; say {opt.chain(folder)} for all in that folder, or {opt.chain} before "
                f"each. Counts that are to be scored go before {opt.chain}"
            )
