"""mlplql lattice"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Number

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "lattice",
    cls=Command,
    epilog="""\b
Examples:
  mlplql lattice grid.txt --model ising --field
  mlplql lattice grid.npy --model threshold-gaussian --nugget --method all""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@click.option(
    "-m", "--model", default="ising", metavar="NAME", help="ising (default) or threshold-gaussian."
)
@click.option(
    "--method",
    "methods",
    metavar="LIST",
    multiple=True,
    default=["all"],
    help="pl for ising; ql (pairwise) and ql5 (five sites) for the other. Default: all.",
)
@click.option("--field", is_flag=True, help="For ising: also fit a pull towards the second state.")
@click.option("--nugget", is_flag=True, help="For threshold-gaussian: also fit white noise.")
@click.option(
    "--max-lag",
    type=Number(),
    default=2.0,
    metavar="D",
    help="The longest distance in pairwise QL. Default: 2.",
)
@options.fix
@options.own_focus("the parameters")
@options.level
@options.se("lattice", "Here robust is the same as subsample.")
@click.option("--block", type=Number(), metavar="N", help="The side of a subsample.")
@options.replicates(200)
@options.seed
@options.coding
@options.writing()
@options.plot
@options.threads
@options.strict
@gathered
def command(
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
