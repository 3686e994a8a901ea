"""Writing the results of `models`."""

from mlplql.jobs.models import ModelsResult
from mlplql.models.definition import Definition
from mlplql.output.writer import Writer
from mlplql.report.machine.lines import Record
from mlplql.report.tables.models import models_table
from mlplql.text import printable

_COLUMNS = ("name", "aliases", "states", "parameters", "description")
_SUBSCRIPTS = ("", "_STATE", "_FROM_TO")


def write_models(writer: Writer, result: ModelsResult, *, whole_file: bool) -> None:
    """With `whole_file`, the table format is the text of the one model's file."""
    if whole_file and writer.form == "table":
        lines = result.definitions[0].text.splitlines()
        writer.text(printable(line.expandtabs()) + "\n" for line in lines)
    else:
        records = list(map(_record, result.definitions))
        writer.records(records, _COLUMNS, lambda: [models_table(records)], _tidy_rows)
    writer.notes += result.notes


def _record(definition: Definition) -> Record:
    return {
        "name": definition.name,
        "aliases": list(definition.aliases),
        "states": str(definition.states),
        "parameters": [p.name + _SUBSCRIPTS[p.subscripts] for p in definition.parameters],
        "description": definition.description,
    }


def _tidy_rows(record: Record) -> list[Record]:
    return [record | {key: " ".join(record[key]) for key in ("aliases", "parameters")}]
