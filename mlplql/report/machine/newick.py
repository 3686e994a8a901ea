"""A tree as Newick text."""

import re
from collections.abc import Sequence

from mlplql.distances.tree import Tree
from mlplql.report.machine.matrices import DECIMALS
from mlplql.text import printable

# Outside quotes, Newick reads _ as a space, and DendroPy takes = and braces for punctuation.
_NEEDS_QUOTES = re.compile(r'[\s()\[\]{}:;,"=_]')


def newick_names(names: Sequence[str]) -> list[str]:
    """Readers disagree on apostrophes and backslashes within quotes, so those become _."""
    taken, labels = set(names), []
    for name in names:
        label = plain = re.sub(r"['\\]", "_", printable(name)) or "_"
        number = 1
        while label != name and label in taken:
            number += 1
            label = f"{plain}.{number}"
        taken.add(label)
        labels.append(label)
    return labels


def per_cent(share: float) -> str:
    return f"{100 * share:.0f}"


def newick(tree: Tree, labels: Sequence[str]) -> str:
    """An inner node's label is the bootstrap support of the branch above it."""
    texts = [f"'{label}'" if _NEEDS_QUOTES.search(label) else label for label in labels]
    lengths, top = tree.length.tolist(), len(tree.children) - 1
    for node in range(len(labels), top + 1):
        members = []
        for child in tree.children[node]:
            members.append(f"{texts[child]}:{lengths[child]:z.{DECIMALS}f}")
            texts[child] = ""
        support = "" if tree.support is None or node == top else per_cent(tree.support[node])
        texts.append(f"({','.join(members)}){support}")
    return texts[top] + ";\n"
