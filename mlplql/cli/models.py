"""mlplql models"""

from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql models
  mlplql models blaisdell > mine.yaml
  mlplql models mine.yaml"""


@command("models", _EXAMPLES, "[NAME|FILE.yaml]")
def run_command(name: str | None, destination: "Destination") -> None:
    """List the models, or check one and show its file.

    The folders in MLPLQL_MODEL_PATH add your own.
    """
    from mlplql.jobs.models import run
    from mlplql.output.models import write_models

    with destination.open() as writer:
        write_models(writer, run(name), whole_file=bool(name))
