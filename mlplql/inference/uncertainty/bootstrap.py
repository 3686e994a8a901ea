"""`--se bootstrap`: standard errors from refitting data simulated at the estimate."""

from collections.abc import Callable, Iterable

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.chain.sampler import Sampler
from mlplql.counts.simulated import Chunk, chunks, design_like, simulated_counts
from mlplql.errors import UsageError
from mlplql.forks import in_forks
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.intervals import replace_errors
from mlplql.inference.uncertainty.model import ModelErrors, PooledFit
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.parallel import Advance

_ENOUGH = 0.9  # the share of the replicates that must give a value


def bootstrap(
    fits: FitStack,
    replicate: Callable[[Chunk], Array],
    parts: Iterable[Chunk],
    level: float,
    threads: int,
    advance: Advance,
) -> None:
    """Replace the errors of one fit by the replicates' standard deviations.

    `replicate` draws and fits a chunk of data sets, and gives their estimates (replicates, Q),
    with NaN for none. Quantities on the boundary keep their likelihood limits.
    """
    found = []
    for part in in_forks(replicate, parts, threads):
        found.append(part)
        advance(len(part))
    values = np.concatenate(found)
    given = np.isfinite(values)
    number = given.sum(0)
    centred = np.where(given, values - np.nansum(values, 0) / np.maximum(number, 1), 0)
    deviations = centred / np.sqrt(np.maximum(number - 1, 1))
    deviations[:, number < _ENOUGH * len(values)] = np.nan
    if len(short := np.flatnonzero((fits.se[0] > 0) & (number < len(values)))):
        names = Names.of((fits.quantities.names[int(k)] for k in short), len(short))
        lost = tuple((len(values) - number[short[: len(names.first)]]).tolist())
        fits.remark(0, Note("lost-replicates", replicates=len(values), names=names, lost=lost))
    replace_errors(fits, deviations, level, len(values) - 1)


class BootstrapErrors(ModelErrors):
    """Chains with the data's runs, which end as those do, and start so or as the method assumes."""

    def __init__(self, settings: Settings) -> None:
        if settings.interval == "profile":
            raise UsageError(f"{opt.interval('profile')} does not go with {opt.se('bootstrap')}")
        super().__init__(settings)

    def refits(self) -> int:
        return self.settings.replicates

    def resample(self, pooled: PooledFit) -> None:
        fits, counts, method, settings = pooled.fits, pooled.counts, pooled.method, self.settings
        if not (fits.se[0] > 0).any():
            return
        matrix = fits.matrix[0]
        design = design_like(counts.per_copy(), method.memory, None, pooled.endings, method.width)
        # A row that the data never reaches is not reached here either, unless P leads to it.
        unknown = np.isnan(matrix).any(1)
        entered = (design.start > 0) | (np.nan_to_num(matrix) > 0).reshape(counts.size, -1).any(0)
        if (unknown & entered).any():
            fits.remark(0, Note("no-bootstrap"))
            replace_errors(fits, np.full_like(fits.se, np.nan), settings.level, None)
            return
        matrix = np.where(unknown[:, None], 1 / counts.size, matrix)
        if settings.assumes_equilibrium(method):
            stationary = chain.equilibrium(chain.lift(matrix[None]))[0]
            if np.isfinite(stationary).all():
                design = design._replace(start=stationary)

        def replicate(chunk: Chunk) -> Array:
            sampler = Sampler(matrix, [settings.seed, chunk.number])
            return pooled.refit(simulated_counts(sampler, design, method.width, chunk.replicates))

        cells = counts.size**method.width + fits.se.size * matrix.size
        parts = chunks(settings.replicates, int(design.lengths.sum()), cells)
        bootstrap(fits, replicate, parts, settings.level, pooled.threads, pooled.advance)
