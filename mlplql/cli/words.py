"""mlplql words"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql words genome.fa --width 6
  mlplql words genome.fa --word GCTGGTGG --order 2 --both-strands
  mlplql words clicks.csv --column path --separator '>' --width 3 -o paths.tsv"""


@command("words", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    width: int | None,
    order: int | None,
    words: Sequence[str],
    top: int | None,
    by: str | None,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Which words are more, or less, frequent than the chain explains?

    The table has those furthest out on each side. The other formats have every word, from the
    highest z to the lowest.
    """
    from mlplql.jobs.words import WordsRequest, run
    from mlplql.output.words import write_words

    request = WordsRequest(inputs, width, order, words, top, compute, by)
    with destination.open() as writer:
        write_words(writer, run(request, writer.monitor))
