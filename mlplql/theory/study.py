"""Monte Carlo studies: the methods at a finite length, beside the theory (Table 6.1)."""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, or_none, ratio
from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.simulated import Chunk, chunks, simulated_counts
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import chain_errors
from mlplql.limits import LONG_RUN
from mlplql.models.definition import Definition
from mlplql.notes import Note
from mlplql.parallel import Advance, Workers
from mlplql.status import Status
from mlplql.theory.least_false import NOMINAL, expected_counts


class Performance(NamedTuple):
    """Of one quantity over the replicates.

    sd, theory  Its standard deviation as found and as the limit theory has it, both times √n.
    coverage    The share of all the replicates whose interval holds `true`.
    estimated   The replicates that gave a value, on which `mean` and `sd` rest.
    """

    true: float | None
    mean: float | None
    sd: float | None
    theory: float | None
    coverage: float | None
    estimated: int


class StudyResult(NamedTuple):
    """For one method."""

    model: str
    method: str
    at: dict[str, float]
    length: int
    records: int
    transitions: int
    replicates: int
    seed: int
    se_kind: str
    level: float
    statuses: dict[Status, int]
    parameters: dict[str, Performance]
    derived: dict[str, Performance]
    notes: list[Note]
    truth: str


class Study(NamedTuple):
    """`matrix` and `start` are the chain `truth` at the point `at`. It can go to a cluster."""

    definition: Definition
    states: tuple[str, ...]
    settings: Settings
    methods: list[Method]
    truth: str
    at: dict[str, float]
    matrix: Array
    start: Array
    model_holds: bool
    length: int
    records: int

    @property
    def transitions(self) -> int:
        return self.records * (self.length - self.definition.memory)

    def width(self, settings: Settings) -> int:
        return chain_errors(settings).width(self.methods, len(self.states))

    def replicate(self, chunk: Chunk) -> list[tuple[Array, Array]]:
        """For each method: the statuses (B,), and the estimates with their limits (3, B, Q)."""
        estimator = Estimator(self.definition, self.states, self.settings)
        design = Design(np.full(self.records, self.length), self.start)
        sampler = Sampler(self.matrix, [self.settings.seed, chunk.number])
        counts = simulated_counts(sampler, design, self.width(self.settings), chunk.replicates)
        fits = (
            estimator.fit(counts, method, thorough=False, explain=False) for method in self.methods
        )
        return [(fit.status, np.array([fit.estimate, fit.lower, fit.upper])) for fit in fits]

    def theory(self, method: Method) -> tuple[Array, Array]:
        """What the method aims at (Q,), and √n times its standard deviation."""
        memory = chain.memory_of(self.matrix)
        settings = self.settings._replace(se="model", memory=None, interval="score")
        if not self.model_holds or not self.definition.is_chain:
            settings = settings._replace(se="robust", memory=memory)
        width = max(self.width(settings), memory + 1, self.definition.memory + 2)
        counts = expected_counts(self.matrix[None], self.start[None], width)
        transitions = NOMINAL
        if self.records > 1 and self.length >= method.width:
            # So many records of this length, each of which has fewer windows the wider they are.
            many = round(NOMINAL / self.length) or 1
            tables = tuple(
                t * many * max(self.length - w, 0) / NOMINAL for w, t in enumerate(counts.tables)
            )
            runs = many * (np.arange(LONG_RUN + 1) == min(self.length, LONG_RUN))[None]
            counts = counts._replace(tables=tables, runs=runs)
            transitions = many * (self.length - method.memory)
        estimator = Estimator(self.definition, self.states, settings)
        fit = estimator.fit(counts, method, explain=False, likelihood_limits=False)
        return fit.estimate[0], fit.se[0] * transitions**0.5


def run_study(study: Study, workers: Workers, advance: Advance) -> list[StudyResult]:
    """Simulate and fit the replicates in parts; one summary for each method."""
    estimator = Estimator(study.definition, study.states, study.settings)
    size, rows = len(study.states), estimator.layout.rows
    cells = size ** study.width(study.settings) + len(estimator.quantities) * rows * size
    parts = chunks(study.settings.replicates, study.length * study.records, cells)
    done = []
    for part in workers.map(study.replicate, parts):
        done.append(part)
        advance(len(part[0][0]))
    results = []
    for method, own in zip(study.methods, zip(*done, strict=True), strict=True):
        status = np.concatenate([status for status, _ in own])
        values = np.concatenate([values for _, values in own], 1)
        results.append(_summarise(study, estimator, method, status, values))
    return results


def _summarise(
    study: Study, estimator: Estimator, method: Method, status: Array, values: Array
) -> StudyResult:
    """No replicate is left out of `statuses` or `coverage`."""
    settings, quantities, (estimate, lower, upper) = study.settings, estimator.quantities, values
    true, theory = study.theory(method)
    if study.model_holds:
        true[: quantities.first] = [study.at[name] for name in estimator.layout.names]
    found = np.isfinite(estimate) & (status != Status.NOT_CONVERGED)[:, None]
    number = found.sum(0)
    mean = np.where(number > 0, ratio(np.where(found, estimate, 0).sum(0), number), np.nan)
    squares = (np.where(found, estimate - mean, 0) ** 2).sum(0)
    sd = np.where(number > 1, np.sqrt(study.transitions * ratio(squares, number - 1)), np.nan)
    covers = ~(lower > true) & ~(upper < true) & ~(np.isnan(lower) & np.isnan(upper))
    coverage = np.where(np.isnan(true), np.nan, covers.mean(0))
    rows = zip(*map(or_none, (true, mean, sd, theory, coverage, number)), strict=True)
    entries = {
        name: Performance(*row)
        for name, row in zip(quantities.names, rows, strict=True)
        if name not in settings.fixed
    }
    notes = []
    for name, entry in entries.items():
        if lost := len(status) - entry.estimated:
            note = Note("replicates-without-value", lost=lost, replicates=len(status))
            notes.append(note.about(name))
    return StudyResult(
        model=study.definition.name,
        method=method.name,
        at=study.at,
        length=study.length,
        records=study.records,
        transitions=study.transitions,
        replicates=settings.replicates,
        seed=settings.seed,
        se_kind=settings.se,
        level=settings.level,
        statuses={Status(k): n for k, n in enumerate(np.bincount(status).tolist()) if n},
        parameters={k: entry for k, entry in entries.items() if k not in quantities.derived},
        derived={name: entries[name] for name in quantities.derived},
        notes=notes[:10],
        truth=study.truth,
    )
