"""Printing pooled fits, for `fit`, `regress` and `lattice` alike."""

from collections.abc import Sequence
from typing import Any

from mlplql.report.fit_table import estimate_tables, merged_notes, summary_of
from mlplql.report.machine import Record
from mlplql.report.messages import write_notes
from mlplql.report.output import Output, open_output
from mlplql.report.terminal import render


def print_fits(
    output: Output, form: str, heading: Sequence[str], columns: Sequence[Record], *, strict: bool
) -> tuple[bool, list[str]]:
    """Returns whether the exit status is 3, and the notes."""
    records = list(map(summary_of, columns))
    if form == "table":
        output.write(render([*heading, *estimate_tables(records)], terminal=output.terminal))
    else:
        from mlplql.report.fit_rows import machine_text

        for text in machine_text(columns, form, header=True):
            output.write(text)
    stopped = {"not-converged", "impossible", *["boundary", "not-identified"] * strict}
    return any(r["status"] in stopped or not r["estimated"] for r in records), merged_notes(records)


def finish(
    given: dict[str, Any], form: str, heading: Sequence[str], columns: Sequence[Record]
) -> int:
    """The plot, the results and the notes; returns the exit status."""
    with open_output(given["output"]) as output:
        if given["plot"]:
            from mlplql.report.fit_plot import coefficient_plot

            coefficient_plot(given["plot"], columns)
        failed, notes = print_fits(output, form, heading, columns, strict=given["strict"])
    write_notes(notes, quiet=given["quiet"])
    return 3 if failed else 0
