"""`simulate`: sequences, a grid, or a state for each row of a design."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.chain.sampler import Sampler
from mlplql.errors import DataError, UsageError, message_of, require_values
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.points import NoEquilibriumError, chain_at
from mlplql.models.registry import resolve_model
from mlplql.models.starts import Start
from mlplql.models.states import default_states
from mlplql.options.mentions import opt
from mlplql.parallel import prefetch
from mlplql.readers.options import ReadOptions

if TYPE_CHECKING:
    from mlplql.scoring.chain_files import Given
    from mlplql.scoring.known import ChainOptions, KnownChain

_WORTH_A_THREAD = 2**20  # symbols in a record


class SimulateRequest(NamedTuple):
    model: str | Definition
    at: Mapping[str, float]
    seed: int
    states: tuple[str, ...] | None = None
    chain: "KnownChain | None" = None  # in place of the model, its point and the states


class SimulatedSequences(NamedTuple):
    """Each record is blocks of places in `states`, which are drawn as they are asked for."""

    model: str
    states: tuple[str, ...]
    records: Iterator[Iterable[Array]]


class SimulatedGrid(NamedTuple):
    states: tuple[str, ...]
    cells: Array


class SimulatedTable(NamedTuple):
    """A column is its distinct texts, and each row's place among them."""

    columns: dict[str, tuple[list[str], Array]]


def one_chain(given: "Sequence[Given]", options: "ChainOptions") -> "KnownChain":
    from mlplql.scoring.chain_files import read_chains
    from mlplql.scoring.known import in_order_of, taking_turns

    if len(given) == options.phases:  # one file may serve several phases
        chains = [chain for one in given for chain in read_chains([one], options)]
    else:
        chains = read_chains(given, options)
    if len(chains) == options.phases:
        chains = [taking_turns(chains)]
    if len(chains) > 1:
        raise UsageError(
            f"simulate draws from one chain, and these are {len(chains):,}; with "
            f"{opt.phases(len(chains))} they take turns"
        )
    if options.phases not in (None, len(chains[0].matrices)):
        raise UsageError(
            f"{opt.phases(options.phases)} needs a fit or counts with so many phases, or one "
            f"{opt.chain} for each"
        )
    return in_order_of(chains[0], options.reading.states)


def sequences(
    request: SimulateRequest,
    *,
    length: int,
    records: int = 1,
    start: Start | None = None,
    order: int | None = None,
    threads: int = 1,
    monitor: Monitor = SILENT,
) -> SimulatedSequences:
    if length < 1 or records < 1:
        raise UsageError(f"{opt.length} and {opt.records} must be at least 1")
    seed = request.seed
    try:
        if request.chain is not None:
            from mlplql.scoring.starting import ready_to_draw

            name, states = request.chain.name, request.chain.states
            matrix, first = ready_to_draw(request.chain, start)
        else:
            definition = resolve_model(request.model, order)
            name, states = definition.name, default_states(definition, request.states)
            matrix, first = chain_at(Layout(definition, states), request.at, length, start)
    except NoEquilibriumError as error:
        raise UsageError(f"{message_of(error)}; give {opt.start(...)}") from None

    def drawn() -> Iterator[Iterable[Array]]:
        # The random bits have a thread already; on two cores a third only gets in the way.
        own_thread = length > _WORTH_A_THREAD and threads > 2
        with monitor.progress("Simulating", length * records) as advance:
            for blocks in Sampler(matrix, seed, threads).records(records, length, first, advance):
                yield prefetch(blocks, threads) if own_thread else blocks

    return SimulatedSequences(name, states, drawn())


def grid(request: SimulateRequest, shape: tuple[int, int]) -> SimulatedGrid:
    from mlplql.lattices.models import lattice_model

    if shape[0] * shape[1] > limits.SIMULATED_CELLS:
        raise UsageError(f"{opt.grid} may have {limits.SIMULATED_CELLS:,} cells at most")
    model = lattice_model(request.model if isinstance(request.model, str) else request.model.name)
    states, seed = request.states or ("0", "1"), request.seed
    if len(states) != 2:
        raise UsageError("a grid has two states")
    rng = np.random.Generator(np.random.PCG64(seed))
    return SimulatedGrid(states, model.draw(model.point(request.at), shape, rng))


def table(
    request: SimulateRequest,
    design: str,
    *,
    id: tuple[str, ...] = (),
    covariates: Sequence[str] = (),
    factors: Sequence[str] = (),
    monitor: Monitor = SILENT,
) -> SimulatedTable:
    from mlplql.jobs.covariate_table import read_covariate_table
    from mlplql.regression.links import make_link
    from mlplql.regression.simulation import simulate_states

    definition, seed = resolve_model(request.model), request.seed
    if definition.memory > 1:
        raise UsageError(f"{opt.design} needs a chain of order 1, which {definition.name} is not")
    states = default_states(definition, request.states)
    found = read_covariate_table(
        design, ReadOptions(id=id), definition, covariates, factors, monitor
    )
    rows, x = found.rows, found.design()
    if np.isnan(x).any():
        raise DataError(f"{rows.name}: a design may have no missing values")
    link = make_link(definition, states, found.columns, x, request.at, opt.at)
    require_values(opt.at, link.names, request.at)
    subjects = rows.panel.subjects()
    columns = {",".join(id): (list(rows.panel.ids), subjects)} if id else {}
    for name, column in rows.columns.items():
        labels = column.labels().compact()
        columns[name] = list(labels.levels), labels.codes
    if "state" in columns:
        raise UsageError("the design has a column called state; rename it")
    columns["state"] = list(states), simulate_states(link, x, subjects, seed)
    return SimulatedTable(columns)
