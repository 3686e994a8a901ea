"""mlplql efficiency"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql efficiency -m three-state --at alpha=0.21,beta=0.55 --target-se 0.01
  mlplql efficiency -m reflecting-walk --states 1..6 --vary p=0.1:0.9:41 \\
      --plot walk.png"""


@command("efficiency", _EXAMPLES, None)
def run_command(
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

    request = EfficiencyRequest(model_pair, at, vary, methods, target_se, settings)
    with destination.open() as writer:
        write_efficiency(writer, run(request), list(settings.focus), lengths=bool(target_se))
