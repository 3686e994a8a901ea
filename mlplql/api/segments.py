"""`segment`."""

from collections.abc import Mapping
from functools import partial
from typing import Unpack

from mlplql.api.counts import Data, inputs_of
from mlplql.api.fits import Fits
from mlplql.api.fitting import ErrorKind, IntervalKind
from mlplql.api.keywords import Listed, Uncounted, mapping_of, names_of, point_of, times_of
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.api.result import View
from mlplql.inference.settings import Settings
from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.inputs import Compute
from mlplql.report.machine.formats import TABULAR, TRACKS


@public
def segment(
    data: Data,
    model: AnyModel = "saturated",
    *,
    segments: int | None = None,
    penalty: float | None = None,
    min_length: int | None = None,
    method: Listed = None,
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    steps: Listed = (),
    absorbing: Listed = (),
    describe: bool = False,
    passage_times: bool = False,
    pseudocount: float = 0.0,
    level: float = 0.95,
    se: ErrorKind = "model",
    interval: IntervalKind = "auto",
    memory: int | None = None,
    blocks: int | None = None,
    replicates: int = 1000,
    seed: int = 0,
    threads: int = 1,
    **reading: Unpack[Uncounted],
) -> Fits:
    """Cut each record where its chain changes, and fit each part.

    A panel, with `wide` or `time`, is cut into periods at times that all its subjects share.

    Parameters
    ----------
    data : path, list of paths, data frame or sequences
        A data frame needs `column` or `wide`. A list of strings is a list of sequences, unless they
        name files.

    Returns
    -------
    Fits
        One for each part and method, with its `start` and `end`. `to_dict()` of each also has the
        gain and the interval of the cut at its start.

    Examples
    --------
    >>> [round(part.start, -2) for part in mlplql.segment("sample_data/lambda.fasta")]
    [0, 22500, 38000]
    """
    from mlplql.jobs.segment import run
    from mlplql.output.segment import write_segments
    from mlplql.segments.search import CutRule

    settings = Settings(
        fixed=point_of(fix, "fix"),
        focus=mapping_of(focus, "focus"),
        level=level,
        passage_times=passage_times,
        steps=times_of(steps),
        absorbing=names_of(absorbing, "absorbing"),
        describe=describe,
        se=se,
        memory=memory,
        blocks=blocks,
        replicates=replicates,
        seed=seed,
        interval=interval,
        pseudocount=pseudocount,
    )
    inputs, methods = inputs_of(data, reading), names_of(method)
    request = FitRequest(inputs, model_of(model), order, methods, settings, Compute(threads))
    found = run(request, CutRule(segments, penalty, min_length))
    one_value = max(len(found.batches[0]), len(settings.focus)) == 1
    tracks = TRACKS[: 1 + one_value] if found.data.times is None else ()
    return Fits(View(partial(write_segments, found=found), (*TABULAR, *tracks)))
