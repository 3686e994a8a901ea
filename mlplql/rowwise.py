"""One fit for each record, window or file, streamed in batches."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from mlplql.counts.pieces import Batch, Pieces, evened
from mlplql.counts.tally import PoolingCheck, Tally, merge, places_in
from mlplql.errors import DataError
from mlplql.fitting import FitPlan, check_width, input_notes, model_states
from mlplql.inference.estimator import Estimator
from mlplql.inference.problem import data_objective
from mlplql.inference.uncertainty.robust import NO_CLUSTERS, Clusters
from mlplql.models.region import check_size
from mlplql.parallel import in_order
from mlplql.readers.content import Content, Reading
from mlplql.readers.sources import Source
from mlplql.report.columns import Labels
from mlplql.report.machine import Record
from mlplql.report.records import fit_columns

_CELLS = 2**19  # numbers in a batch: enough to hide NumPy's overhead, few enough to stay small


class RowFits:
    def __init__(self, plan: FitPlan, found: Tally, readings: list[Reading]) -> None:
        """`readings` fills up as the inputs are read."""
        self.plan, self.found, self._readings = plan, found, readings
        self.states, self._notes = model_states(found, plan.definition, plan.options)
        self.estimator: Estimator = plan.estimator(self.states)
        size, count = len(self.states), len(self.estimator.quantities)
        cells = size**plan.width + count * self.estimator.layout.rows * size
        cells += size ** (2 * plan.width - 2) * (plan.settings.se == "robust")
        self.height = max(1, min(2048, _CELLS // cells))
        self._batches: Iterable[Batch] = ()

    @classmethod
    def of_pieces(
        cls, sources: Sequence[Source], plan: FitPlan, window: tuple[int, int] | None
    ) -> "RowFits":
        pieces = Pieces((Content(source, plan.options) for source in sources), plan.options)
        fits = cls(plan, pieces.found, pieces.readings)
        fits._batches = pieces.batches(fits.states, plan.width, fits.height, window)
        return fits

    @classmethod
    def of_files(cls, paths: Sequence[str], tallies: Iterator[Tally], plan: FitPlan) -> "RowFits":
        options, known = plan.options, [next(tallies)]
        if options.states is None and known[0].readings[0].alphabet != "dna":
            known += tallies  # any file may bring a new state
        readings: list[Reading] = []
        fits = cls(plan, merge(known, options), readings)

        def batches() -> Iterator[Batch]:
            pooling = PoolingCheck(options)
            for path, tally in zip(paths, chain(known, tallies), strict=True):
                pooling.admit(tally)
                check_width(tally, plan.methods, plan.settings)
                readings.extend(reading for reading in tally.readings if reading.notes)
                counts = tally.stack._replace(tables=tally.stack.tables[: plan.width])
                places = places_in(fits.states, tally.states, options, tally.where)
                yield Batch(counts.moved(places, len(fits.states)), [path], [path], None)

        fits._batches = batches()
        return fits

    def clustered(self) -> tuple[Tally, list[Clusters]]:
        """Instead of fitting the pieces: their sum, and what each method needs for --se cluster."""
        total, clusters = None, [NO_CLUSTERS] * len(self.plan.methods)
        for batch in evened(self._batches, self.height):
            counts = batch.counts
            summed = counts._replace(
                tables=tuple(t.sum(0, keepdims=True) for t in counts.tables),
                runs=counts.runs.sum(0, keepdims=True),
                skipped=counts.skipped.sum(keepdims=True),
            )
            total = summed if total is None else total.plus(summed)
            for k, method in enumerate(self.plan.methods):
                check_size(self.estimator.layout, self.estimator.free)
                clusters[k] = clusters[k].plus(
                    data_objective(counts.per_copy(), method, self.plan.settings).weights()
                )
        if total is None or min(c.number for c in clusters) < 2:
            raise DataError(
                f"{self.found.where}: --se cluster needs several records with transitions; for "
                "one sequence use --se robust"
            )
        return self.found._replace(
            states=self.states, stack=total, readings=tuple(self._readings)
        ), clusters

    def notes(self) -> list[str]:
        return input_notes(self._readings) + self._notes + self.plan.settings.notes()

    def results(self, threads: int) -> Iterator[list[Record]]:
        """For each batch, one record of columns for each method."""
        return in_order(self._fit, evened(self._batches, self.height), threads)

    def _fit(self, batch: Batch) -> list[Record]:
        rows = np.arange(batch.counts.height)
        start, end = (None, None) if batch.spans is None else batch.spans.T
        place = {
            "record": Labels(rows, batch.records),
            "start": start,
            "end": end,
            "file": Labels(rows, batch.files) if len(set(batch.files)) > 1 else batch.files[0],
        }
        return [
            fit_columns(
                self.estimator,
                method,
                self.estimator.fit(batch.counts, method, thorough=False),
                batch.counts,
            )
            | place
            for method in self.plan.methods
        ]
