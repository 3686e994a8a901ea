"""mlplql check"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql check seq.fasta --model blaisdell
  mlplql check visits.csv --column state --id subject --tests memory"""


@command("check", _EXAMPLES)
def run_command(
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
