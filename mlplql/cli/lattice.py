"""mlplql lattice"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql lattice grid.txt --model ising --field
  mlplql lattice grid.npy --model threshold-gaussian --nugget --method all"""


@command("lattice", _EXAMPLES, "[FILE]")
def run_command(
    inputs: "Inputs",
    model: str,
    methods: Sequence[str],
    field: bool,
    nugget: bool,
    max_lag: float,
    block: int | None,
    settings: "Settings",
    compute: "Compute",
    destination: "Destination",
    strict: bool,
) -> int:
    """Fit a model to a binary grid: text with one row a line, or a .npy file."""
    from mlplql.jobs.lattice import LatticeRequest, run
    from mlplql.output.fit import write_fits

    request = LatticeRequest(
        inputs, model, methods, field, nugget, max_lag, block, settings, compute.threads
    )
    with destination.open() as writer:
        results = run(request, writer.monitor)
        write_fits(writer, results)
    return 3 if any(result.failed(strict=strict) for result in results) else 0
