"""mlplql study"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination


@click.command(
    "study",
    cls=Command,
    epilog="""\b
Examples:
  mlplql study -m three-state --at alpha=0.21,beta=0.55 --length 500 --seed 1
  mlplql study -m symmetric --truth two-state --at alpha=0.1,beta=0.3 \\
      --length 5000 --se robust""",
)
@options.model
@options.order
@options.truth(required=False)
@options.method("all", implied=True)
@options.at
@options.length
@options.records
@options.replicates(1000)
@options.seed
@options.fix
@options.focus
@options.level
@options.errors("study")
@options.equilibrium_start
@options.states
@options.writing()
@options.threads
@options.scheduler
@gathered
def command(
    model_pair: "ModelPair",
    at: dict[str, float],
    methods: Sequence[str],
    length: int,
    records: int,
    seed: int | None,
    settings: "Settings",
    compute: "Compute",
    destination: "Destination",
) -> None:
    """How do the methods behave at this length? A Monte Carlo study.

    Every record starts in equilibrium. With --truth, `true` is the least false value.
    """
    from mlplql.jobs.study import StudyRequest, run
    from mlplql.output.theory import write_study

    request = StudyRequest(model_pair, at, methods, length, records, seed, settings, compute)
    with destination.open() as writer:
        write_study(writer, run(request, writer.monitor))
