"""mlplql models"""

from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered

if TYPE_CHECKING:
    from mlplql.output.writer import Destination


@click.command(
    "models",
    cls=Command,
    epilog="""\b
Examples:
  mlplql models
  mlplql models blaisdell > mine.yaml
  mlplql models mine.yaml""",
)
@click.argument("name", required=False, metavar="[NAME|FILE.yaml]")
@options.writing()
@gathered
def command(name: str | None, destination: "Destination") -> None:
    """List the models, or check one and show its file.

    The folders in MLPLQL_MODEL_PATH add your own.
    """
    from mlplql.jobs.models import run
    from mlplql.output.models import write_models

    with destination.open() as writer:
        write_models(writer, run(name), whole_file=bool(name))
