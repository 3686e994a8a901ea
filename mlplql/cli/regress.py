"""mlplql regress"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options, parsing
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Number, parsed_by

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Inputs
    from mlplql.output.writer import Destination


@click.command(
    "regress",
    cls=Command,
    epilog="""\b
Examples:
  mlplql regress panel.csv --column state --id subject --covariates age,sex \\
      --model three-state --method all --predict age=50,sex=f""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@options.model
@options.method("ml")
@options.covariates
@click.option(
    "--predict",
    metavar="NAME=VALUE,...",
    multiple=True,
    callback=parsed_by(parsing.predictions),
    help="Also give the matrix at these covariates.",
)
@options.fix
@options.own_focus("the coefficients and, with --predict, P[a,b]")
@options.level
@options.se("regress", "QL and PL always get a sandwich.")
@click.option("--lags", type=Number(), metavar="N", help="Take the sandwich over this many lags.")
@options.table_options
@options.coding
@options.writing()
@options.plot
@options.strict
@gathered
def command(
    inputs: "Inputs",
    model: str,
    methods: Sequence[str],
    covariates: Sequence[str],
    factors: Sequence[str],
    predict: Sequence[dict[str, str]],
    lags: int | None,
    settings: "Settings",
    destination: "Destination",
    strict: bool,
) -> int:
    """How do the transitions depend on covariates?

    The table has one row for each subject and time. The covariates of a row govern the step into
    that row.
    """
    from mlplql.jobs.regress import RegressRequest, run
    from mlplql.output.fit import write_fits

    request = RegressRequest(inputs, model, methods, covariates, factors, predict, lags, settings)
    with destination.open() as writer:
        results = run(request, writer.monitor)
        write_fits(writer, results)
    return 3 if any(result.failed(strict=strict) for result in results) else 0
