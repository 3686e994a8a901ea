"""mlplql distance"""

from typing import TYPE_CHECKING

import click

from mlplql.arguments import CHOICES
from mlplql.cli import options
from mlplql.cli.command import Command
from mlplql.cli.gathering import gathered
from mlplql.cli.parsing import Choice, Number
from mlplql.report.machine.formats import FROM_A_MATRIX, TABULAR

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination


@click.command(
    "distance",
    cls=Command,
    epilog="""\b
Examples:
  mlplql distance woodmouse.fasta
  mlplql distance aln.fasta --model blaisdell --method ql --format tsv
  mlplql distance aln.fasta --kind paralinear --format phylip > infile
  mlplql distance aln.fasta --format newick --bootstrap 100 --plot tree.png""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@click.option(
    "--kind",
    type=Choice(CHOICES["kind"]),
    default="bh",
    metavar="NAME",
    help="bh (Barry and Hartigan's, the default), paralinear, logdet, jc69 or k80.",
)
@click.option(
    "-m", "--model", metavar="NAME|FILE.yaml", help="Take bh from this model, fitted to each pair."
)
@click.option("--method", metavar="ml|ql", help="How the model is fitted. Default: ml.")
@options.fix
@click.option(
    "--deletion",
    type=Choice(CHOICES["deletion"]),
    default="pairwise",
    metavar="RULE",
    help="Drop a site with a gap: pairwise, for the pairs that lack it (default); complete, for "
    "all.",
)
@click.option("--reference", metavar="NAME", help="Only from this sequence to the others.")
@click.option("--symmetry", is_flag=True, help="Add Bowker's and Stuart's tests.")
@click.option("--triangle", is_flag=True, help="In tsv, csv and json, each pair in one direction.")
@click.option(
    "--undefined",
    type=float,
    metavar="VALUE",
    help="Use this in a matrix or a tree where no distance exists.",
)
@click.option(
    "--bootstrap",
    type=Number(),
    metavar="R",
    help="Resample the sites R times: for the support of a tree's branches, or for phylip.",
)
@options.seed
@click.option("--long-names", is_flag=True, help="Relaxed PHYLIP: do not cut names to ten letters.")
@options.level
@options.reading
@options.writing((*TABULAR, *FROM_A_MATRIX))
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
    bootstrap: int | None,
    seed: int | None,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Distances between aligned sequences, with standard errors, and their tree.

    The alignment is FASTA, PHYLIP, Clustal, MSF, Stockholm or NEXUS.
    """
    from mlplql.jobs.distance import DistanceRequest, run
    from mlplql.output.distance import DistanceLayout, write_distances

    request = DistanceRequest(
        inputs,
        kind,
        model,
        method,
        fixed,
        deletion,
        reference,
        level,
        compute.threads,
        undefined,
        bootstrap,
        seed,
    )
    layout = DistanceLayout(symmetry, triangle, long_names)
    layout.check(destination.form, request, plot=bool(destination.plot))
    with destination.open() as writer:
        write_distances(writer, run(request, writer.monitor), layout)
