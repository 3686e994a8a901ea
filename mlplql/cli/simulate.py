"""mlplql simulate"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command
from mlplql.notes import Note
from mlplql.readers.options import checked_states

if TYPE_CHECKING:
    from mlplql.jobs.inputs import Compute
    from mlplql.output.writer import Destination
    from mlplql.scoring.known import ChainOptions

_EXAMPLES = """
  mlplql simulate -m kimura2 --at alpha=0.03,gamma=0.12 --length 5000 --seed 1
  mlplql simulate --chain background.json --length 1000000
  mlplql simulate -m reflecting-walk --states 1..6 --at p=0.3 --records 20
  mlplql simulate -m symmetric --design visits.csv --id subject \\
      --covariates age --at theta_intercept=-2,theta_age=0.03
  mlplql simulate -m ising --grid 100x200 --at beta=0.6"""


@command("simulate", _EXAMPLES, None)
def run_command(
    model: str,
    order: int | None,
    at: dict[str, float],
    chains: Sequence[str],
    chain_options: "ChainOptions",
    states: tuple[str, ...] | None,
    length: int,
    records: int,
    start: str | None,
    grid: tuple[int, int] | None,
    design: str | None,
    covariates: Sequence[str],
    factors: Sequence[str],
    id: tuple[str, ...],
    seed: int | None,
    compute: "Compute",
    destination: "Destination",
) -> None:
    """Draw sequences, a table of states or a grid from a model; or draw from a fitted chain."""
    from mlplql.chain.sampler import chosen_seed
    from mlplql.jobs import simulate
    from mlplql.output import simulate as output

    request = simulate.SimulateRequest(model, at, chosen_seed(seed), checked_states(states))
    with destination.open() as writer:
        monitor = writer.streaming_monitor
        if chains:
            known = simulate.one_chain(chains, chain_options)
            request, writer.notes = request._replace(chain=known), list(known.notes)
        if grid:
            form = destination.form_among(("plain", "npy"))
            parts = output.grid_bytes(simulate.grid(request, grid), form)
        elif design:
            form = destination.form_among(("csv", "tsv"))
            table = simulate.table(
                request, design, id=id, covariates=covariates, factors=factors, monitor=monitor
            )
            parts = output.table_bytes(table, form)
        else:
            drawn = simulate.sequences(
                request,
                length=length,
                records=records,
                start=start,
                order=order,
                threads=compute.threads,
                monitor=monitor,
            )
            form = destination.form_among(output.sequence_formats(drawn.states))
            parts = output.sequence_bytes(request, drawn, form)
        writer.form = form
        writer.output.stream.writelines(parts)
        if seed is None:
            writer.notes.append(Note("fresh-seed", seed=request.seed))
