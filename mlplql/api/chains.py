"""`score`, `forecast` and `simulate`: using a chain whose probabilities are known."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np

from mlplql.api import data as in_memory
from mlplql.api.counts import Counts, Data, inputs_of
from mlplql.api.fits import Fit, Fits
from mlplql.api.forecasts import Forecast, forecasts_of
from mlplql.api.keywords import (
    Counting,
    Listed,
    MatrixKeywords,
    mapping_of,
    names_of,
    point_of,
    read_options,
    states_of,
    times_of,
)
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.api.result import ROWS_SHOWN, Parts, Result, View
from mlplql.chain.sampler import chosen_seed
from mlplql.errors import UsageError
from mlplql.inference.settings import Settings
from mlplql.jobs import simulate as simulate_job
from mlplql.jobs.inputs import Compute
from mlplql.models.starts import Start
from mlplql.notes import Note
from mlplql.options.mentions import named, opt
from mlplql.readers.options import ReadOptions, checked_states
from mlplql.readers.parse.libraries.any_frame import frame_source, is_frame
from mlplql.report.machine.formats import TABULAR
from mlplql.scoring import known
from mlplql.scoring.chain_files import Given
from mlplql.scoring.known import ChainOptions

# A Fit, Counts, the path of a file or folder, or a matrix as an array or a data frame.
AnyChain: TypeAlias = Any
_CHAIN_SUFFIXES = (".json", ".jsonl", ".meme", ".bg", ".matrix", ".csv", ".tsv", ".xlsx", ".gz")


def _chain(given: AnyChain, name: str | None, number: int, options: ChainOptions) -> Given:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given) if name is None else f"{name}={os.fspath(given)}"
    if isinstance(given, Counts):
        return known.from_counts(given._tally, name or f"chain{number}", options)
    if isinstance(given, Fit) or _has_phases(given):
        fits = [given] if isinstance(given, Fit) else list(given)
        name = name or fits[0].record or f"chain{number}"
        return known.from_fits([fit._record for fit in fits], name, "this Fit", options)
    if is_frame(given):
        return name or f"chain{number}", frame_source(given, ReadOptions(counts=True))[0]
    if _is_a_matrix(given):
        return name or f"chain{number}", in_memory.array_file(given, "the matrix")
    raise UsageError(
        f"a chain is a Fit, Counts, a matrix or a file's name, not a {type(given).__name__}"
    )


def _has_phases(given: object) -> bool:
    """Are these the fits of one chain, phase by phase?"""
    return isinstance(given, Fits) and given[0].phase is not None and given[0].record is None


def _is_a_matrix(given: object) -> bool:
    if (
        isinstance(given, list | tuple)
        and given
        and isinstance(given[0], list | tuple | np.ndarray)
    ):
        return np.ndim(given[0]) == 1
    return isinstance(given, np.ndarray) and given.ndim == 2


def _is_a_chain(given: object) -> bool:
    """And not a model, which has a name or a YAML file."""
    if isinstance(given, str | os.PathLike):
        path = os.fspath(given)
        return os.path.splitext(path)[1].lower() in _CHAIN_SUFFIXES and os.path.isfile(path)
    return (
        isinstance(given, Fit | Counts)
        or _has_phases(given)
        or is_frame(given)
        or _is_a_matrix(given)
    )


def _chains(given: Any, options: ChainOptions) -> list[Given]:
    """From one, a list, or a dictionary by name."""
    each: list[tuple[str | None, AnyChain]] = [(None, given)]
    if isinstance(given, Mapping):
        each = [(str(name), chain) for name, chain in given.items()]
    elif isinstance(given, Iterable) and not (
        isinstance(given, str) or _has_phases(given) or is_frame(given) or _is_a_matrix(given)
    ):
        each = [(None, chain) for chain in given]
    return [_chain(chain, name, k, options) for k, (name, chain) in enumerate(each, 1)]


def _start(start: Any) -> Start | None:
    if start is None:
        return None
    return point_of(start, "start") if hasattr(start, "items") else str(start)


@public
def score(
    data: Data,
    chains: AnyChain | Iterable[AnyChain] | Mapping[str, AnyChain],
    *,
    order: int | None = None,
    phases: int | None = None,
    interpolate: bool = False,
    pseudocount: float = 0.0,
    null: Data = None,
    top: int | None = None,
    window: int | None = None,
    step: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    **reading: Unpack[Counting],
) -> Result[dict[str, Any]]:
    """The log-likelihood of each record, or window, under each of some known chains.

    Parameters
    ----------
    data : path, list of paths, Counts, data frame or sequences
        Several files are pooled. A data frame needs `column`, `wide` or `counts`. A list of strings
        is a list of sequences, unless they name files.
    chains : Fit, Counts, matrix, path, or a list or dict of them
        A file holds a fit's JSON, counts, a MEME background or a matrix, and a folder holds such
        files. A dictionary's keys name the chains.
    null : path or sequences
        Some that belong to none of the chains. Each score gets a p-value from pieces of them that
        are as long.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each record or window, with `log_likelihood` by chain,
        `best`, `log_odds` and `per_symbol`.

    Examples
    --------
    >>> chains = {name: mlplql.fit(f"sample_data/{name}.fasta") for name in ("lambda", "seq")}
    >>> mlplql.score(["AAAAAGGGGGCCCCCCTTTT"], chains)[0]["best"]
    'seq'
    """
    from mlplql.jobs.score import ScoreRequest, run
    from mlplql.output.score import write_scores
    from mlplql.report.tables.scores import score_table

    options, others = ChainOptions(order, pseudocount, interpolate, phases=phases), None
    if null is not None:
        others = inputs_of(null, reading).only_path(f"{opt.null} takes one file, or sequences")
    inputs, compute = inputs_of(data, reading), Compute(threads, scheduler)
    given = _chains(chains, options)
    request = ScoreRequest(inputs, given, options, window, step, compute, others, top)
    with run(request) as scoring:
        batches = scoring.keep()

    def preview() -> tuple[Parts, list[Note]]:
        first, *others = (
            score_table(
                pieces, scoring.names, windows=bool(window), top=scoring.top, most=ROWS_SHOWN
            )
            for pieces in batches[:ROWS_SHOWN]
        )
        rows = [row for table in (first, *others) for row in table.rows][:ROWS_SHOWN]
        parts: Parts = [first._replace(rows=rows)]
        if more := sum(len(pieces.scores.records) for pieces in batches) - len(rows):
            parts.append(f"and {more:,} more; to_frame() has them all")
        return parts, scoring.notes()

    write = partial(write_scores, scoring=scoring)
    return Result(View(write, (*TABULAR, "bedgraph"), preview=preview))


@public
def forecast(
    chain: AnyChain,
    *,
    steps: Listed | float = (),
    start: str | Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    describe: bool = False,
    passage_times: bool = False,
    level: float = 0.95,
    absorbing: Listed = (),
    order: int | None = None,
    pseudocount: float = 0.0,
    model: AnyModel | None = None,
    **reading: Unpack[MatrixKeywords],
) -> "Forecast | Result[Forecast]":
    """Where a known chain will be after some steps, and in the end.

    Parameters
    ----------
    chain : Fit, Counts, matrix, path, or a list or dict of them
        A matrix is a labelled data frame or an array, of probabilities or of counts. A file holds
        one, a fit's JSON or counts.
    start : str or dict
        Also each state's share after `steps`, from this state or from these shares.

    Returns
    -------
    Forecast
        With `derived`, under the names that `fit` gives. Several chains give a `Result` of them.

    Examples
    --------
    >>> found = mlplql.forecast([[0.9, 0.1], [0.5, 0.5]], states="dry,wet", start="wet", steps=2)
    >>> round(found.derived["share2_dry"].estimate, 2)
    0.7
    """
    from mlplql.jobs.forecast import ForecastRequest, run

    options = ChainOptions(
        order, pseudocount, reading=_matrix_options(reading), usual_order=1, phases=1
    )
    settings = Settings(
        focus={name: str(text) for name, text in mapping_of(focus, "focus").items()},
        level=level,
        passage_times=passage_times,
        steps=times_of(steps),
        absorbing=names_of(absorbing, "absorbing"),
        describe=describe,
        pseudocount=pseudocount,
        start=_start(start),
    )
    own_model = None if model is None else model_of(model)
    return forecasts_of(run(ForecastRequest(_chains(chain, options), options, settings, own_model)))


def _matrix_options(reading: Mapping[str, Any]) -> ReadOptions:
    states = checked_states(states_of(reading.get("states")))
    return read_options({**reading, "states": None})._replace(states=states)


@public
def simulate(
    model: AnyModel | AnyChain,
    at: Mapping[str, float] | None = None,
    *,
    length: int,
    records: int = 1,
    start: str | Mapping[str, float] | None = None,
    seed: int | None = None,
    order: int | None = None,
    phases: int | None = None,
    interpolate: bool = False,
    pseudocount: float = 0.0,
    **reading: Unpack[MatrixKeywords],
) -> list[list[str]]:
    """Draw sequences from a model at a point, or from a fitted chain.

    Parameters
    ----------
    model : str, path, Model, Fit, Counts or matrix
        A model needs `at`. A chain, as `forecast` takes one, brings its own probabilities. With
        `phases`, a list has one chain for each.
    start : str or dict
        Begin each record in this state, or in each with its share, and not in equilibrium.

    Returns
    -------
    list of lists of str
        The states of each record.

    Examples
    --------
    >>> (drawn,) = mlplql.simulate("two-state", {"alpha": 0.1, "beta": 0.3}, length=50, seed=1)
    >>> len(drawn), sorted(set(drawn))
    (50, ['0', '1'])
    """
    seed = chosen_seed(seed)
    options = ChainOptions(order, pseudocount, interpolate, _matrix_options(reading), phases=phases)
    chains = list(model) if isinstance(model, list | tuple) and not _is_a_matrix(model) else [model]
    if chains and all(map(_is_a_chain, chains)):
        if at or (options.reading.states and isinstance(model, Fit)):
            raise UsageError(
                f"a chain has its own probabilities; leave out {opt.at} and {opt.states}"
            )
        given = [_chain(own, None, k, options) for k, own in enumerate(chains, 1)]
        chain = simulate_job.one_chain(given, options)
        request = simulate_job.SimulateRequest("saturated", {}, seed, chain=chain)
    else:
        for_chains = {
            "pseudocount": pseudocount,
            "interpolate": interpolate,
            "phases": phases,
            **reading,
        }
        if used := [name for name, value in for_chains.items() if name != "states" and value]:
            raise UsageError(f"{named(used[0])} is for drawing from Counts or a matrix")
        states = options.reading.states
        request = simulate_job.SimulateRequest(model_of(model), point_of(at, "at"), seed, states)
    drawn = simulate_job.sequences(
        request, length=length, records=records, start=_start(start), order=order
    )
    names = np.array(drawn.states, dtype=object)
    return [names[np.concatenate(list(blocks))].tolist() for blocks in drawn.records]
