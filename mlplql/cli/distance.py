"""mlplql distance"""

from typing import TYPE_CHECKING

import click

from mlplql.cli import options
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Choice
from mlplql.report.formats import SQUARE, TABULAR

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.report.writer import Destination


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
    type=Choice(("bh", "paralinear", "logdet", "jc69", "k80")),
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
    type=Choice(("pairwise", "complete")),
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
@options.writing((*TABULAR, *SQUARE))
@options.plot
@options.threads
@gathered
def command(
    inputs: "Inputs",
    kind: str,
    model: str | None,
    method: str | None,
    fixed: dict[str, float],
    deletion: str,
    reference: str | None,
    level: float,
    symmetry: bool,
    triangle: bool,
    undefined: float | None,
    long_names: bool,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Distances between aligned sequences, with standard errors.

    The alignment is FASTA, PHYLIP, Clustal, Stockholm or NEXUS.
    """
    from mlplql.jobs.distance import DistanceRequest, run
    from mlplql.report.distance_output import DistanceLayout, write_distances

    request = DistanceRequest(
        inputs, kind, model, method, fixed, deletion, reference, level, compute.threads
    )
    layout = DistanceLayout(symmetry, triangle, undefined, long_names)
    layout.check(destination.form, reference=reference is not None)
    with destination.open() as writer:
        write_distances(writer, run(request, writer.monitor), layout)
