"""mlplql compare"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql compare seq.fasta
  mlplql compare seq.fasta -m blaisdell,kimura6 --method all
  mlplql compare seq.fasta --order 0..5"""


@command("compare", _EXAMPLES)
def run_command(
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
