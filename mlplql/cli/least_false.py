"""mlplql least-false"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.errors import UsageError

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination


@click.command(
    "least-false",
    cls=Command,
    epilog="""\b
Examples:
  mlplql least-false -m symmetric --truth two-state --at alpha=0.1,beta=0.3
  mlplql least-false -m symmetric --truth two-state --vary eps=0:0.15:16 \\
      --at alpha=0.2-eps,beta=0.2+eps --plot aims.png""",
)
@options.model
@options.order
@options.truth(required=True)
@options.method("all")
@options.at_and_vary
@options.fix
@options.focus
@options.states
@options.writing()
@options.plot
@gathered
def command(
    model_pair: "ModelPair",
    at: dict[str, str],
    vary: dict[str, str],
    methods: Sequence[str],
    settings: "Settings",
    destination: "Destination",
) -> None:
    """What does each method aim at when the model is wrong?

    Gives the least false values, their divergence from the truth, and their standard deviation
    outside the model, times sqrt(n).
    """
    from mlplql.jobs.least_false import LeastFalseRequest, run
    from mlplql.output.theory import write_least_false

    if destination.plot and not vary:
        raise UsageError("--plot needs --vary")
    request = LeastFalseRequest(model_pair, at, vary, methods, settings)
    with destination.open() as writer:
        write_least_false(writer, run(request), list(settings.focus))
