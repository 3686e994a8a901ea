"""mlplql distance"""

from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute, Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql distance woodmouse.fasta
  mlplql distance aln.fasta --model blaisdell --method ql --format tsv
  mlplql distance aln.fasta --kind paralinear --format phylip > infile
  mlplql distance aln.fasta --format newick --bootstrap 100 --plot tree.png"""


@command("distance", _EXAMPLES, "[FILE]")
def run_command(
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
    with destination.open() as writer:
        write_distances(writer, run(request, writer.monitor), layout)
