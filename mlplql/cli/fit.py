"""mlplql fit"""

from typing import Any

import click

from mlplql.cli import options


@click.command(
    "fit",
    epilog="""\b
Examples:
  mlplql fit seq.fasta --model blaisdell --method ql
  zcat genome.fa.gz | mlplql fit --model kimura6 --method all --format json
  mlplql fit lambda.fasta --model two-state --group R=AG,Y=CT
  mlplql fit seq.fasta --focus 'cpg=P[C,G]/pi[G]'""",
)
@options.files
@options.model
@options.method("ml")
@options.fix
@options.focus
@options.level
@options.reading
@options.writing()
@options.strict
def command(**given: Any) -> int:
    """Estimate a model's parameters, with standard errors and intervals.

    The files are pooled. They hold FASTA or plain symbols and may be compressed; with none, or
    with -, standard input is read.
    """
    paths = options.input_paths(given["files"])
    form = options.chosen_format(given["form"], given["output"])

    from mlplql.cli.inputs import count_inputs
    from mlplql.fitting import FitPlan, fit_pooled
    from mlplql.inference.methods import parse_methods
    from mlplql.models.registry import find_definition
    from mlplql.report.fit_table import fit_report, merged_notes
    from mlplql.report.machine import write_records
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.report.records import FIT_COLUMNS, fit_rows
    from mlplql.report.terminal import render

    definition = find_definition(given["model"])
    plan = FitPlan(
        definition,
        parse_methods(given["methods"]),
        options.read_options(given, definition.states.names),
        options.point(given["fix"], "--fix"),
        options.assignments(given["focus"], "--focus", "ratio=gamma/delta"),
        given["level"],
    )
    plan.check()
    check_output(given["output"], [*paths, given["model"]])
    records = fit_pooled(count_inputs(paths, plan.options, plan.width, quiet=given["quiet"]), plan)
    with open_output(given["output"]) as output:
        if form == "table":
            output.write(render(fit_report(records), terminal=output.terminal))
        else:
            write_records(output.write, form, records, FIT_COLUMNS, fit_rows)
    write_notes(merged_notes(records), quiet=given["quiet"])
    return 3 if any(_failed(record, given["strict"]) for record in records) else 0


def _failed(record: dict[str, Any], strict: bool) -> bool:
    free = [value for name, value in record["parameters"].items() if name not in record["fixed"]]
    if free and all(value["estimate"] is None for value in free):
        return True
    return bool(
        record["status"] != "ok" if strict else record["status"] in ("not-converged", "impossible")
    )
