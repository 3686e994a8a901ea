"""What `fit`, `regress` and `lattice` give: one `FitResult` for each method."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.models.layout import Layout
from mlplql.notes import Note
from mlplql.readers.runs import Reading
from mlplql.status import Status

if TYPE_CHECKING:
    from mlplql.chain.structure import StateClass
    from mlplql.checks.diagnostics import GoodnessOfFit
    from mlplql.checks.dispersion import BlockSpread
    from mlplql.checks.equality import Equality
    from mlplql.checks.paths import ObservedSteps
    from mlplql.continuous.known_rates import RateEstimates
    from mlplql.continuous.visits import Visits
    from mlplql.counts.pieces import Batch
    from mlplql.regression.prediction import Predictor
    from mlplql.regression.significance import CovariateTest


class SegmentDetails(NamedTuple):
    """(B,) each: the cut at which a segment begins, with NaN for the gain of a record's first;
    and the penalty in its record."""

    gain: Array
    lower: Array
    upper: Array
    penalty: Array


class ChainDetails(NamedTuple):
    """`pieces` names the records or windows, one a row; it is None for a pooled fit.

    se_groups  The counts of the records or blocks that the errors rest on.
    classes    With --describe: each row's communicating classes.
    requested  The places of the quantities that an option added.
    group      With --by: which one this is, and the test that all share one chain.
    observed   With --steps: the data's own frequencies, where it has any.
    timescales With --lag: those of the slowest processes.
    """

    layout: Layout
    counts: CountStack
    se_memory: int | None
    goodness_of_fit: "GoodnessOfFit | None" = None
    pieces: "Batch | None" = None
    dispersion: float | None = None
    between_records: "BlockSpread | None" = None
    se_groups: CountStack | None = None
    matrix_se: Array | None = None
    classes: "list[list[StateClass]] | None" = None
    group: str | None = None
    equality: "Equality | None" = None
    requested: range = range(0)
    unweighted: CountStack | None = None
    observed: "Sequence[ObservedSteps]" = ()
    timescales: Sequence[float | None] = ()
    segments: SegmentDetails | None = None

    @property
    def seen(self) -> CountStack:
        """The counts whose size is reported: with sampling weights, those of the sample."""
        return self.unweighted or self.counts


class TimeScale(NamedTuple):
    """Of a fit in continuous time: its unit if it has one, and the states whose entry is dated."""

    unit: str | None
    exact: list[str]


class RateDetails(NamedTuple):
    """Of a rate matrix. A saved fit has no `visits`."""

    estimates: "RateEstimates"
    time: TimeScale
    classes: "list[list[StateClass]] | None" = None
    visits: "Visits | None" = None
    group: str | None = None
    equality: "Equality | None" = None

    @classmethod
    def of(cls, estimates: "RateEstimates", unit: str | None, with_classes: bool) -> "RateDetails":
        from mlplql.chain.structure import communicating_classes

        known = estimates.known
        time = TimeScale(unit, list(compress(known.states, known.moves.exact)))
        moving = known.moves.generators(1.0 * (known.values != 0)) != 0
        classes = communicating_classes(1.0 * moving + np.eye(len(moving)))
        return cls(estimates, time, [classes] if with_classes else None)


class RegressionDetails(NamedTuple):
    """`time` is None for a chain that moves in steps. `rates` is Q at the first prediction."""

    covariates: list[str]
    subjects: int
    predict: Sequence[Mapping[str, str]]
    logit_link: bool
    p_values: Array
    tests: "list[CovariateTest]"
    predictor: "Predictor | None"
    order: int = 1
    dispersion: float | None = None
    group: str | None = None
    time: TimeScale | None = None
    rates: Array | None = None


class LatticeDetails(NamedTuple):
    shape: tuple[int, ...]
    patterns: int
    block: int | None


class FitResult(NamedTuple):
    """A stack of fits, with what they were fitted to. A pooled fit is a stack of one.

    settings     As they were applied: `se` is the kind of error given, and `fixed` is complete.
    transitions  (B,); None for a grid.
    skipped      (B,): the symbols, steps or cells that could not be used.
    notes        Those on every row; `fits` has each row's own.
    """

    model: str
    method: str
    states: tuple[str, ...]
    settings: Settings
    fits: FitStack
    transitions: Array | None
    skipped: Array
    notes: Sequence[Note]
    readings: Sequence[Reading]
    details: ChainDetails | RateDetails | RegressionDetails | LatticeDetails

    @property
    def group(self) -> str | None:
        return None if isinstance(self.details, LatticeDetails) else self.details.group

    def failed(self, *, strict: bool) -> bool:
        """For a pooled fit: did it give no estimate or, if `strict`, any status but ok?"""
        status = self.fits.status_of(0)
        return status.failed or not self.fits.estimated(0) or (strict and status != Status.OK)
