"""Why the estimates vary more than the errors allow, if they do. There are three causes.

a longer memory     robust errors then explain the spread
records that differ the spread is between the records, and not within them
a chain that varies it is within them, or in a panel it follows the time
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.checks.dependence import changes_with_time
from mlplql.checks.dispersion import (
    BLOCKS,
    FEW_BLOCKS,
    SHORTEST,
    BlockSpread,
    Excess,
    Pulls,
    between_records,
    middle,
)
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import OwnedStretches
from mlplql.counts.survey import Survey
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML
from mlplql.inference.results import FitStack
from mlplql.notes import Note

_LEVEL = 0.01  # for all the parameters and lengths; blocks and records share it
_STRETCH_CELLS = 2**23  # all the stretches may hold so many counts
_FEWEST_TRANSITIONS = 50  # for a test between records
_ENOUGH_RECORDS = 10
_ROBUST_PARAMETERS, _ROBUST_CONTEXTS = 100, 256  # beyond these a robust fit takes too long
_FURTHER_MEMORY = 3
_MOST_FROM_MEMORY = 5  # this ratio would take a correlation of 0.92 from each step to the next


class Finding(NamedTuple):
    """Where the spread is, and by what factors the errors are too small."""

    cause: Literal["records", "along"]
    excess: Excess

    def factors(self) -> tuple[float, float]:
        """The typical one, and the largest."""
        own = self.excess.factors[: len(self.excess.factors) - self.excess.has_pace]
        own = own if own.max(initial=0) > 1.15 else self.excess.factors  # the pace alone shows it
        return round(middle(own[own > 0]), 1), round(float(own.max()), 1)


class Variation(NamedTuple):
    """dispersion     The median ratio of the errors from blocks to the model's.
    finding        What is left once robust errors, if they were asked for, are allowed.
    with_time      Does the chain of a panel change with time?
    memory_needed  The memory with which robust errors explain the spread, if that is its cause.
    largest_share  Of the symbols, in one record.
    subjects       The number of records, if they are a panel's.
    between        The spread between the records, if there are several.
    """

    dispersion: float | None = None
    finding: Finding | None = None
    with_time: bool = False
    memory_needed: int | None = None
    largest_share: float = 1.0
    subjects: int = 0
    between: BlockSpread | None = None

    @property
    def records_differ(self) -> bool:
        return self.finding is not None and self.finding.cause == "records"

    def notes(self, kind: str, blocks: int) -> list[Note]:
        """For errors of this kind; `blocks` is the number of `--se block`."""
        notes = [Note("changes-with-time", records_differ=self.records_differ)] * self.with_time
        if kind == "cluster":
            return notes
        if self.finding is None:
            # The other records are too short to show whether records differ.
            if self.subjects >= _ENOUGH_RECORDS and self.largest_share > 0.5:
                notes.append(Note("one-long-record", share=round(self.largest_share, 2)))
        elif self.records_differ:
            if kind != "block" or self.largest_share > 1 / blocks:
                notes.append(Note("records-differ", factors=self.finding.factors()))
        elif not self.with_time:
            along = Note("heterogeneous", factors=self.finding.factors())
            notes.append(Note("averages") if kind == "block" else along)
        return notes


def variation_in(
    estimator: Estimator,
    plain: FitStack,
    survey: Survey | None,
    stretches: CountStack | None,
    *,
    has_memory: bool,
) -> Variation:
    """`plain` is the fit by ML. `stretches` are those of `--se block`, if they were counted."""
    if survey is None or plain.influence is None or not (plain.se[0] > 0).any():
        return Variation()
    # A longer memory inflates the pace by a factor that robust errors do not give.
    spreads = _Spreads(estimator, plain, survey, stretches, pace=not has_memory)
    is_robust = estimator.settings.se == "robust"
    finding = spreads.finding(_robust_ratios(plain) if is_robust else None)
    memory_needed = None
    could_be_robust = has_memory and not estimator.settings.takes_turns
    if finding and could_be_robust and not spreads.is_beyond_memory():
        for memory, allowed in _with_more_memory(estimator, survey):
            if spreads.explained_by(allowed):
                finding, memory_needed = None, memory
                break
    symbols, dispersion, between = survey.symbols, spreads.dispersion, spreads.between
    with_time = survey.inputs is None and changes_with_time(
        symbols, estimator.layout.memory, max(1.0, (between and between.typical) or 1.0) ** 2
    )
    largest = float(np.diff(symbols.edges).max() / len(symbols.codes))
    subjects = survey.records if survey.inputs is None else 0
    return Variation(dispersion, finding, with_time, memory_needed, largest, subjects, between)


def _robust_ratios(fits: FitStack) -> Array:
    """(parameters,): the robust errors over the model's."""
    assert fits.influence is not None
    which = np.arange(fits.quantities.first)
    result: Array = fits.se[0, which] / np.sqrt(fits.influence.model_variance(which))
    return np.where(result > 0, result, 1.0)


