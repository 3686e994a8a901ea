"""`score` and `simulate`: using a chain whose probabilities are known."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np

from mlplql.api.counts import Counts, Data, inputs_of
from mlplql.api.fits import Fit
from mlplql.api.keywords import Counting, States, point_of, states_of
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.api.result import ROWS_SHOWN, Parts, Result, View
from mlplql.chain.sampler import chosen_seed
from mlplql.errors import UsageError
from mlplql.jobs import simulate as simulate_job
from mlplql.jobs.inputs import Compute
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import checked_states
from mlplql.report.machine.formats import TABULAR
from mlplql.scoring import known

AnyChain: TypeAlias = Fit | Counts | str | os.PathLike[str]


def _chain(
    given: AnyChain, name: str | None, number: int, order: int | None, pseudocount: float
) -> str | known.KnownChain:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given) if name is None else f"{name}={os.fspath(given)}"
    if isinstance(given, Counts):
        return known.from_counts(given._tally, name or f"chain{number}", order, pseudocount)
    if not isinstance(given, Fit):
        raise UsageError(f"a chain is a Fit, Counts or a file's name, not a {type(given).__name__}")
    chain = known.from_fit(given._record, name or given.record or f"chain{number}", "the Fit")
    if order not in (None, given._record["order"]):
        raise UsageError(
            f"this Fit has the order {given._record['order']}; {opt.order} is for counts"
        )
    return chain


@public
def score(
    data: Data,
    chains: AnyChain | Iterable[AnyChain] | Mapping[str, AnyChain],
    *,
    order: int | None = None,
    pseudocount: float = 0.0,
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
    chains : Fit, Counts, path, or a list or dict of them
        A file holds a fit's JSON, counts, a MEME background or a labelled matrix. A dictionary's
        keys name the chains.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each record or window, with `log_likelihood` by chain,
        `best` and `log_odds`.

    Examples
    --------
    >>> chains = {name: mlplql.fit(f"sample_data/{name}.fasta") for name in ("lambda", "seq")}
    >>> mlplql.score(["AAAAAGGGGGCCCCCCTTTT"], chains)[0]["best"]
    'seq'
    """
    from mlplql.jobs.score import ScoreRequest, run
    from mlplql.output.score import write_scores
    from mlplql.report.tables.scores import score_table

    named: list[tuple[str | None, AnyChain]]
    if isinstance(chains, Mapping):
        named = [(str(name), chain) for name, chain in chains.items()]
    elif isinstance(chains, Fit | Counts | str | os.PathLike):
        named = [(None, chains)]
    else:
        named = [(None, chain) for chain in chains]
    given = [_chain(chain, name, k, order, pseudocount) for k, (name, chain) in enumerate(named, 1)]
    request = ScoreRequest(
        inputs_of(data, reading),
        given,
        order,
        pseudocount,
        window,
        step,
        Compute(threads, scheduler),
    )
    with run(request) as scoring:
        batches = scoring.keep()

    def preview() -> tuple[Parts, list[Note]]:
        first, *others = (
            score_table(pieces, scoring.names, windows=bool(window), most=ROWS_SHOWN)
            for pieces in batches[:ROWS_SHOWN]
        )
        rows = [row for table in (first, *others) for row in table.rows][:ROWS_SHOWN]
        parts: Parts = [first._replace(rows=rows)]
        if more := sum(len(pieces.scores.records) for pieces in batches) - len(rows):
            parts.append(f"and {more:,} more; to_frame() has them all")
        return parts, scoring.notes()

    write = partial(write_scores, scoring=scoring)
    return Result(View(write, (*TABULAR, "bedgraph"), plots=False, preview=preview))


@public
def simulate(
    model: AnyModel | Fit | Counts,
    at: Mapping[str, float] | None = None,
    *,
    length: int,
    records: int = 1,
    states: States = None,
    start: str | None = None,
    seed: int | None = None,
    order: int | None = None,
    pseudocount: float = 0.0,
) -> list[list[str]]:
    """Draw sequences from a model at a point, or from a fitted chain.

    Parameters
    ----------
    model : str, path, Model, Fit or Counts
        A model needs `at`. A `Fit` or `Counts` brings its own probabilities.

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
    seed, start = chosen_seed(seed), None if start is None else str(start)
    if isinstance(model, Fit | Counts):
        if at or states is not None:
            raise UsageError(
                f"a Fit or Counts has its own probabilities; leave out {opt.at} and {opt.states}"
            )
        chain = simulate_job.one_chain(
            [_chain(model, None, 1, order, pseudocount)], order, pseudocount
        )
        request = simulate_job.SimulateRequest("saturated", {}, seed, chain=chain)
    elif pseudocount:
        raise UsageError(f"{opt.pseudocount} is for drawing from Counts")
    else:
        listed = checked_states(states_of(states))
        request = simulate_job.SimulateRequest(model_of(model), point_of(at, "at"), seed, listed)
    drawn = simulate_job.sequences(
        request, length=length, records=records, start=start, order=order
    )
    names = np.array(drawn.states, dtype=object)
    return [names[np.concatenate(list(blocks))].tolist() for blocks in drawn.records]
