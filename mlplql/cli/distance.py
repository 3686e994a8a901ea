"""mlplql distance"""

import math
from typing import TYPE_CHECKING, Any

import click

from mlplql.cli import options
from mlplql.errors import UsageError, refuse
from mlplql.text import unknown

if TYPE_CHECKING:
    from mlplql.distances.pairwise import PairwiseDistances
    from mlplql.readers.content import Reading

_SQUARE = ("matrix", "phylip", "nexus")
_FORMATS = (*options.FORMATS, *_SQUARE)


@click.command(
    "distance",
    epilog="""\b
Examples:
  mlplql distance woodmouse.fasta
  mlplql distance aln.fasta --model blaisdell --method ql --format tsv
  mlplql distance aln.fasta --kind paralinear --format phylip > infile""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@click.option(
    "--kind",
    type=options.Choice(("bh", "paralinear", "logdet", "jc69", "k80")),
    default="bh",
    help="Default: bh, Barry and Hartigan's, which is directed.",
)
@click.option(
    "-m", "--model", metavar="NAME|FILE.yaml", help="Take bh from this model, fitted to each pair."
)
@click.option("--method", metavar="ml|ql", help="How the model is fitted. Default: ml.")
@options.fix
@click.option(
    "--deletion",
    type=options.Choice(("pairwise", "complete")),
    default="pairwise",
    help="Drop a site for the pairs that lack it (default), or for all.",
)
@click.option("--reference", metavar="NAME", help="Only from this sequence to the others.")
@click.option("--symmetry", is_flag=True, help="Add Bowker's and Stuart's tests.")
@click.option("--triangle", is_flag=True, help="In tsv, csv and json, each pair in one direction.")
@click.option("--undefined", type=float, metavar="VALUE", help="Stands in for NA in a matrix.")
@click.option("--long-names", is_flag=True, help="Relaxed PHYLIP: do not cut names to ten letters.")
@options.level
@options.reading
@options.writing(_FORMATS)
@options.plot
@options.threads
def command(**given: Any) -> None:
    """Distances between aligned sequences, with standard errors.

    The alignment is FASTA, PHYLIP, Clustal, Stockholm or NEXUS.
    """
    paths = options.input_paths(given["files"])
    form = options.chosen_format(given["form"], given["output"], _FORMATS)
    _check(given, paths, form)

    from mlplql.report import distance_output
    from mlplql.report.figures import check_plot
    from mlplql.report.messages import progress, write_notes
    from mlplql.report.output import check_output, open_output

    check_output(given["output"], options.files_read(given, paths))
    check_plot(given["plot"], given["output"], paths)
    distances, reading = _survey(given, paths[0])
    notes = list(reading.notes)
    once = (
        given["triangle"]
        if form in ("tsv", "csv", "json")
        else given["symmetry"] or distances.matrix_takes_pairs_once
    )
    with open_output(given["output"]) as output:
        quiet = given["quiet"] or (output.terminal and form in ("tsv", "csv", "json"))
        with progress("Pairs", distances.total(once=once), quiet=quiet, in_bytes=False) as advance:
            if form in _SQUARE or given["plot"]:
                matrix = distances.matrix(advance if form in _SQUARE else lambda _: None)
            if given["plot"]:
                from mlplql.report.heat_map import heat_map

                rows = distance_output.row_names(distances)
                heat_map(given["plot"], matrix, rows, distances.names, f"{distances.kind} distance")
            if form == "table":
                from mlplql.report.distance_table import distance_report
                from mlplql.report.terminal import render

                parts = distance_report(
                    distances, reading, given["deletion"], advance, symmetry=given["symmetry"]
                )
            elif form not in _SQUARE:
                distance_output.write_long(
                    distances, output, form, advance, once=once, symmetry=given["symmetry"]
                )
        if form == "table":
            output.write(render(parts, terminal=output.terminal))
        elif form in _SQUARE:
            notes += distance_output.write_matrix(
                distances,
                matrix,
                output,
                form,
                undefined=given["undefined"],
                long_names=given["long_names"],
            )
    write_notes(distances.notes() + notes, quiet=given["quiet"])


def _check(given: dict[str, Any], paths: list[str], form: str) -> None:
    method, undefined = (given["method"] or "ml").lower(), given["undefined"]
    mistakes = {
        "distance takes one alignment; run it once for each": len(paths) > 1,
        "PL does not exist for an aligned pair: its sites are independent pairs, so no symbol has "
        "two neighbours in a chain; use --method ml or ql": "pl" in method or "all" in method,
        "--method is ml or ql here: a site has two symbols, so there is no higher order": method
        not in ("ml", "ql", "ql2"),
        "--method and --fix need a --model": not given["model"]
        and (given["method"] or given["fix"]),
        "--model gives the bh distance only; leave out --kind": given["model"]
        and given["kind"] != "bh",
        f"{form} has no place for --symmetry; use table, tsv, csv or json": given["symmetry"]
        and form in _SQUARE,
        f"{form} needs every pair; leave out --reference": given["reference"] is not None
        and form in _SQUARE[1:],
        "--undefined is for matrix, phylip and nexus": undefined is not None
        and form not in _SQUARE,
        "--undefined must be a finite number": undefined is not None
        and not math.isfinite(undefined),
        "--triangle is for tsv, csv and json": given["triangle"] and form in ("table", *_SQUARE),
    }
    refuse(mistakes)


def _survey(given: dict[str, Any], path: str) -> "tuple[PairwiseDistances, Reading]":
    from mlplql.cli.inputs import watched
    from mlplql.distances.pairwise import PairwiseDistances
    from mlplql.inference.uncertainty.intervals import check_level
    from mlplql.readers.alignments import read_alignment

    level, definition, model, reference = check_level(given["level"]), None, None, None
    if given["model"]:
        from mlplql.models.registry import find_definition

        definition = find_definition(given["model"]).require_chain("distance")
        refuse({"a site has two symbols, so the model must have order 1": definition.memory > 1})
    reading = options.read_options(given, definition and definition.states.names)
    with watched([path], quiet=given["quiet"]) as (source,):
        alignment = read_alignment(source, reading, complete=given["deletion"] == "complete")
    if definition:
        from mlplql.inference.estimator import Estimator
        from mlplql.inference.methods import parse_methods
        from mlplql.inference.settings import Settings
        from mlplql.models.states import match_states

        states = match_states(definition, alignment.states, reading, source.name)
        alignment = alignment.arranged(states, reading)
        fixed = options.point(given["fix"], "--fix")
        estimator = Estimator(definition, states, Settings(fixed, level=level, derived="distance"))
        model = estimator, parse_methods(given["method"] or "ml")[0]
    if given["reference"] is not None:
        if given["reference"] not in alignment.names:
            raise UsageError(
                f"--reference: {unknown('sequence', given['reference'], alignment.names)}"
            )
        reference = alignment.names.index(given["reference"])
    distances = PairwiseDistances(
        alignment,
        given["kind"],
        level=level,
        model=model,
        reference=reference,
        threads=options.thread_count(given),
    )
    return distances, alignment.reading
