"""mlplql compare"""

from typing import Any

import click

from mlplql.cli import options
from mlplql.errors import UsageError

_COLUMNS = (
    "model", "order", "method", "objective", "free_parameters", "aic", "bic", "delta_aic",
    "delta_bic", "effective_parameters", "windows", "status", "notes",
)  # fmt: skip


@click.command(
    "compare",
    epilog="""\b
Examples:
  mlplql compare seq.fasta
  mlplql compare seq.fasta -m blaisdell,kimura6 --method all
  mlplql compare seq.fasta --order 0..5""",
)
@options.files
@click.option(
    "-m",
    "--model",
    "models",
    metavar="LIST",
    multiple=True,
    help="Default: all that suit the data; with --order, saturated.",
)
@click.option(
    "--order",
    "orders",
    metavar="LIST",
    multiple=True,
    help="The orders of saturated, as in 1,2 or 0..4.",
)
@options.method("ml")
@options.counting
@options.writing()
def command(**given: Any) -> None:
    """Which model, and which memory? Ranks models by AIC and BIC, all on the same windows."""
    paths = options.input_paths(given["files"], given["files_from"])
    form = options.chosen_format(given["form"], given["output"])

    from mlplql.checks.battery import refuse_both_strands
    from mlplql.checks.compare import compare, default_models
    from mlplql.cli.inputs import count_inputs
    from mlplql.fitting import check_transitions, check_width, input_notes
    from mlplql.inference.methods import parse_methods
    from mlplql.models.registry import find_definition
    from mlplql.readers.options import parse_states
    from mlplql.report.check_output import comparison
    from mlplql.report.fit_table import input_summary
    from mlplql.report.machine import write_records
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.report.terminal import render

    names = options.split_commas(given["models"])
    texts = [text for item in given["orders"] for text in parse_states(item)]
    if not all(text.isdecimal() and len(text) < 3 for text in texts):
        raise UsageError("--order takes whole numbers from 0, as in 1,2 or 0..4")
    orders = list(map(int, texts))
    named = [
        find_definition(name).require_chain("compare")
        for name in names or ["saturated"] * bool(orders)
    ]
    if orders and not any(d.free_rows for d in named):
        named.append(find_definition("saturated"))
    expanded = (
        d.with_order(r) for d in named for r in (orders if d.free_rows and orders else [None])
    )
    definitions = list({(d.text, d.order): d for d in expanded}.values())
    memory = max((d.memory for d in definitions), default=1)
    methods = parse_methods(given["methods"], memory)
    check_output(given["output"], [*options.files_read(given, paths), *names])
    reading = options.read_options(
        given, next((d.states.names for d in named if d.states.names), None)
    )

    # With no list, order 2 joins in where the counts are wide enough and the states few.
    wider = [method._replace(memory=2) for method in methods]
    width = max(method.width for method in (methods if definitions else wider))
    tally = count_inputs(paths, reading, width, given)
    refuse_both_strands(tally)
    check_width(tally, methods)
    check_transitions(tally, memory)
    if not definitions:
        definitions = default_models(tally, reading, wider)
        methods = wider if any(d.memory == 2 for d in definitions) else methods
    records = compare(tally, definitions, methods, reading)
    with open_output(given["output"]) as output:
        if form == "table":
            output.write(
                render([*input_summary(tally), *comparison(records)], terminal=output.terminal)
            )
        else:
            write_records(output.write, form, records, _COLUMNS)
    notes = [f"{r['model']}, {r['method']}: {note}" for r in records for note in r["notes"]]
    write_notes(input_notes(tally.readings) + notes, quiet=given["quiet"])
