"""mlplql compare"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql compare seq.fasta
  mlplql compare seq.fasta -m blaisdell,kimura6 --method all
  mlplql compare seq.fasta --order 0..5
  mlplql compare genes.fasta --order 1..3 --phases 1,3"""


@command("compare", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    models: Sequence[str],
    orders: Sequence[int],
    phase_counts: Sequence[int],
    methods: Sequence[str],
    settings: "Settings",
    by: str | None,
    compute: "Compute",
    destination: "Destination",
    strict: bool,
) -> int:
    """Which model, and which memory? Ranks models by AIC and BIC, all on the same windows."""
    from mlplql.jobs.compare import CompareRequest, run
    from mlplql.output.compare import write_comparison

    request = CompareRequest(inputs, models, orders, methods, compute, settings, by, phase_counts)
    with destination.open() as writer:
        results = run(request, writer.monitor)
        write_comparison(writer, results)
    return 3 if strict and any(score.status for own in results for score in own.scores) else 0
