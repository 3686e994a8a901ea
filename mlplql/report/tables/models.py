"""The table of `models`."""

from collections.abc import Sequence

from mlplql.report.machine.lines import Record
from mlplql.report.tables.terminal import Table


def models_table(records: Sequence[Record]) -> Table:
    """Two rows for each model: what it is, and its parameters."""
    rows = []
    for record in records:
        also = f"; also {', '.join(record['aliases'])}" if record["aliases"] else ""
        rows.append([record["name"], record["states"], record["description"]])
        rows.append(["", "", "  " + ", ".join(record["parameters"]) + also])
    return Table(["model", "states", "description and parameters"], rows, left=3)
