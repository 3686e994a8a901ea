"""Monte Carlo studies: the methods at a finite length, beside the theory (Table 6.1)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.simulated import chunks, simulated_counts
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import NOT_CONVERGED, STATUSES
from mlplql.inference.settings import Settings
from mlplql.limits import LONG_RUN
from mlplql.models.definition import Definition
from mlplql.parallel import Workers
from mlplql.report.machine import Record, or_none
from mlplql.theory.least_false import NOMINAL, expected_counts


class Study(NamedTuple):
    """`matrix` is the true chain; `own` says that it belongs to the model."""

    definition: Definition
    states: tuple[str, ...]
    settings: Settings
    methods: list[Method]
    matrix: Array
    start: Array
    own: bool
    length: int
    records: int
    seed: int

    @property
    def transitions(self) -> int:
        return self.records * (self.length - self.definition.memory)

    def _width(self, settings: Settings) -> int:
        return settings.width(self.methods, len(self.states))

    def replicate(self, chunk: tuple[int, int]) -> list[tuple[Array, Array]]:
        """For each method: the statuses, and the estimates with their limits."""
        estimator = Estimator(self.definition, self.states, self.settings)
        design = Design(np.full(self.records, self.length), self.start)
        counts = simulated_counts(
            Sampler(self.matrix, [self.seed, chunk[0]]),
            design,
            self._width(self.settings),
            chunk[1],
        )
        fits = (
            estimator.fit(counts, method, thorough=False, explain=False) for method in self.methods
        )
        return [(fit.status, np.array([fit.estimate, fit.lower, fit.upper])) for fit in fits]

    def theory(self, method: Method) -> tuple[Array, Array]:
        """What the method aims at, and √n times its standard deviation."""
        memory = chain.memory_of(self.matrix)
        settings = self.settings._replace(se="model", memory=None, interval="score")
        if not self.own or not self.definition.is_chain:
            settings = settings._replace(se="robust", memory=memory)
        width = max(self._width(settings), memory + 1, self.definition.memory + 2)
        counts = expected_counts(self.matrix[None], self.start[None], width)
        transitions = NOMINAL
        if self.records > 1 and self.length >= method.width:
            # So many records of this length, each of which has fewer windows the wider they are.
            many = round(NOMINAL / self.length) or 1
            tables = tuple(
                t * many * max(self.length - w, 0) / NOMINAL for w, t in enumerate(counts.tables)
            )
            runs = many * (np.arange(LONG_RUN + 1) == min(self.length, LONG_RUN))[None]
            counts, transitions = (
                counts._replace(tables=tables, runs=runs),
                many * (self.length - method.memory),
            )
        fit = Estimator(self.definition, self.states, settings).fit(
            counts, method, explain=False, likelihood_limits=False
        )
        return fit.estimate[0], fit.se[0] * transitions**0.5


def study_records(
    study: Study,
    at: dict[str, float],
    replicates: int,
    workers: Workers,
    advance: Callable[[int], None],
) -> Iterator[Record]:
    """No replicate is left out of `statuses` or `coverage`; `estimated` says how many gave a
    value."""
    estimator = Estimator(study.definition, study.states, study.settings)
    quantities, size = estimator.quantities, len(study.states)
    cells = size ** study._width(study.settings) + len(quantities) * estimator.layout.rows * size
    parts = []
    for part in workers.map(
        study.replicate, chunks(replicates, study.length * study.records, cells)
    ):
        parts.append(part)
        advance(len(part[0][0]))
    for method, results in zip(study.methods, zip(*parts, strict=True), strict=True):
        status = np.concatenate([status for status, _ in results])
        estimate, lower, upper = np.concatenate([values for _, values in results], 1)
        true, theory = study.theory(method)
        if study.own:
            true[: quantities.first] = [at[name] for name in estimator.layout.names]
        found = np.isfinite(estimate) & (status != NOT_CONVERGED)[:, None]
        number = found.sum(0)
        mean = np.where(number > 0, ratio(np.where(found, estimate, 0).sum(0), number), np.nan)
        squares = (np.where(found, estimate - mean, 0) ** 2).sum(0)
        covers = ~(lower > true) & ~(upper < true) & ~(np.isnan(lower) & np.isnan(upper))
        columns = {
            "true": true,
            "mean": mean,
            "sd": np.where(
                number > 1, np.sqrt(study.transitions * ratio(squares, number - 1)), np.nan
            ),
            "theory": theory,
            "coverage": np.where(np.isnan(true), np.nan, covers.mean(0)),
            "estimated": number,
        }
        entries = [
            dict(zip(columns, row, strict=True))
            for row in zip(*map(or_none, columns.values()), strict=True)
        ]
        named = [
            (k < quantities.first, name, entries[k])
            for k, name in enumerate(quantities.names)
            if name not in study.settings.fixed
        ]
        yield {
            "model": study.definition.name,
            "method": method.name,
            "at": at,
            "length": study.length,
            "records": study.records,
            "transitions": study.transitions,
            "replicates": replicates,
            "seed": study.seed,
            "se_kind": study.settings.se,
            "level": study.settings.level,
            "statuses": {STATUSES[k]: n for k, n in enumerate(np.bincount(status).tolist()) if n},
            "parameters": {name: entry for own, name, entry in named if own},
            "derived": {name: entry for own, name, entry in named if not own},
            "notes": [
                f"{name}: {replicates - entry['estimated']:,} of {replicates:,} replicates gave "
                "no value, and are not in its mean and sd"
                for _, name, entry in named
                if entry["estimated"] < replicates
            ][:10],
        }