def _with_more_memory(estimator: Estimator, survey: Survey) -> Iterator[tuple[int, Array]]:
    """Each memory that is worth trying, with its `_robust_ratios`."""
    layout, symbols = estimator.layout, survey.symbols
    if not layout.definition.is_chain or estimator.free > _ROBUST_PARAMETERS:
        return
    # A memory as long as the records would explain any difference between them.
    longest = len(symbols.codes) // survey.records // 10
    for memory in range(layout.memory + 1, layout.memory + 1 + _FURTHER_MEMORY):
        contexts = symbols.size**memory
        too_long = memory > longest or SHORTEST * contexts * symbols.size > len(symbols.codes)
        if contexts > _ROBUST_CONTEXTS or (memory > layout.memory + 1 and too_long):
            return
        robust = estimator.variant(se="robust", memory=memory)
        fits = robust.fit(symbols.pooled(memory + 1), ML, explain=False, likelihood_limits=False)
        if fits.influence is not None:
            yield memory, _robust_ratios(fits)


class _Spreads:
    """Of one fit's estimates: between blocks, between records, and within records."""

    def __init__(
        self,
        estimator: Estimator,
        plain: FitStack,
        survey: Survey,
        stretches: CountStack | None,
        *,
        pace: bool,
    ) -> None:
        self._plain, self._survey, self._pace = plain, survey, pace
        self._memory = memory = estimator.layout.memory
        cells, symbols = survey.symbols.size ** (memory + 1), len(survey.symbols.codes)
        numbers = [n for n in BLOCKS if n * cells <= _STRETCH_CELLS]
        self._affordable = bool(numbers)
        usable = (
            symbols
            if not survey.is_whole
            else int((survey.symbols.codes < survey.symbols.size).sum())
        )
        self._finest = max([FEW_BLOCKS, *(n for n in numbers if usable >= SHORTEST * n)])
        self._level = _LEVEL if survey.records < 2 else _LEVEL / 2
        self._given = None
        if (
            stretches is not None
            and survey.inputs is not None
            and (len(survey.inputs) == 2 or not survey.is_whole)
        ):
            self._given = OwnedStretches(
                stretches, stretches.total(1), np.zeros(stretches.height, np.intp)
            )

    def _pulls(self, groups: CountStack) -> Pulls:
        pulls = Pulls.of(groups, self._plain)
        return pulls.with_pace(groups.per_copy().transitions(self._memory)) if self._pace else pulls

    def _at_each_length(self, stretches: OwnedStretches, *, within: bool) -> list[BlockSpread]:
        """From 20 blocks to the most, and last from 5. None unless there can be 20."""
        transitions = stretches.counts.per_copy().total(self._memory + 1).sum()
        spreads, heights = [], set()
        for number in (*BLOCKS, FEW_BLOCKS):
            if transitions < SHORTEST * number or stretches.counts.height < 0.9 * number:
                if number == BLOCKS[0]:
                    return []
                continue
            blocks = stretches.in_blocks(number)
            if (height := blocks.counts.height) not in heights:
                heights.add(height)
                spread = BlockSpread.of(
                    self._pulls(blocks.counts), blocks.owners if within else None
                )
                spreads += [] if spread.typical is None else [spread]
        return spreads

    @cached_property
    def _by_record(self) -> OwnedStretches:
        return self._survey.stretches(self._memory + 1, self._finest, by_record=True)

    @cached_property
    def _overall(self) -> list[BlockSpread]:
        if not self._affordable:
            return []
        if self._survey.inputs is None:
            return self._at_each_length(self._by_record, within=False)
        stretches = self._given or self._survey.stretches(self._memory + 1, self._finest)
        return self._at_each_length(stretches, within=False)

    @cached_property
    def _within(self) -> list[BlockSpread]:
        if self._survey.records < 2 or not self._affordable:
            return self._overall
        return self._at_each_length(self._by_record, within=True)

    @cached_property
    def _records(self) -> Pulls | None:
        if self._survey.records < 2 or not self._affordable:
            return None
        records = self._by_record.in_blocks(1).counts
        enough = records.total(self._memory + 1).sum() >= _FEWEST_TRANSITIONS
        return self._pulls(records) if enough and records.height > 1 else None

    @property
    def dispersion(self) -> float | None:
        return self._overall[0].typical if self._overall else None

    @property
    def between(self) -> BlockSpread | None:
        return BlockSpread.of(self._records) if self._records else None

    def _allowed(self, which: Array, columns: int, ratios: Array | None) -> Array | float:
        if ratios is None or not len(which):
            return 1.0
        return np.append(ratios[which], ratios[which].max())[:columns]

    def _plain_excess(self, spreads: list[BlockSpread], ratios: Array | None) -> Excess | None:
        each = (one.over(self._allowed(one.which, len(one.ratios), ratios)) for one in spreads)
        return next((one for one in each if one.is_plain(self._level / len(spreads))), None)

    def finding(self, ratios: Array | None) -> Finding | None:
        """`ratios` (parameters,) are those that the errors allow already."""
        between = None
        if pulls := self._records:
            excess = between_records(pulls, self._allowed(pulls.which, len(pulls.kurtosis), ratios))
            between = Finding("records", excess) if excess.is_plain(self._level) else None
        is_panel = self._survey.inputs is None
        along = self._plain_excess(self._within if is_panel else self._overall, ratios)
        if between and along:
            assert pulls is not None
            if is_panel:  # errors by cluster allow for both, if the records are many
                return between if len(pulls.h) >= BLOCKS[0] else Finding("along", along)
            explained = np.ones(self._plain.quantities.first)
            explained[pulls.which] = between.excess.factors[: len(pulls.which)].clip(1)
            if not self._plain_excess(self._within, ratios) and not self._plain_excess(
                self._overall, explained * (1.0 if ratios is None else ratios)
            ):
                return between
        return Finding("along", along) if along else between

    def is_beyond_memory(self) -> bool:
        """No memory of a few symbols gives a spread that is huge, or grows with the length."""
        if (self.dispersion or 0) > _MOST_FROM_MEMORY:
            return True
        if len(self._within) < 2:
            return False
        longest, shortest = self._within[0], max(self._within, key=lambda one: one.df.max())
        return longest.over(np.fmax(shortest.ratios, 1)).is_plain(_LEVEL)

    def explained_by(self, ratios: Array) -> bool:
        """Do these leave no plain excess, and account for half of that at the shortest length?"""
        spreads = self._overall or ([self.between] if self.between else [])
        shortest = max(spreads, key=lambda one: one.df.max())
        excess = np.nansum(shortest.ratios[: len(shortest.which)] ** 2 - 1)
        return bool(2 * (ratios[shortest.which] ** 2 - 1).sum() >= excess) and not self.finding(
            ratios
        )
