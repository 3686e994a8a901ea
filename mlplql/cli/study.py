"""mlplql study"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql study -m three-state --at alpha=0.21,beta=0.55 --length 500 --seed 1
  mlplql study -m symmetric --truth two-state --at alpha=0.1,beta=0.3 \\
      --length 5000 --se robust"""


@command("study", _EXAMPLES, None)
def run_command(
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
