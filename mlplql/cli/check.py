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
  mlplql check visits.csv --column state --id subject --tests memory
  mlplql check visits.csv --column state --id subject --tests steps --plot shares.png"""


@command("check", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    model: str,
    order: int | None,
    tests: Sequence[str],
    parts: int,
    by: str | None,
    settings: "Settings",
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Does this model hold? Tests its fit, memory, homogeneity, errors and forecasts."""
    from mlplql.jobs.check import CheckRequest, run
    from mlplql.output.check import write_checks

    plots = destination.plot is not None
    request = CheckRequest(inputs, model, order, tests, parts, settings, compute, by, plots)
    with destination.open() as writer:
        write_checks(writer, run(request, writer.monitor))
