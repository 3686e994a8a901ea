"""`score`: each record or window under chains whose probabilities are known."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.inputs import count_content
from mlplql.errors import DataError, UsageError
from mlplql.forks import in_forks
from mlplql.inference.preparation import input_notes
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, watched, workers
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.parallel import Spread, Workers, in_order, prefetch
from mlplql.readers.opening import STORED, open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import BASES, RESIDUES, Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.scoring.known import KnownChain, read_chains
from mlplql.scoring.scorer import Scorer, Scores, gathered

R = TypeVar("R")
PART_BYTES = 2**23  # a FASTQ file of a few such parts is scored in byte ranges


class ScoreRequest(NamedTuple):
    """Each of `chains` is [NAME=]FILE, or one already read. `order` and `pseudocount` are for those
    from counts."""

    inputs: Inputs
    chains: Sequence[str | KnownChain]
    order: int | None = None
    pseudocount: float = 0.0
    window: int | None = None
    step: int | None = None
    compute: Compute = ONE_THREAD


class ScoredPieces(NamedTuple):
    file: str
    scores: Scores


class _Task(NamedTuple):
    """What scores one input. It can be sent to a cluster."""

    scorer: Scorer
    options: ReadOptions
    window: tuple[int, int] | None

    def stream(self, source: Source) -> Iterator[Scores | Reading]:
        """The scores, and last of all how the input was read."""
        scorer, content = self.scorer, Content(source, self.options)
        if recognise(content) in STORED and self.window is None:
            tally = count_content(content, scorer.width)
            tally.require_observed("score")
            stack = tally.arranged(self.options.states or (), self.options).stack
            if stack.width < scorer.width:
                raise DataError(
                    f"{content.name}: these chains need counts with {opt.width(scorer.width)}"
                )
            windows = stack.tables[scorer.width - 1][0] / stack.copies
            yield scorer.of_counts(source.path, windows, int(stack.total(1)[0]) // stack.copies)
            yield from tally.readings
            return
        sequences, records = open_sequences(content), 0
        for scores in self.of_blocks(prefetch(sequences.blocks, source.threads)):
            records += scores.begun
            yield scores
        yield content.reading_of(sequences, records)

    def of_blocks(self, blocks: Iterator[Block]) -> Iterator[Scores]:
        scorer, window = self.scorer, self.window
        return gathered(scorer.by_window(blocks, *window) if window else scorer.by_record(blocks))

    def whole(self, source: Source) -> list[Scores | Reading]:
        return list(self.stream(source))


class Scoring:
    """Iterate over it once, for the scores as they come. Then ask for `notes`."""

    def __init__(
        self, request: ScoreRequest, chains: list[KnownChain], sources: list[Source], pool: Workers
    ) -> None:
        self.chains, self._sources, self._pool = chains, sources, pool
        options = _reading_options(request.inputs.options, chains)
        assert options.states is not None
        scorer = Scorer(chains, options.states, options.fold)
        if options.both_strands:
            scorer.average_strands(
                Coder(options.alphabet or "symbols", options, single_characters=True).complements(
                    "the chains"
                )
            )
        self.window = (request.window, request.step or request.window) if request.window else None
        self._task = _Task(scorer, options._replace(both_strands=False), self.window)
        self._readings: list[Reading] = []
        self._unscored = np.zeros(len(chains), int)
        self._rows = 0
        self._kept: list[ScoredPieces] | None = None

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.chains]

    def keep(self) -> list[ScoredPieces]:
        """Score them all now, so that they can be gone through again."""
        self._kept = list(self)
        return self._kept

    def __iter__(self) -> Iterator[ScoredPieces]:
        if self._kept is not None:
            return iter(self._kept)
        return self._scored(lambda pieces: pieces, in_order)

    def each(self, use: Callable[[ScoredPieces], R]) -> Iterator[R]:
        """In place of iterating: what `use` makes of each batch, which must pickle."""
        return self._scored(use, in_forks) if self._kept is None else map(use, self._kept)

    def _scored(self, use: Callable[[ScoredPieces], R], spread: Spread) -> Iterator[R]:
        pool, task = self._pool, self._task
        sent = [
            source._replace(progress=None, folder=os.getcwd())
            for source in self._sources
            if pool.remote and source.size() is not None
        ]
        results = pool.map(task.whole, sent)
        for source in self._sources:
            done: int | None = 0
            if pool.remote and source.size() is not None:
                parts = iter(next(results))
            elif (done := (yield from self._in_ranges(source, use, spread))) is None:
                continue
            else:
                parts = prefetch(task.stream(source._replace(threads=pool.count)), pool.count)
            for part in parts:
                if isinstance(part, Reading):
                    self._readings.append(part)
                    continue
                assert done is not None
                part, done = part.without_first(done), max(0, done - len(part.records))
                if part.records:
                    self._rows += len(part.records)
                    self._unscored += part.unscored
                    yield use(ScoredPieces(source.path, part))
        if not self._rows:
            raise DataError(f"{self._sources[0].name}: no records to score")

    def _in_ranges(
        self, source: Source, use: Callable[[ScoredPieces], R], spread: Spread
    ) -> Generator[R, None, int | None]:
        """Returns None if that was the whole file. Else it is to be read straight through, which
        tells the exact place of any fault, and this is how many rows have been given already."""
        task, threads, size = self._task, self._pool.count, source.size() or 0
        if threads < 2 or size < 3 * PART_BYTES or source.head_start:
            return 0
        from mlplql.counts import ranges

        split = ranges.split(source._replace(progress=None), task.options, 1, PART_BYTES)
        if split is None or split.sliced.form != "FASTQ":
            return 0

        def work(part: ranges.Part) -> list[tuple[int, int, Array, R]] | None:
            try:
                found = list(task.of_blocks(part.slice().own()))
            except DataError:
                return None
            return [
                (len(s.records), s.begun, s.unscored, use(ScoredPieces(source.path, s)))
                for s in found
            ]

        before, records = self._rows, 0
        for batches in spread(work, split.parts(), threads):
            if batches is None:
                return self._rows - before
            for rows, begun, unscored, result in batches:
                self._rows, records = self._rows + rows, records + begun
                self._unscored += unscored
                yield result
            if source.progress:
                source.progress(split.step)
        self._readings.append(split.sliced.reading._replace(records=records))
        return None

    def notes(self) -> list[Note]:
        notes = input_notes(self._readings) + [note for one in self.chains for note in one.notes]
        pieces = "window" if self.window else "record"
        for one, number in zip(self.chains, self._unscored.tolist(), strict=True):
            if number:
                counts = one.visits is not None
                notes.append(
                    Note("unscored", name=one.name, records=number, pieces=pieces, counts=counts)
                )
        return notes


def _reading_options(options: ReadOptions, chains: Sequence[KnownChain]) -> ReadOptions:
    """The data may hold any state of any chain."""
    if any(len(set(map(options.fold, one.states))) < len(one.states) for one in chains):
        options = options._replace(case_sensitive=True)
    known = {options.fold(state): state for one in reversed(chains) for state in one.states}
    states = options.states or tuple(known.values())
    letters = {state.upper().replace("U", "T") for state in states}
    alphabet = "dna" if letters == set(BASES) or (options.groups and options.both_strands) else None
    alphabet = "protein" if letters == set(RESIDUES) else alphabet
    return options._replace(states=states, alphabet=options.alphabet or alphabet).checked()


@contextmanager
def run(request: ScoreRequest, monitor: Monitor = SILENT) -> Iterator[Scoring]:
    """The inputs stay open, and are read, while the caller goes through the scores."""
    if not request.chains:
        raise UsageError(f"score needs {opt.chain}, once for each chain")
    chains = read_chains(request.chains, request.order, request.pseudocount)
    with (
        workers(request.compute, monitor) as pool,
        watched(request.inputs, monitor) as sources,
    ):
        yield Scoring(request, chains, sources, pool)
