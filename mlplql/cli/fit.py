"""mlplql fit"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from mlplql.cli import options, parsing
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Number, parsed_by
from mlplql.report.machine.formats import TABULAR

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "fit",
    cls=Command,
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
@options.forecasts
@options.passage_times
@options.level
@options.errors("fit")
@click.option(
    "--blocks",
    type=Number(),
    metavar="G",
    help="How many stretches --se block compares. Default: 20.",
)
@options.replicates(1000)
@options.seed
@options.equilibrium_start
@options.pseudocount("Add this to the count of every possible transition.")
@click.option(
    "--prior-equilibrium",
    "prior",
    metavar="STATE=SHARE,...",
    callback=parsed_by(parsing.point, "--prior-equilibrium"),
    multiple=True,
    help="Draw the equilibrium towards these shares.",
)
@click.option(
    "--prior-strength",
    type=Number(),
    metavar="N",
    help="The prior's weight, in symbols.",
)
@click.option("--per-record", is_flag=True, help="One fit for each record.")
@click.option("--per-file", is_flag=True, help="One fit for each file.")
@options.windows("fit")
@click.option(
    "--by",
    metavar="COLUMN|file",
    help="One fit for each group, and a test that they share one chain.",
)
@options.counting
@options.writing((*TABULAR, "matrix", "bedgraph"))
@options.plot
@options.strict
@gathered
def command(
    inputs: "Inputs",
    model: str,
    order: int | None,
    methods: Sequence[str],
    settings: "Settings",
    per_record: bool,
    per_file: bool,
    window: int | None,
    step: int | None,
    by: str | None,
    compute: "Compute",
    destination: "Destination",
    strict: bool,
) -> int:
    """Estimate a model's parameters, with standard errors and intervals.

    The files are pooled. They hold sequences (FASTA, FASTQ, GenBank, EMBL, 2bit, plain symbols),
    tables or counts, and may be compressed. With none, or with -, standard input is read.
    """
    from mlplql.jobs.fit_plan import Cut, FitRequest
    from mlplql.output.fit import check_form, write_fits, write_piece_fits

    request = FitRequest(inputs, model, order, methods, settings, compute)
    cut = Cut(per_record, per_file, window, step)
    row_wise = cut.row_wise(by)
    check_form(destination.form, request, pooled=not row_wise and by is None, windows=bool(window))
    with destination.open() as writer:
        if row_wise:
            from mlplql.jobs import fit_pieces

            with fit_pieces.run(request, cut, writer.streaming_monitor) as fits:
                write_piece_fits(writer, fits)
            return 3 if strict and not fits.all_ok else 0
        if by is None:
            from mlplql.jobs import fit

            results = fit.run(request, writer.monitor)
        else:
            from mlplql.jobs import fit_groups

            results = fit_groups.run(request, by, writer.monitor)
        write_fits(writer, results)
    return 3 if any(result.failed(strict=strict) for result in results) else 0
