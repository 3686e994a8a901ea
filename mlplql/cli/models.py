"""mlplql models"""

from typing import Any

import click

from mlplql.cli import options


@click.command(
    "models",
    epilog="""\b
Examples:
  mlplql models
  mlplql models blaisdell > mine.yaml
  mlplql models mine.yaml""",
)
@click.argument("name", required=False, metavar="[NAME|FILE.yaml]")
@options.writing()
def command(name: str | None, **given: Any) -> None:
    """List the models, or check one and show its file.

    The folders in MLPLQL_MODEL_PATH add your own.
    """
    import numpy as np

    from mlplql.errors import ModelError
    from mlplql.inference.estimator import Estimator
    from mlplql.models.registry import find_definition, model_files, read_definition
    from mlplql.regression.links import Declared
    from mlplql.report.machine import write_records
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.report.terminal import Table, render
    from mlplql.text import printable

    form = options.chosen_format(given["form"], given["output"])
    check_output(given["output"], [name] if name else [])
    definitions, notes = [], []
    if name:
        definitions.append(chosen := find_definition(name))
        labels = chosen.states.labels(chosen.states.least)
        if chosen.covariates:
            link = Declared(chosen, labels, {}, "")
            link.matrices(link.starts()[-1], np.eye(len(chosen.covariates)))
        else:
            Estimator(chosen, labels)
    for path in [] if name else model_files().values():
        try:
            definitions.append(read_definition(path))
        except ModelError as error:
            notes.append(f"left out: {error}")
    records: list[dict[str, Any]] = [
        {
            "name": definition.name,
            "aliases": list(definition.aliases),
            "states": str(definition.states),
            "parameters": [
                p.name + ("", "_STATE", "_FROM_TO")[p.subscripts] for p in definition.parameters
            ],
            "description": definition.description,
        }
        for definition in definitions
    ]

    def tidy(record: dict[str, Any]) -> list[dict[str, Any]]:
        return [{key: " ".join(v) if isinstance(v, list) else v for key, v in record.items()}]

    with open_output(given["output"]) as output:
        if form != "table":
            write_records(output.write, form, records, list(records[0]), tidy)
        elif name:
            output.write(
                "".join(printable(line.expandtabs()) + "\n" for line in chosen.text.splitlines())
            )
        else:
            rows = []
            for record in records:
                also = f"; also {', '.join(record['aliases'])}" * bool(record["aliases"])
                rows.append([record["name"], record["states"], record["description"]])
                rows.append(["", "", "  " + ", ".join(record["parameters"]) + also])
            table = Table(["model", "states", "description and parameters"], rows, left=3)
            output.write(render([table], terminal=output.terminal))
    write_notes(notes, quiet=given["quiet"])
