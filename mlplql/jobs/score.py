"""`score`: each record or window under chains whose probabilities are known."""

import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.inputs import count_content
from mlplql.errors import DataError, UsageError
from mlplql.forks import in_forks
from mlplql.inference.preparation import input_notes
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, as_source, watched, workers
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Names, Note, first_of_each_kind
from mlplql.options.mentions import opt
from mlplql.parallel import Spread, Workers, in_order, prefetch
from mlplql.readers.opening import STORED, open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import BASES, RESIDUES, Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.scoring.chain_files import Given, each_chain
from mlplql.scoring.known import ChainOptions
from mlplql.scoring.library import Entry, Library
from mlplql.scoring.scorer import Scorer, Scores, gathered

if TYPE_CHECKING:
    from mlplql.scoring.null import NullScores

R = TypeVar("R")
PART_BYTES = 2**23  # a FASTQ file of a few such parts is scored in byte ranges
# Of several inputs, a thread takes such a one whole. A smaller one's time is the interpreter's.
WHOLE_BYTES, _HELD_SCORES = range(2**16, 2**25), 2**19
_THIN = 0.01  # nats a symbol: about what tells the reads of two bacteria apart
_CHAINS_NOTED = 5
_NEARLY = 1.1  # times the longest null piece


class ScoreRequest(NamedTuple):
    """`null` is sequences that belong to none of the chains; `top` is how many to report."""

    inputs: Inputs
    chains: Sequence[Given]
    chain_options: ChainOptions = ChainOptions()
    window: int | None = None
    step: int | None = None
    compute: Compute = ONE_THREAD
    null: str | Source | None = None
    top: int | None = None


