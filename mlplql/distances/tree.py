"""The neighbour-joining tree of a distance matrix (Saitou and Nei 1987)."""

from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array

_NO_LENGTH = 1e-12  # a branch this short is rounding, and its split an arbitrary choice among ties


class Tree(NamedTuple):
    """Unrooted, but held as if it hung from its last node.

    Nodes 0 to n − 1 are the sequences, and every other node comes after its children.

    children  For each node; three for the last (two if n is 2).
    length    (nodes,): of the branch above each node.
    support   (nodes,): the share of bootstrap replicates that have that branch, if there were any.
    """

    children: list[list[int]]
    length: Array
    support: Array | None = None

    @property
    def leaves(self) -> int:
        return sum(not own for own in self.children)

    @property
    def negative_branches(self) -> int:
        return int((self.length < -_NO_LENGTH).sum())

    def splits(self) -> list[int | None]:
        """For each inner branch with a length, the side without sequence 0, as a set of bits."""
        everyone, below = 2**self.leaves - 1, list[int]()
        for node, own in enumerate(self.children):
            below.append(sum(below[child] for child in own) if own else 1 << node)
        real = (np.abs(self.length) > _NO_LENGTH).tolist()
        return [
            (everyone - side if side & 1 else side) if own and has_length else None
            for side, own, has_length in zip(below, self.children, real, strict=True)
        ]

    def descent(self) -> list[int]:
        """Each node before its children, and those in order."""
        order, waiting = [], [len(self.children) - 1]
        while waiting:
            order.append(node := waiting.pop())
            waiting += reversed(self.children[node])
        return order

    def depths(self) -> Array:
        """(nodes,): from the last node, with negative lengths taken as 0."""
        depth = np.zeros(len(self.children))
        for node in reversed(range(len(self.children))):
            own = self.children[node]
            depth[own] = depth[node] + self.length[own].clip(0)
        return depth


def neighbour_joining(matrix: Array) -> Tree:
    """From symmetric, finite distances, which are overwritten.

    The nodes still to be joined stay in the first `count` rows and columns.
    """
    total = len(matrix)
    children: list[list[int]] = [[] for _ in range(total)]
    length, nodes, sums = np.zeros(max(3, 2 * total - 2)), list(range(total)), matrix.sum(1)
    bounds = np.full((total, 2), -np.inf)
    for count in range(total, 3, -1):
        i, j = divmod(kernels.active.closest_pair(matrix, total, sums[:count], bounds), count)
        between, excess = matrix[i, j], (sums[i] - sums[j]) / (count - 2)
        length[nodes[i]], length[nodes[j]] = (between + excess) / 2, (between - excess) / 2
        children.append([nodes[i], nodes[j]])

        # The new node takes the place of i, and the last one that of j.
        joined = (matrix[i, :count] + matrix[j, :count] - between) / 2
        sums[:count] -= joined + between
        matrix[i, :count] = matrix[:count, i] = joined
        sums[i], nodes[i], last = joined.sum(), len(children) - 1, count - 1
        matrix[j, :count] = matrix[:count, j] = matrix[last, :count].copy()
        matrix[j, j], sums[j], nodes[j] = 0, sums[last], nodes[last]
        bounds[i], bounds[j] = -np.inf, bounds[last]

    left = matrix[:3, :3]
    length[nodes[:3]] = left.sum(1) - left.sum() / 4
    return Tree([*children, nodes[:3]], length)


def centred(tree: Tree) -> Tree:
    """The same tree, hung from an inner node near the middle of its longest path.

    Smaller groups come first, so that it is drawn as a ladder.
    """
    children, length = [own.copy() for own in tree.children], tree.length.copy()
    height, size = np.zeros(len(children)), np.ones(len(children))

    def reach(node: int) -> float:
        return float(height[node] + max(length[node], 0))

    def measure(node: int) -> None:
        if children[node]:
            height[node], size[node] = max(map(reach, children[node])), size[children[node]].sum()

    for node in range(len(children)):
        measure(node)
    top = len(children) - 1
    while True:
        *_, second, deepest = sorted(children[top], key=reach)
        if not children[deepest] or reach(second) >= height[deepest]:
            break
        children[top].remove(deepest)
        children[deepest].append(top)
        length[top], length[deepest] = length[deepest], 0
        measure(top)
        measure(top := deepest)

    inner, waiting = [], [top]
    while waiting:
        inner.append(node := waiting.pop())
        children[node].sort(key=size.__getitem__)
        waiting += (child for child in children[node] if children[child])
    order = [*range(tree.leaves), *reversed(inner)]
    place = np.argsort(order)
    return Tree([place[children[node]].tolist() for node in order], length[order])
