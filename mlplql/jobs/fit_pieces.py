"""`fit`, once for each record, window or file, streamed in batches."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.pieces import Batch, Pieces, rebatch
from mlplql.counts.survey import Survey, survey_of
from mlplql.counts.tally import PoolingCheck, Tally, merge, places_in
from mlplql.errors import DataError
from mlplql.forks import in_forks
from mlplql.inference.estimates import estimates
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML
from mlplql.inference.preparation import check_width, input_notes, model_states, state_notes
from mlplql.jobs.fit_plan import Cut, FitPlan, FitRequest, chain_result
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import as_source, count_inputs, tallies, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.parallel import Spread, in_order
from mlplql.readers.runs import Reading
from mlplql.readers.source.content import Content
from mlplql.status import Status

R = TypeVar("R")


class PieceFits:
    """Iterate over it once, for each batch's results, one for each method. Then ask for `notes`."""

    def __init__(self, plan: FitPlan, found: Tally, readings: list[Reading]) -> None:
        """`found` has the states, and `readings` fills up as the inputs are read."""
        self._plan, self._found, self._readings = plan, found, readings
        self.states = model_states(found, plan.definition, plan.options)
        self._estimator = plan.estimator(self.states)
        self.height = plan.batch_height(self._estimator)
        self.batches: Iterator[Batch] = iter(())
        self.window: tuple[int, int] | None = None  # its size and step
        self.statuses: Counter[Status] = Counter()
        self.doubts: list[Note] = []  # on the errors of every piece
        self.kept: list[list[FitResult]] | None = None

    def keep(self) -> list[list[FitResult]]:
        """Fit them all now, so that they can be gone through again."""
        self.kept = list(self)
        return self.kept

    def __iter__(self) -> Iterator[list[FitResult]]:
        if self.kept is not None:
            return iter(self.kept)
        return self._each(lambda batch: self._fit(batch, list), in_order)

    def each(self, use: Callable[[list[FitResult]], R]) -> Iterator[R]:
        """In place of iterating: what `use` makes of each batch's results, which must pickle."""
        if self.kept is not None:
            return map(use, self.kept)
        return self._each(lambda batch: self._fit(batch, use), in_forks)

    def last_estimates(self, use: Callable[[Batch, Array], R]) -> Iterator[R]:
        """As `each`, from the last quantity's values alone, by the first method. Not if `kept`."""
        estimator, method = self._estimator, self._plan.methods[0]
        last = len(estimator.quantities) - 1

        def of_counts(batch: Batch) -> tuple[Array, R]:
            found = estimates(estimator, batch.counts, method, last)
            return found.status, use(batch, found.value)

        return self._each(of_counts, in_order)

    def _each(self, work: Callable[[Batch], tuple[Array, R]], spread: Spread) -> Iterator[R]:
        """`work` gives the fits' statuses with its result."""
        batches = rebatch(self.batches, self.height)
        for statuses, result in spread(work, batches, self._plan.compute.threads):
            for status, number in enumerate(np.bincount(statuses).tolist()):
                self.statuses += Counter({Status(status): number})
            yield result
        if not self.statuses:
            raise DataError(f"{self._found.where}: no records to fit")

    def _fit(self, batch: Batch, use: Callable[[list[FitResult]], R]) -> tuple[Array, R]:
        estimator, counts, results = self._estimator, batch.counts, []
        for method in self._plan.methods:
            fits = estimator.fit(counts, method, thorough=False)
            memory = estimator.errors.memory(method, counts)
            details = ChainDetails(estimator.layout, counts, memory, pieces=batch)
            results.append(chain_result(estimator, method, fits, details, self.doubts))
        return np.concatenate([result.fits.status for result in results]), use(results)

    @property
    def all_ok(self) -> bool:
        return set(self.statuses) == {Status.OK}

    def notes(self) -> list[Note]:
        plan, first = self._plan, self._found.readings[0]
        summary = Note(
            "pieces-fitted",
            name=first.name,
            how=first.read_as,
            more_files=len(plan.inputs.paths) > 1,
            states=Names.of(self.states, most=24),
            statuses=tuple(self.statuses.most_common()),
        )
        assumed = state_notes(self._found, plan.definition, self.states)
        return [
            summary,
            *input_notes(self._readings),
            *assumed,
            *self.doubts,
            *plan.settings.notes(),
        ]


