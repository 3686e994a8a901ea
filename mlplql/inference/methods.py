"""The names ml, qlK and plM."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.text import unknown

if TYPE_CHECKING:
    from mlplql.models.definition import Definition

_USUAL_ORDER = {"ml": 0, "ql": 2, "pl": 1}
JOINT = "joint"  # QL for a model that gives the windows' probabilities itself


class Method(NamedTuple):
    kind: str
    order: int
    memory: int = 1  # the chain's

    @property
    def name(self) -> str:
        if self.kind == JOINT:
            return "ql"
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


def methods_for(definition: "Definition", names: Iterable[str], default: str) -> list[Method]:
    names = list(names)
    if definition.is_chain:
        return parse_methods(names or default, definition.memory)
    for method in (
        [] if [name.lower() for name in names] == ["all"] else parse_methods(names or "ql")
    ):
        if method.kind != "ql":
            definition.require_chain(method.kind.upper())
        if method.order not in (2, definition.memory + 1):
            raise UsageError(
                f"--method: {definition.name} has windows of {definition.memory + 1}; write ql"
            )
    return [Method(JOINT, definition.memory + 1, definition.memory)]
