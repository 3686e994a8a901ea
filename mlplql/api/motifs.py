"""`words`."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

from mlplql.api.counts import Data, inputs_of
from mlplql.api.keywords import Column, Counting
from mlplql.api.public import public
from mlplql.api.result import Result, View
from mlplql.jobs.inputs import Compute


@public
def words(
    data: Data,
    *,
    width: int | None = None,
    order: int | None = None,
    word: str | Iterable[str] = (),
    top: int | None = None,
    by: Column = None,
    threads: int = 1,
    scheduler: str | None = None,
    **reading: Unpack[Counting],
) -> Result[dict[str, Any]]:
    """Find the words that are more, or less, frequent than the fitted chain explains.

    Parameters
    ----------
    data : path, list of paths, Counts, data frame or sequences
        Several files are pooled. A data frame needs `column`, `wide` or `counts`. A list of strings
        is a list of sequences, unless they name files.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each word, from the highest `z` to the lowest. Each has
        `observed`, `expected`, `p_value`, `adjusted_p_value` and `rank`.

    Examples
    --------
    >>> avoided = mlplql.words("sample_data/lambda.fasta", width=4)[-1]
    >>> avoided["word"], avoided["observed"], round(avoided["expected"])
    ('GATC', 116, 212)
    """
    from mlplql.jobs.words import WordsRequest, run
    from mlplql.output.words import write_words

    request = WordsRequest(
        inputs_of(data, reading, sequences=by is not None),
        width,
        order,
        word.split(",") if isinstance(word, str) else list(map(str, word or ())),
        top,
        Compute(threads, scheduler),
        None if by is None else str(by),
    )
    return Result(View(partial(write_words, results=run(request))))
