"""mlplql forecast"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.output.writer import Destination
    from mlplql.scoring.known import ChainOptions

_EXAMPLES = """
  mlplql forecast --chain ratings.csv --missing NR --steps 1,5,10
  mlplql forecast --chain fit.json --start well --steps 20 --plot shares.png
  mlplql forecast --chain brands.xlsx --sheet 2024 --start a=0.7,b=0.3 --describe"""


@command("forecast", _EXAMPLES, None)
def run_command(
    chains: Sequence[str],
    chain_options: "ChainOptions",
    settings: "Settings",
    model: str | None,
    destination: "Destination",
) -> None:
    """Where will a known chain be after some steps, and in the end?

    It gives the equilibrium, the classes, and the chances and times of absorption. A saved fit or
    counts give standard errors too; a matrix of probabilities has none.
    """
    from mlplql.jobs.forecast import ForecastRequest, run
    from mlplql.output.forecast import write_forecasts

    with destination.open() as writer:
        write_forecasts(writer, run(ForecastRequest(chains, chain_options, settings, model)))
