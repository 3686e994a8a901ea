"""mlplql simulate"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import click

from mlplql.cli import options
from mlplql.errors import DataError, UsageError, refuse, require_values

_FORMATS = ("fasta", "plain", "csv", "tsv", "npy")


@click.command(
    "simulate",
    epilog="""\b
Examples:
  mlplql simulate -m kimura2 --at alpha=0.03,gamma=0.12 --length 5000 --seed 1
  mlplql simulate -m reflecting-walk --states 1..6 --at p=0.3 --records 20
  mlplql simulate -m symmetric --design visits.csv --id subject \\
      --covariates age --at theta_intercept=-2,theta_age=0.03
  mlplql simulate -m ising --grid 100x200 --at beta=0.6""",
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
@click.option("--grid", metavar="ROWSxCOLUMNS", help="Draw a grid from a lattice model.")
@click.option("--design", metavar="FILE", help="Draw a state for each row of this table.")
@options.covariates
@click.option("--id", metavar="NAME|N", help="The design's column of subjects.")
@options.seed
@options.threads
@options.writing(_FORMATS, "fasta for DNA, csv for a design, and plain for the rest")
def command(**given: Any) -> None:
    """Draw sequences, a table of states or a grid from a model at a parameter point."""
    from mlplql.chain.sampler import fresh_seed
    from mlplql.report.messages import progress, write_notes
    from mlplql.report.output import check_output, open_output

    context = click.get_current_context()
    chain_only = ("length", "records", "start", "order")
    sized = any(
        context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE
        for name in chain_only
    )
    refuse(
        {
            "give --grid or --design, not both": given["grid"] and given["design"],
            "--length, --records, --start and --order are for sequences": sized
            and (given["grid"] or given["design"]),
            "--covariates, --factors and --id need --design": not given["design"]
            and (given["covariates"] or given["factors"] or given["id"]),
        }
    )
    check_output(given["output"], options.files_read(given))
    seed = fresh_seed() if given["seed"] is None else given["seed"]
    at, total = options.point(given["at"], "--at"), given["length"] * given["records"]
    with (
        open_output(given["output"]) as output,
        progress(
            "Simulating", total, quiet=given["quiet"] or output.terminal, in_bytes=False
        ) as advance,
    ):
        if given["grid"] or given["design"]:
            output.stream.writelines((_grid if given["grid"] else _table)(given, at, seed))
        else:
            output.stream.writelines(_sequences(given, at, seed, advance))
    if given["seed"] is None:
        write_notes([f"--seed {seed} repeats this run"], quiet=given["quiet"])


def _format(given: dict[str, Any], *known: str) -> str:
    form = options.chosen_format(given["form"], given["output"], known)
    refuse({f"--format is {' or '.join(dict.fromkeys(known))} here": form not in known})
    return form


def _sequences(
    given: dict[str, Any], at: dict[str, float], seed: int, advance: Callable[[int], None]
) -> Iterator[bytes]:
    from mlplql.chain.sampler import Sampler
    from mlplql.models.layout import Layout
    from mlplql.models.points import chain_from
    from mlplql.models.states import default_states
    from mlplql.parallel import ahead
    from mlplql.report.spelling import Speller
    from mlplql.text import printable

    definition, threads = options.definition(given), options.thread_count(given)
    states = default_states(definition, options.listed_states(given["states"]))
    matrix, start = chain_from(Layout(definition, states), at, given["length"], given["start"])
    usual = "fasta" if sorted(states) in (list("ACGT"), list("ACGU")) else "plain"
    speller = Speller(states, _format(given, usual, "fasta", "plain"))
    values = ",".join(f"{name}={value:.15g}" for name, value in at.items())
    label = printable(f"model={definition.name} {values[:1000]} seed={seed}")
    records = Sampler(matrix, seed, threads).records(
        given["records"], given["length"], start, advance
    )
    for number, blocks in enumerate(records, 1):
        # The draws have a thread already; on two cores a third only gets in the way.
        drawn = ahead(blocks, threads) if given["length"] > 2**20 and threads > 2 else blocks
        yield from speller.record(f"simulated_{number} {label}", drawn)


def _grid(given: dict[str, Any], at: dict[str, float], seed: int) -> Iterator[bytes]:
    import io

    import numpy as np

    from mlplql import limits
    from mlplql.lattice.models import lattice_model
    from mlplql.report.spelling import Speller

    size = re.fullmatch(r"([1-9][0-9]{0,6})[x,]([1-9][0-9]{0,6})", given["grid"])
    if not size or int(size[1]) * int(size[2]) > limits.SIMULATED_CELLS:
        raise UsageError(
            f"--grid is ROWSxCOLUMNS, as in 100x200, with {limits.SIMULATED_CELLS:,} cells at most"
        )
    model, form = lattice_model(given["model"]), _format(given, "plain", "npy")
    states = options.listed_states(given["states"]) or ("0", "1")
    refuse({"a grid has two states": len(states) != 2})
    cells = model.draw(
        model.point(at), (int(size[1]), int(size[2])), np.random.Generator(np.random.PCG64(seed))
    )
    if form == "npy":
        np.save(file := io.BytesIO(), cells)
        yield file.getvalue()
        return
    speller = Speller(states, form)
    for row in cells:
        yield from speller.record("", [row])


def _table(given: dict[str, Any], at: dict[str, float], seed: int) -> Iterator[bytes]:
    import numpy as np

    from mlplql.cli.regress import read_table
    from mlplql.models.states import default_states
    from mlplql.readers.options import ReadOptions
    from mlplql.regression.design import design_matrix
    from mlplql.regression.fitting import simulate_states
    from mlplql.regression.links import make_link
    from mlplql.report.machine import delimited_line

    definition, separator = (
        options.definition(given),
        options.SEPARATORS[_format(given, "csv", "tsv")],
    )
    states = default_states(definition, options.listed_states(given["states"]))
    frame, covariates, _ = read_table(
        given["design"], definition, ReadOptions(id=given["id"]), given, states=False
    )
    x = design_matrix(covariates, len(frame.subjects))
    if np.isnan(x).any():
        raise DataError(f"{frame.name}: a design may have no missing values")
    link = make_link(
        definition,
        states,
        [c for covariate in covariates for c in covariate.columns],
        x,
        at,
        "--at",
    )
    require_values("--at", link.names, at)
    columns = {given["id"]: (frame.ids, frame.subjects)} if given["id"] else {}
    columns |= frame.columns
    refuse({"the design has a column called state; rename it": "state" in columns})
    columns["state"] = list(states), simulate_states(link, x, frame.subjects, seed)
    yield delimited_line(columns, separator).encode()
    for row in zip(
        *(map(texts.__getitem__, places.tolist()) for texts, places in columns.values()),
        strict=True,
    ):
        yield delimited_line(row, separator).encode()
