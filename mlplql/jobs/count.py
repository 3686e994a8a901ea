"""`count`: window counts, which stand in for the sequences."""

from collections.abc import Iterator
from typing import NamedTuple

from mlplql.counts.tally import Tally, merge
from mlplql.errors import DataError
from mlplql.inference.preparation import pooled_notes
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, tallies
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Note
from mlplql.options.mentions import opt

USUAL_WIDTH = 3  # serves ml, ql and pl


class CountRequest(NamedTuple):
    """With no `width`, sequences get the usual one, and stored counts keep theirs."""

    inputs: Inputs
    width: int | None = None
    compute: Compute = ONE_THREAD


class CountResult(NamedTuple):
    tally: Tally
    notes: list[Note]


def run(request: CountRequest, monitor: Monitor = SILENT) -> CountResult:
    """The pooled window counts of the inputs."""
    inputs, width = request.inputs, request.width
    first_of_width: dict[int, str] = {}

    def noted(each: Iterator[Tally]) -> Iterator[Tally]:
        for tally in each:
            first_of_width.setdefault(tally.stack.width, tally.where)
            yield tally

    with tallies(inputs, width or USUAL_WIDTH, request.compute, monitor, to_pool=True) as each:
        tally = merge(noted(each), inputs.options)
    return _as_wide_as_asked(tally, width, first_of_width)


def each(request: CountRequest, monitor: Monitor = SILENT) -> Iterator[CountResult]:
    """Those of each input apart, as they come."""
    inputs, width = request.inputs, request.width
    with tallies(inputs, width or USUAL_WIDTH, request.compute, monitor) as found:
        for tally in found:
            yield _as_wide_as_asked(tally, width, {tally.stack.width: tally.where})


def _as_wide_as_asked(
    tally: Tally, width: int | None, first_of_width: dict[int, str]
) -> CountResult:
    narrowest = min(first_of_width)
    if narrowest < (width or max(first_of_width)):
        raise DataError(
            f"{first_of_width[narrowest]} holds windows of only {narrowest} symbols; count it "
            f"again, or keep that much of everything with {opt.width(narrowest)}"
        )
    stack = tally.stack.narrowed(width or narrowest)
    return CountResult(tally._replace(stack=stack), pooled_notes(tally))
