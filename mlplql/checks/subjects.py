"""For the tests of `regress` and `--by`: do the subjects vary more than those allow?"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.checks.dispersion import BLOCKS, SHORTEST, BlockSpread, Excess, Pulls
from mlplql.checks.variation import Finding
from mlplql.inference.goodness import chi_square_tail
from mlplql.notes import Note

_LEVEL = 0.005  # for each of the two tests
_IF_IT_DECIDES = 0.15  # the level for a spread that would overturn a test's verdict


class SubjectSpread(NamedTuple):
    """`parts` are the pulls of the subjects' parts, and `owners` (G,) the subject of each."""

    parts: Pulls
    owners: Array
    transitions: int

    @property
    def dispersion(self) -> float | None:
        """The median ratio of the errors from these parts to the model's."""
        enough = self.transitions >= SHORTEST * BLOCKS[0]
        return BlockSpread.of(self.parts).typical if enough else None

    def finding(self, allowed: Array | float, decides: Callable[[float], bool]) -> Finding | None:
        """`allowed` (K,) are the errors given, over the model's.

        decides(factor) says whether errors so many times as large would change a conclusion.
        """
        if not isinstance(allowed, float):
            allowed = np.append(allowed, np.inf)  # the pace has no robust error
        firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        found: list[Finding] = []
        if len(firsts) > 1:
            pull, h = (np.add.reduceat(part, firsts) for part in self.parts[:2])
            # Not `between_records`: its weights would favour subjects who left early, by chance.
            between = BlockSpread.of(self.parts._replace(pull=pull, h=h))
            found.append(Finding("records", between.over(allowed)))
        if len(firsts) < len(self.owners) and self.dispersion is not None:
            found.append(Finding("along", BlockSpread.of(self.parts, self.owners).over(allowed)))
        return next((one for one in found if matters(one.excess, _LEVEL, decides)), None)


def matters(excess: Excess, level: float, decides: Callable[[float], bool]) -> bool:
    """Is it plain; or only likely, but then enough to change a conclusion?"""
    if excess.is_plain(level):
        return True
    return excess.is_plain(_IF_IT_DECIDES) and decides(float(excess.factors.max()))


def overstates(statistic: float, df: int, groups: Sequence[BlockSpread]) -> bool:
    """Might a test between groups owe its rejection at 5% to the spread of their own records?

    The groups' evidence is pooled, as each may have too little.
    """
    if not groups or chi_square_tail(statistic, df) > 0.05:
        return False
    squares = sum(np.nansum(own.df * own.ratios**2) for own in groups)
    if not (total := float(sum(own.df[np.isfinite(own.ratios)].sum() for own in groups))):
        return False
    # The parameters of one row of P go together, so about half of that freedom is real.
    pooled = BlockSpread(np.sqrt([squares / total]), np.array([total / 2]), np.zeros(1, int))
    return matters(
        pooled.over(1.0), 0, lambda factor: chi_square_tail(statistic / factor**2, df) > 0.05
    )


def regression_notes(finding: Finding | None, kind: str, *, forecasts: bool) -> list[Note]:
    """For errors of this kind."""
    if finding is None:
        return []
    notes = [Note("forecast-of-a-mixture")] * forecasts
    if kind in ("model", "robust"):
        notes.append(
            Note("subjects-differ", along=finding.cause == "along", factors=finding.factors())
        )
    return notes
