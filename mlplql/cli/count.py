"""mlplql count"""

from typing import Any

import click

from mlplql.cli import options
from mlplql.errors import DataError, UsageError

_FORMATS = (*options.FORMATS, "meme")


@click.command(
    "count",
    epilog="""\b
Examples:
  mlplql count genome.fa.gz
  mlplql count shard1.fa -o shard1.json
  mlplql count shard1.json shard2.json -o all.json
  mlplql count genome.fa --both-strands --format meme""",
)
@options.files
@click.option(
    "--width",
    type=click.IntRange(2),
    metavar="W",
    help="The widest window. Default: 3, which serves ml, ql and pl; the table shows pairs.",
)
@options.pseudocount("For meme: add this to each of the widest windows.")
@options.counting
@options.writing(_FORMATS)
def command(**given: Any) -> None:
    """Count windows of symbols.

    The json form is a count file. It stands in for the sequences in other commands, and several
    merge exactly.
    """
    paths = options.input_paths(given["files"], given["files_from"])
    form = options.chosen_format(given["form"], given["output"], _FORMATS)
    if given["pseudocount"] and form != "meme":
        raise UsageError(
            "--pseudocount is for --format meme; counts are otherwise kept as they are"
        )

    from mlplql.cli.inputs import tallies
    from mlplql.counts.stored import count_file
    from mlplql.counts.tally import Tally, merge
    from mlplql.fitting import input_notes
    from mlplql.report import count_output
    from mlplql.report.machine import json_line
    from mlplql.report.messages import write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.report.terminal import render

    reading, width = options.read_options(given), given["width"]
    check_output(given["output"], options.files_read(given, paths))
    widths: dict[int, str] = {}

    def noted(tally: Tally) -> Tally:
        widths.setdefault(tally.stack.width, tally.where)
        return tally

    with tallies(paths, reading, width or (2 if form == "table" else 3), given) as each:
        tally = merge(map(noted, each), reading)
    narrowest = min(widths)
    if narrowest < (width or (2 if form == "table" else max(widths))):
        raise DataError(
            f"{widths[narrowest]} holds windows of only {narrowest} symbols; count it again, or "
            f"keep that much of everything with --width {narrowest}"
        )
    tally = tally._replace(stack=tally.stack._replace(tables=tally.stack.tables[:width]))
    with open_output(given["output"]) as output:
        if form == "json":
            output.write(json_line(count_file(tally)))
        elif form == "table":
            output.write(
                render(count_output.count_report(tally, width or 2), terminal=output.terminal)
            )
        elif form == "meme":
            output.write("".join(count_output.meme_background(tally, given["pseudocount"])))
        else:
            for line in count_output.count_rows(tally, options.SEPARATORS[form]):
                output.write(line)
    write_notes(input_notes(tally.readings), quiet=given["quiet"])
