"""mlplql count"""

from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql count genome.fa.gz
  mlplql count shard1.fa -o shard1.json
  mlplql count shard1.json shard2.json -o all.json
  mlplql count genomes/*.fa.gz --width 6 --both-strands -o library/
  mlplql count genome.fa --both-strands --format meme"""


@command("count", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    width: int | None,
    phases: int | None,
    pseudocount: float,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Count windows of symbols.

    The json form is a count file. It stands in for the sequences in other commands, and several
    merge exactly.
    """
    from mlplql.files import names_a_folder
    from mlplql.jobs.count import CountRequest, run
    from mlplql.output.count import write_counts, write_folder

    if phases is None and destination.form != "meme":  # stored counts keep theirs
        inputs = inputs._replace(options=inputs.options._replace(phases=0))
    if names_a_folder(destination.path):
        write_folder(destination, CountRequest(inputs, width, compute), pseudocount)
        return
    if width is None and destination.form == "table":
        width = 2
    with destination.open() as writer:
        write_counts(writer, run(CountRequest(inputs, width, compute), writer.monitor), pseudocount)