@contextmanager
def run(
    request: FitRequest, cut: Cut, monitor: Monitor = SILENT, *, with_errors: bool = True
) -> Iterator[PieceFits]:
    """The inputs stay open, and are read, while the caller goes through the fits.

    Unless it shows them `with_errors`, it needs no doubts about those.
    """
    plan = FitPlan(request)
    if cut.per_file:
        with tallies(plan.inputs, plan.width, plan.compute, monitor) as each:
            yield _by_file(plan, each)
        return
    with watched(plan.inputs, monitor) as sources:
        contents = (Content(source, plan.options) for source in sources)
        pieces = Pieces(contents, plan.options, keep_sample=with_errors)
        fits = PieceFits(plan, pieces.found, pieces.readings)
        if with_errors:
            fits.doubts = _doubts(plan, _sampled(plan, pieces), fits.states, cut.window)
        fits.window = window = (cut.window, cut.step or cut.window) if cut.window else None
        fits.batches = pieces.batches(
            fits.states, plan.width(len(fits.states)), fits.height, window
        )
        yield fits


def _sampled(plan: FitPlan, pieces: Pieces) -> Tally:
    """With a sample of all the data, before any row is written; of a pipe, only its beginning."""
    if pieces.spooled:
        return pieces.tally(pieces.found.states, pieces.found.stack)
    if any(as_source(path).size() is None for path in plan.inputs.paths):
        return pieces.found._replace(sample=pieces.look_ahead())
    try:
        again = plan.inputs._replace(head_start=None)
        return count_inputs(
            again, plan.definition.memory + 1, plan.compute, SILENT, keep_sample=True
        )
    except DataError:  # reported in its turn, after the rows before it
        return pieces.found


def _doubts(plan: FitPlan, tally: Tally, states: tuple[str, ...], window: int | None) -> list[Note]:
    tally = tally.arranged(states, plan.options)
    survey = survey_of(tally, plan.options, plan.definition.memory + 1)
    return doubts_from(plan, tally, survey, window) if survey else []


def doubts_from(plan: FitPlan, tally: Tally, survey: Survey, window: int | None) -> list[Note]:
    """Those on the fits of the survey's records, or of their windows. `tally` has its states."""
    from mlplql.checks.pieces import doubts_about_pieces

    states, memory = tally.states, plan.definition.memory
    settings = plan.settings._replace(derived="none", focus={}, passage_times=False)
    estimator = Estimator(plan.definition, states, settings)
    method = ML._replace(memory=memory) if plan.definition.is_chain else plan.methods[0]
    counts = survey.symbols.pooled(plan.width(len(states)))
    counts = counts.with_reverse(survey.complements) if survey.complements else counts
    return doubts_about_pieces(estimator, tally._replace(stack=counts), survey, method, window)


def _by_file(plan: FitPlan, each: Iterator[Tally]) -> PieceFits:
    options, known = plan.options, [next(each)]
    if options.states is None and known[0].readings[0].alphabet != "dna":
        known += each  # any file may bring a new state
    readings: list[Reading] = []
    fits = PieceFits(plan, merge(known, options, plan.width), readings)

    def batches() -> Iterator[Batch]:
        pooling = PoolingCheck(options)
        for path, tally in zip(plan.inputs.paths, chain(known, each), strict=True):
            name = as_source(path).path
            pooling.admit(tally)
            if tally.basis:
                raise DataError(
                    f"{tally.where}: with fractions, say {opt.by('file')} in place of "
                    f"{opt.per_file}"
                )
            check_width(tally, plan.methods, plan.settings)
            readings.extend(reading for reading in tally.readings if reading.notes)
            counts = tally.stack.narrowed(plan.width(len(fits.states)))
            places = places_in(fits.states, tally.states, options, tally.where)
            yield Batch(counts.moved(places, len(fits.states)), [name], [name], None)

    fits.batches = batches()
    return fits
