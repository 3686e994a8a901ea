"""mlplql segment"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql segment genome.fa --plot cuts.png
  mlplql segment genome.fa --both-strands --min-length 5000 -o islands.bed
  mlplql segment careers.csv --wide --segments 3 --se cluster"""


@command("segment", _EXAMPLES)
def run_command(
    inputs: "Inputs",
    model: str,
    order: int | None,
    methods: Sequence[str],
    settings: "Settings",
    segments: int | None,
    penalty: float | None,
    min_length: int | None,
    compute: "Compute",
    destination: "Destination",
    strict: bool,
) -> int:
    """Where does one chain give way to another? Cuts each record there, and fits each part.

    A panel, with --wide or --time, is cut into periods at times that all its subjects share.
    """
    from mlplql.jobs.fit_plan import FitRequest
    from mlplql.jobs.segment import run
    from mlplql.output.segment import check_form, write_segments
    from mlplql.segments.search import CutRule

    is_panel = bool(inputs.options.wide or inputs.options.time)
    only_rows = (
        destination.form not in ("table", "json") and settings.se == "model" and not is_panel
    )
    settings = settings._replace(covariance=not only_rows)
    request = FitRequest(inputs, model, order, methods, settings, compute)
    check_form(destination.form, request)
    with destination.open() as writer:
        found = run(request, CutRule(segments, penalty, min_length), writer.monitor)
        write_segments(writer, found)
    return 3 if found.failed(strict=strict) else 0
