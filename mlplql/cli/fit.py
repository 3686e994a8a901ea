"""mlplql fit"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql fit seq.fasta --model blaisdell --method ql
  zcat genome.fa.gz | mlplql fit --model kimura6 --method all --format json
  mlplql fit lambda.fasta --model two-state --group R=AG,Y=CT
  mlplql fit visits.csv --column state --id subject --time date
  mlplql fit visits.csv --column state --id subject --time date --continuous
  mlplql fit seq.fasta --window 2000 --focus 'cpg=P[C,G]/pi[G]' --plot cpg.png"""


@command("fit", _EXAMPLES)
def run_command(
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
    each_lag: Sequence[int],
    compute: "Compute",
    destination: "Destination",
    strict: bool,
) -> int:
    """Estimate a model's parameters, with standard errors and intervals.

    The files are pooled. They hold sequences (FASTA, FASTQ, GenBank, EMBL, 2bit, plain symbols),
    tables or counts, and may be compressed. With none, or with -, standard input is read.
    """
    from mlplql.jobs.fit_plan import Cut, FitRequest
    from mlplql.output.fit import check_form, write_fits

    cut = Cut(per_record, per_file, window, step)
    row_wise = any(cut)
    settings = settings._replace(covariance=not row_wise or destination.form == "json")
    request = FitRequest(inputs, model, order, methods, settings, compute, each_lag)
    one_result = not row_wise and by is None and len(each_lag) < 2 and not settings.takes_turns
    check_form(destination.form, request, pooled=one_result, windows=bool(window))
    with destination.open() as writer:
        if row_wise:
            from mlplql.jobs import fit_pieces
            from mlplql.output.fit_pieces import write_piece_fits

            monitor, with_errors = writer.streaming_monitor, writer.form != "bedgraph"
            with fit_pieces.run(request, cut, monitor, with_errors=with_errors) as fits:
                write_piece_fits(writer, fits)
            return 3 if strict and not fits.all_ok else 0
        from mlplql.jobs import fit_choice

        results = fit_choice.run(request, by, writer.monitor)
        write_fits(writer, results)
    return 3 if any(result.failed(strict=strict) for result in results) else 0
