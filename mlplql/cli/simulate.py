"""mlplql simulate"""

from typing import Any

import click

from mlplql.cli import options


@click.command(
    "simulate",
    epilog="""\b
Examples:
  mlplql simulate -m kimura2 --at alpha=0.03,gamma=0.12 --length 5000 --seed 1
  mlplql simulate -m reflecting-walk --states 1..6 --at p=0.3 --records 20""",
)
@options.model
@options.order
@options.at
@options.states
@options.length
@options.records
@click.option(
    "--start", metavar="STATE", help="The first state. Default: drawn from the equilibrium."
)
@options.seed
@options.threads
@options.writing(("fasta", "plain"), "fasta for DNA and plain for the rest")
def command(**given: Any) -> None:
    """Draw sequences from a model at a parameter point."""
    from mlplql.models.layout import Layout
    from mlplql.models.points import matrix_at
    from mlplql.models.states import default_states
    from mlplql.parallel import ahead
    from mlplql.report.messages import progress, write_notes
    from mlplql.report.output import check_output, open_output
    from mlplql.simulation.sampler import Sampler, fresh_seed, start_distribution
    from mlplql.simulation.writing import Speller
    from mlplql.text import printable

    definition = options.definition(given)
    states = default_states(definition, options.listed_states(given["states"]))
    at = options.point(given["at"], "--at")
    layout = Layout(definition, states)
    matrix = matrix_at(layout, at)
    usual = (
        "fasta"
        if set("".join(states)) in (set("ACGT"), set("ACGU")) and len("".join(states)) == 4
        else "plain"
    )
    speller = Speller(
        states, options.chosen_format(given["form"], given["output"], (usual, "fasta", "plain"))
    )
    check_output(given["output"], [given["model"]])
    seed = fresh_seed() if given["seed"] is None else given["seed"]
    sampler, start = (
        Sampler(matrix, seed, options.thread_count(given)),
        start_distribution(matrix, layout, given["start"]),
    )
    values = ",".join(f"{name}={value:.15g}" for name, value in at.items())
    label = printable(f"model={definition.name} {values[:1000]} seed={seed}")
    total = given["length"] * given["records"]
    with (
        open_output(given["output"]) as output,
        progress(
            "Simulating", total, quiet=given["quiet"] or output.terminal, in_bytes=False
        ) as advance,
    ):
        records = sampler.records(given["records"], given["length"], start, advance)
        for number, blocks in enumerate(records, 1):
            drawn = (
                ahead(blocks, options.thread_count(given)) if given["length"] > 2**20 else blocks
            )
            output.stream.writelines(speller.record(f"simulated_{number} {label}", drawn))
    if given["seed"] is None:
        write_notes([f"--seed {seed} repeats this run"], quiet=given["quiet"])
