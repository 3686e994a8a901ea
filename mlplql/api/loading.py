"""`load`: what `save` or a command wrote as JSON."""

import json
import os

from mlplql.api.counts import Counts
from mlplql.api.fits import Fit, Fits, of_records
from mlplql.api.public import public
from mlplql.counts.stored import read_count_file
from mlplql.errors import DataError
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.report.machine.records import NOT_EVERY_STEP, SCHEMAS


@public
def load(path: str | os.PathLike[str]) -> Fit | Fits | Counts:
    """Open a saved fit, several of them, or a count file.

    Parameters
    ----------
    path : str or path
        JSON from `save`, or from a command with the format json. It may be compressed.

    Returns
    -------
    Fit, Fits or Counts
        A loaded fit has its numbers and notes, and serves `score` and `simulate`. It has no plot
        and no `predict`, which need the data.

    Examples
    --------
    >>> mlplql.fit("sample_data/seq.fasta", "blaisdell").save("blaisdell.json")
    >>> mlplql.load("blaisdell.json").transitions
    9999
    """
    content = Content(Source(os.fspath(path)), ReadOptions())
    refusal = DataError(f"{content.name}: this is not the JSON of a fit or a count file")
    if content.binary or not content.head.startswith(b"{"):
        raise refusal
    if b'"mlplql.counts/' in content.head:
        tally = read_count_file(content)
        options = ReadOptions(case_sensitive=tally.treatment.case_sensitive)
        return Counts(tally, options)
    text, decoder = b"".join(content.chunks).decode().strip(" \t\r\n\x1a"), json.JSONDecoder()
    try:
        records, at = [], 0
        while at < len(text):  # one a line, or each spread over several
            record, at = decoder.raw_decode(text, at)
            records.append(record)
            while text[at : at + 1].isspace():
                at += 1
        schemas = {record.get("schema") for record in records}
        if unread := schemas - {*SCHEMAS.values(), NOT_EVERY_STEP}:
            newer = str(unread.pop()).rpartition("/")[0] in {
                s.rpartition("/")[0] for s in SCHEMAS.values()
            }
            raise DataError(f"{content.name}: this fit needs a newer mlplql") if newer else refusal
        fits = of_records(records)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise DataError(f"{content.name}: this JSON is damaged; is the file whole?") from None
    return fits[0] if len(fits) == 1 else fits
