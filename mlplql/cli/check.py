"""mlplql check"""

from typing import Any

import click

from mlplql.cli import options
from mlplql.errors import UsageError, refuse
from mlplql.text import unknown


@click.command(
    "check",
    epilog="""\b
Examples:
  mlplql check seq.fasta --model blaisdell
  mlplql check visits.csv --column state --id subject --tests memory""",
)
@options.files
@options.model
@options.order
@options.fix
@click.option(
    "--tests",
    metavar="LIST",
    multiple=True,
    help="Of fit, memory, homogeneity-records, homogeneity-along, variance. Default: all.",
)
@click.option(
    "--parts",
    type=click.IntRange(2, 10_000),
    default=4,
    metavar="N",
    help="For homogeneity-along. Default: 4.",
)
@options.replicates(999)
@options.seed
@options.counting
@options.writing()
def command(**given: Any) -> None:
    """Does this model hold? Tests its fit, its memory, its homogeneity and its errors."""
    paths = options.input_paths(given["files"], given["files_from"])
    form = options.chosen_format(given["form"], given["output"])
    refuse(
        {
            "check reads the sequences here; for a cluster, give it the result of `count "
            "--scheduler`": given["scheduler"]
        }
    )

    from mlplql.checks import battery
    from mlplql.checks.verdict import Draws
    from mlplql.cli.inputs import watched
    from mlplql.fitting import prepare
    from mlplql.inference.estimator import Estimator
    from mlplql.report.check_output import check_report
    from mlplql.report.fit_table import input_summary
    from mlplql.report.machine import write_records
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.report.terminal import render

    names = options.split_commas(given["tests"]) or battery.TESTS
    for name in names:
        if name not in battery.TESTS:
            raise UsageError(f"--tests: {unknown('test', name, battery.TESTS)}")
    definition, settings = (
        options.definition(given).require_chain("check"),
        options.settings(given)._replace(derived="none"),
    )
    reading = options.read_options(given, definition.states.names)
    check_output(given["output"], options.files_read(given, paths))
    with watched(paths, quiet=given["quiet"]) as sources:
        tally, symbols = battery.read_for_checks(sources, definition, reading)
    battery.refuse_both_strands(tally)
    tally, notes = prepare(tally, definition, reading)
    estimator = Estimator(definition, tally.states, settings)
    draws = Draws(given["replicates"], given["seed"] or 0)
    records = battery.run_tests(names, estimator, tally, symbols, given["parts"], draws)
    with open_output(given["output"]) as output:
        if form == "table":
            parts = [
                *input_summary(tally),
                f"Model {definition.name}, by ML",
                *check_report(records),
            ]
            output.write(render(parts, terminal=output.terminal))
        else:
            write_records(
                output.write,
                form,
                records,
                ("test", "statistic", "df", "p_value", "notes", "reference", "model"),
            )
    write_notes(
        notes + [f"{r['test']}: {note}" for r in records for note in r["notes"]],
        quiet=given["quiet"],
    )
