"""The bootstrap over an alignment's sites (Felsenstein 1985)."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.pairwise import PairwiseDistances, average_directions
from mlplql.distances.tree import Tree, neighbour_joining
from mlplql.forks import in_forks
from mlplql.notes import Note
from mlplql.parallel import Advance, no_progress

R = TypeVar("R")


class SiteBootstrap:
    """Each replicate has its own random stream, so threads change nothing.

    undefined  Stands in where a replicate's distance does not exist.
    lacking    How many replicates have had such a distance.
    """

    def __init__(
        self, distances: PairwiseDistances, replicates: int, seed: int, undefined: float | None
    ) -> None:
        self._distances, self._seed = distances, seed
        self.replicates, self.undefined, self.lacking = replicates, undefined, 0

    def each(self, use: Callable[[Array], R], advance: Advance) -> Iterator[R]:
        """What `use` makes of each replicate's symmetric matrix, if that is whole."""
        distances, self.lacking = self._distances, 0

        def replicate(number: int) -> tuple[bool, list[R]]:
            rng = np.random.Generator(np.random.PCG64([self._seed, number]))
            sites = np.sort(rng.integers(distances.sites, size=distances.sites))
            matrix = distances.at_sites(sites).matrix(no_progress)
            if distances.directed:
                average_directions(matrix)
            if lacking := bool(np.isnan(matrix.min())):
                if self.undefined is None:
                    return True, []
                matrix[np.isnan(matrix)] = self.undefined
            return lacking, [use(matrix)]

        for lacking, results in in_forks(replicate, range(self.replicates), distances.threads):
            self.lacking += lacking
            advance(1)
            yield from results

    def supported(self, tree: Tree, advance: Advance) -> Tree:
        """A replicate that gives no tree supports no branch."""
        own, found = tree.splits(), Counter[int | None]()
        wanted = set(own) - {None}
        for splits in self.each(lambda matrix: neighbour_joining(matrix).splits(), advance):
            found.update(wanted.intersection(splits))
        return tree._replace(support=np.array([found[split] for split in own]) / self.replicates)

    def notes(self) -> list[Note]:
        if not self.lacking:
            return []
        return [
            Note(
                "replicates-lack-distances",
                lacking=self.lacking,
                replicates=self.replicates,
                stand_in=self.undefined,
            )
        ]
