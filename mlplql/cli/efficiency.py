"""mlplql efficiency"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options, parsing
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import parsed_by
from mlplql.errors import UsageError

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination


@click.command(
    "efficiency",
    cls=Command,
    epilog="""\b
Examples:
  mlplql efficiency -m three-state --at alpha=0.21,beta=0.55 --target-se 0.01
  mlplql efficiency -m reflecting-walk --states 1..6 --vary p=0.1:0.9:41 \\
      --plot walk.png""",
)
@options.model
@options.order
@options.method("all")
@options.at_and_vary
@options.fix
@options.focus
@options.passage_times
@click.option(
    "--target-se",
    metavar="SE|NAME=SE,...",
    multiple=True,
    callback=parsed_by(parsing.targets),
    help="Also give the length that this error takes.",
)
@options.states
@options.writing()
@options.plot
@gathered
def command(
    model_pair: "ModelPair",
    at: dict[str, str],
    vary: dict[str, str],
    methods: Sequence[str],
    target_se: dict[str, float],
    settings: "Settings",
    destination: "Destination",
) -> None:
    """How precise is each method at a parameter point, if the model holds?

    sd is the limit standard deviation times sqrt(n); efficiency is var(ML) / var(method).
    """
    from mlplql.jobs.efficiency import EfficiencyRequest, run
    from mlplql.output.theory import write_efficiency

    if destination.plot and not vary:
        raise UsageError("--plot needs --vary")
    request = EfficiencyRequest(model_pair, at, vary, methods, target_se, settings)
    with destination.open() as writer:
        write_efficiency(writer, run(request), list(settings.focus), lengths=bool(target_se))
