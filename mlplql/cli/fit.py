"""mlplql fit"""

from collections import Counter
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from mlplql.cli import options
from mlplql.errors import DataError, refuse

if TYPE_CHECKING:
    from mlplql.fitting import FitPlan
    from mlplql.report.output import Output


@click.command(
    "fit",
    epilog="""\b
Examples:
  mlplql fit seq.fasta --model blaisdell --method ql
  zcat genome.fa.gz | mlplql fit --model kimura6 --method all --format json
  mlplql fit lambda.fasta --model two-state --group R=AG,Y=CT
  mlplql fit visits.csv --column state --id subject --time date
  mlplql fit seq.fasta --window 2000 --focus 'cpg=P[C,G]/pi[G]' --plot cpg.png""",
)
@options.files
@options.model
@options.order
@options.method("ml", implied=True)
@options.fix
@options.focus
@options.passage_times
@options.level
@options.errors(("model", "robust", "cluster", "bootstrap"))
@options.replicates(1000)
@options.seed
@options.equilibrium_start
@options.pseudocount("Add this to the count of every possible transition.")
@click.option(
    "--prior-equilibrium",
    "prior",
    metavar="STATE=SHARE,...",
    multiple=True,
    help="Draw the equilibrium towards these shares.",
)
@click.option(
    "--prior-strength",
    type=float,
    callback=options.amount,
    metavar="N",
    help="The prior's weight, in symbols.",
)
@click.option("--per-record", is_flag=True, help="One fit for each record.")
@click.option("--per-file", is_flag=True, help="One fit for each file.")
@click.option(
    "--window", type=click.IntRange(2, 2**40), metavar="N", help="One fit for each N symbols."
)
@click.option(
    "--step", type=click.IntRange(1, 2**40), metavar="M", help="Between windows. Default: N."
)
@options.counting
@options.writing()
@options.plot
@options.strict
def command(**given: Any) -> int:
    """Estimate a model's parameters, with standard errors and intervals.

    The files are pooled. They hold sequences (FASTA, FASTQ, GenBank, EMBL, 2bit, plain symbols),
    tables or counts, and may be compressed. With none, or with -, standard input is read.
    """
    paths = options.input_paths(given["files"], given["files_from"])
    form = options.chosen_format(given["form"], given["output"])
    by_piece = given["per_record"] or given["window"]
    refuse(
        {
            "--step needs --window": given["step"] and not given["window"],
            "--per-file goes with neither --per-record nor --window": given["per_file"]
            and by_piece,
            "--se cluster and bootstrap are for pooled fits": given["se"]
            in ("cluster", "bootstrap")
            and (by_piece or given["per_file"]),
            "--se cluster reads the records here, and takes no --scheduler": given["se"]
            == "cluster"
            and given["scheduler"],
            "--scheduler serves pooled and --per-file fits; for --per-record or --window, run one "
            "job for each file": given["scheduler"] and by_piece,
        }
    )

    from mlplql.fitting import FitPlan
    from mlplql.inference.methods import methods_for
    from mlplql.report.figures import check_plot
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output

    definition = options.definition(given)
    plan = FitPlan(
        definition,
        methods_for(definition, given["methods"], "ml"),
        options.read_options(given, definition.states.names),
        options.settings(given).for_model(definition),
        given["replicates"],
        given["seed"] or 0,
        options.thread_count(given),
    )
    plan.check()
    check_output(given["output"], options.files_read(given, paths))
    check_plot(given["plot"], given["output"], options.files_read(given, paths))
    with open_output(given["output"]) as output:
        job = _row_wise if by_piece or given["per_file"] else _pooled
        failed, notes = job(paths, plan, output, form, given)
    write_notes(notes, quiet=given["quiet"])
    return 3 if failed else 0


def _pooled(
    paths: list[str], plan: "FitPlan", output: "Output", form: str, given: dict[str, Any]
) -> tuple[bool, list[str]]:
    from mlplql.cli.inputs import count_inputs, watched
    from mlplql.cli.results import print_fits
    from mlplql.fitting import fit_pooled
    from mlplql.report.fit_table import fit_heading
    from mlplql.report.messages import progress

    clusters = None
    if plan.settings.se == "cluster":
        from mlplql.rowwise import RowFits

        with watched(paths, quiet=given["quiet"]) as sources:
            tally, clusters = RowFits.of_pieces(sources, plan, None).clustered()
    else:
        tally = count_inputs(paths, plan.options, plan.width, given)
    with progress(
        "Bootstrap", plan.replicates * len(plan.methods), quiet=given["quiet"], in_bytes=False
    ) as advance:
        columns = fit_pooled(tally, plan, clusters, advance)
    if given["plot"]:
        from mlplql.models.layout import Layout
        from mlplql.report.fit_plot import fit_plot

        layout = Layout(plan.definition, tuple(columns[0]["states"]))
        steps = tally.arranged(layout.states, plan.options).stack.steps(layout.memory)[0]
        fit_plot(given["plot"], columns, (layout, steps) if plan.definition.is_chain else None)
    return print_fits(output, form, fit_heading(tally, columns[0]), columns, strict=given["strict"])


def _row_wise(
    paths: list[str], plan: "FitPlan", output: "Output", form: str, given: dict[str, Any]
) -> tuple[bool, list[str]]:
    from mlplql.cli.inputs import tallies, watched
    from mlplql.report import fit_rows
    from mlplql.report.fit_table import read_as
    from mlplql.report.terminal import RunningTable
    from mlplql.report.track_plot import Tracks
    from mlplql.rowwise import RowFits
    from mlplql.text import listing

    window = given["window"] and (given["window"], given["step"] or given["window"])
    tracks, table = Tracks(list(plan.settings.focus), windows=bool(window)), RunningTable()
    statuses: Counter[str] = Counter()
    given = given | {"quiet": given["quiet"] or output.terminal}  # a bar would mix with the rows
    with ExitStack() as stack:
        if given["per_file"]:
            fits = RowFits.of_files(
                paths, stack.enter_context(tallies(paths, plan.options, plan.width, given)), plan
            )
        else:
            fits = RowFits.of_pieces(
                stack.enter_context(watched(paths, quiet=given["quiet"])), plan, window
            )
        for k, records in enumerate(fits.results(plan.threads)):
            if form == "table":
                output.write(
                    table.text(
                        fit_rows.line_table(
                            records, list(plan.settings.focus), windows=bool(window)
                        )
                    )
                )
            else:
                for text in fit_rows.machine_text(records, form, header=not k):
                    output.write(text)
            output.stream.flush()
            for record in records:
                statuses.update(record["status"].texts(str))
            if given["plot"]:
                tracks.add(records)
    if not statuses:
        raise DataError(f"{fits.found.where}: no records to fit")
    if given["plot"]:
        tracks.draw(given["plot"])
    first = fits.found.readings[0]
    summary = (
        f"read {first.name} ({read_as(first.alphabet, first.format)})"
        + " and the rest" * (len(paths) > 1)
        + f" on the states {listing(fits.states, 24)}; fits: "
        + ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())
    )
    return given["strict"] and statuses.keys() != {"ok"}, [summary, *fits.notes()]
