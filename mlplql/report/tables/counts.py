"""The table of `count`."""

from mlplql.counts.tally import Tally
from mlplql.report.machine.windows import window_names
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.terminal import Table


def count_report(tally: Tally) -> list[str | Table]:
    """What was read, and for each phase the widest windows, with a row for each context."""
    stack, width = tally.stack, tally.stack.width
    parts: list[str | Table] = [*input_summary(tally.readings, stack.in_phases(1))]
    for phase, rows in enumerate(stack.transitions(width - 1).tolist(), 1):
        body = [
            [name, *(f"{n:,}" if isinstance(n, int) else f"{n:,.8g}" for n in row)]
            for name, row in zip(window_names(tally.states, width - 1), rows, strict=True)
        ]
        title = f"phase {phase}" if stack.height > 1 else "from \\ to"
        parts.append(Table([title, *tally.states], body))
    return parts