class ScoredPieces(NamedTuple):
    """`p_values` are those of `NullScores`."""

    file: str
    scores: Scores
    p_values: Array | None = None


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
            windows = stack.tables[scorer.width - 1] / stack.copies
            yield scorer.of_counts(source.path, windows, int(stack.total(1).sum()) // stack.copies)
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

    def whole(self, source: Source, most: float = math.inf) -> list[Scores | Reading] | None:
        """None if that is over `most` scores, or meets a fault. It is then to be streamed."""
        found = []
        try:
            for part in self.stream(source):
                found.append(part)
                if isinstance(part, Scores) and (most := most - part.log_likelihood.size) < 0:
                    return None
        except DataError:
            if math.isinf(most):
                raise
            return None
        return found


class _Totals(NamedTuple):
    """Of one batch, for the notes."""

    rows: int
    begun: int
    longest: int
    unscored: Array

    @classmethod
    def of(cls, scores: Scores) -> "_Totals":
        longest = int(scores.transitions.max(initial=0))
        return cls(len(scores.records), scores.begun, longest, scores.unscored)


class Scoring:
    """Iterate over it once, for the scores as they come. Then ask for `notes`."""

    def __init__(
        self, request: ScoreRequest, library: Library, sources: list[Source], pool: Workers
    ) -> None:
        self.chains, self._sources, self._pool = library.entries, sources, pool
        self.top = request.top and min(request.top, len(self.chains))
        options, complements = _reading_options(request.inputs.options, self.chains), None
        if options.both_strands:
            coder = Coder(options.alphabet or "symbols", options, single_characters=True)
            complements = coder.complements("the chains")
        tables = library.tables(options, complements)
        if pool.remote and not tables.in_memory:
            raise UsageError(
                f"so many chains are too large to send to a cluster; leave out {opt.scheduler}, "
                "and run one job for each file"
            )
        scorer = Scorer(tables, len(options.states or ()), library.width)
        self.window = (request.window, request.step or request.window) if request.window else None
        _check_phases(request, self.chains)
        options = options._replace(both_strands=False, phases=scorer.period)
        self._task = _Task(scorer, options, self.window)
        self._readings: list[Reading] = []
        self._unscored = np.zeros(len(self.chains), int)
        self._rows = self._longest = 0
        self._null = None if request.null is None else self._read_null(as_source(request.null))
        self._kept: list[ScoredPieces] | None = None

    def _read_null(self, source: Source) -> "NullScores":
        from mlplql.scoring.null import NullScores, held_codes

        content = Content(source, self._task.options)
        sequences = open_sequences(content)
        codes = held_codes(sequences.blocks)
        self._readings.append(content.reading_of(sequences, 0))
        return NullScores(self._task.scorer, codes, content.name)

    def _pieces(self, source: Source, scores: Scores) -> ScoredPieces:
        return ScoredPieces(
            source.path, scores, self._null.p_values(scores) if self._null else None
        )

    def _take_in(self, totals: "_Totals") -> None:
        self._rows, self._longest = self._rows + totals.rows, max(self._longest, totals.longest)
        self._unscored += totals.unscored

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
        several = pool.count > 1 and len(self._sources) > 1

        def goes_whole(size: int | None) -> bool:
            return size is not None and (pool.remote or (several and size in WHOLE_BYTES))

        are_whole = [goes_whole(source.size()) for source in self._sources]
        sent = list(compress(self._sources, are_whole))
        if pool.remote:
            sent = [source._replace(progress=None, folder=os.getcwd()) for source in sent]
        results = pool.map(
            task.whole if pool.remote else partial(task.whole, most=_HELD_SCORES), sent
        )
        for source, is_whole in zip(self._sources, are_whole, strict=True):
            done: int | None = 0
            if is_whole and (found := next(results)) is not None:
                parts = iter(found)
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
                    self._take_in(_Totals.of(part))
                    yield use(self._pieces(source, part))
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

        def work(part: ranges.Part) -> list[tuple[_Totals, R]] | None:
            try:
                found = list(task.of_blocks(part.slice().own()))
            except DataError:
                return None
            return [(_Totals.of(own), use(self._pieces(source, own))) for own in found]

        before, records = self._rows, 0
        for batches in spread(work, split.parts(), threads):
            if batches is None:
                return self._rows - before
            for totals, result in batches:
                self._take_in(totals)
                records += totals.begun
                yield result
            if source.progress:
                source.progress(split.step)
        self._readings.append(split.sliced.reading._replace(records=records))
        return None

    def notes_on_chains(self) -> list[Note]:
        """These are known before any score is."""
        notes = first_of_each_kind(note for one in self.chains for note in one.notes)
        if thin := sorted(
            (one for one in self.chains if one.noise > _THIN), key=lambda c: -c.noise
        ):
            names, counts = Names.of(one.name for one in thin), all(one.of_counts for one in thin)
            notes.append(Note("thin-chain", names=names, loss=thin[0].noise, counts=counts))
        return notes

    def notes(self) -> list[Note]:
        notes = input_notes(self._readings) + self.notes_on_chains()
        pieces, lacking = "window" if self.window else "record", np.flatnonzero(self._unscored)
        for k in lacking[:_CHAINS_NOTED].tolist():
            one, number = self.chains[k], int(self._unscored[k])
            notes.append(
                Note("unscored", name=one.name, records=number, pieces=pieces, counts=one.of_counts)
            )
        if len(lacking) > _CHAINS_NOTED:
            notes.append(Note("more-unscored", chains=len(lacking) - _CHAINS_NOTED))
        if self._null and self._longest > _NEARLY * (longest := int(self._null.lengths[-1])):
            notes.append(Note("short-null", longest=longest, pieces=pieces))
        return notes


def _check_phases(request: ScoreRequest, chains: Sequence[Entry]) -> None:
    phased, options = any(one.phases > 1 for one in chains), request.inputs.options
    if (asked := request.chain_options.phases or 1) > 1 and not phased:
        raise UsageError(
            f"none of these chains has phases; fit or count one with {opt.phases(asked)}"
        )
    if phased and request.window and (options.time or options.wide):
        raise UsageError(f"the phases of a panel follow its times, so it takes no {opt.window}")


def _reading_options(options: ReadOptions, chains: Sequence[Entry]) -> ReadOptions:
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
    options = request.chain_options._replace(reading=request.inputs.options, beside_data=True)
    library = Library(each_chain(request.chains, options, request.compute.threads), options)
    with (
        workers(request.compute, monitor) as pool,
        watched(request.inputs, monitor) as sources,
    ):
        yield Scoring(request, library, sources, pool)
