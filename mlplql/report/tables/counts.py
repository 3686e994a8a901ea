"""The table of `count`."""

from mlplql.counts.tally import Tally
from mlplql.report.machine.windows import window_names
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.terminal import Table


def count_report(tally: Tally) -> list[str | Table]:
    """What was read, and the widest windows with a row for each context."""
    stack, width = tally.stack, tally.stack.width
    rows = stack.tables[width - 1].reshape(stack.size ** (width - 1), stack.size).tolist()
    body = [
        [name, *(f"{n:,}" if isinstance(n, int) else f"{n:,.8g}" for n in row)]
        for name, row in zip(window_names(tally.states, width - 1), rows, strict=True)
    ]
    return [*input_summary(tally.readings, stack), Table(["from \\ to", *tally.states], body)]
