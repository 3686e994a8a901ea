"""The names ml, qlK and plM."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.text import unknown

_USUAL_ORDER = {"ml": 0, "ql": 2, "pl": 1}


class Method(NamedTuple):
    kind: str
    order: int
    memory: int = 1  # the chain's

    @property
    def name(self) -> str:
        return self.kind + ("" if self.order == _USUAL_ORDER[self.kind] else str(self.order))

    @property
    def width(self) -> int:
        """The widest window it needs. QL in the form (3.1) needs only pairs, at any order."""
        return self.steps + self.memory

    @property
    def steps(self) -> int:
        """The transitions in a window. PL conditions on a whole context on either side."""
        return self.order + self.memory if self.kind == "pl" else 1


def parse_methods(names: str | Iterable[str], memory: int = 1) -> list[Method]:
    methods = []
    for item in (names if isinstance(names, str) else ",".join(names)).split(","):
        name = item.strip().lower()
        if name == "all":
            methods += [Method(*usual, memory) for usual in _USUAL_ORDER.items()]
            continue
        if not (match := re.fullmatch("(ml)()|(ql|pl)([0-9]{0,9})", name)):
            raise UsageError(unknown("method", item, ["ml", "ql", "pl", "ql3", "pl2", "all"]))
        kind = match[1] or match[3]
        order = int(match[4] or _USUAL_ORDER[kind])
        if not _USUAL_ORDER[kind] <= order <= limits.QL_ORDER:
            raise UsageError(
                f"--method {name}: the order of {kind.upper()} must be from {_USUAL_ORDER[kind]} "
                f"to {limits.QL_ORDER:,}"
            )
        methods.append(Method(kind, order, memory))
    return list(dict.fromkeys(methods))
