"""mlplql least-false"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.model_pair import ModelPair
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql least-false -m symmetric --truth two-state --at alpha=0.1,beta=0.3
  mlplql least-false -m symmetric --truth two-state --vary eps=0:0.15:16 \\
      --at alpha=0.2-eps,beta=0.2+eps --plot aims.png"""


@command("least-false", _EXAMPLES, None)
def run_command(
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

    request = LeastFalseRequest(model_pair, at, vary, methods, settings)
    with destination.open() as writer:
        write_least_false(writer, run(request), list(settings.focus))
