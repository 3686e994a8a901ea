"""YAML as a tree of text with line numbers.

Built from parser events, so no tag is ever constructed, no scalar changes type (`no`, `01`), and
size and depth are refused before they cost anything.
"""

import json
import os
from functools import cache
from typing import TYPE_CHECKING, Any, NoReturn

from mlplql import limits
from mlplql.errors import ModelError
from mlplql.text import printable, quoted, unknown

if TYPE_CHECKING:
    import yaml


class Node:
    """A scalar, list or mapping that knows where it stands."""

    def __init__(self, place: str, content: "str | list[Node] | dict[str, Node]") -> None:
        self.place = place
        self.content = content

    def fail(self, problem: str) -> NoReturn:
        raise ModelError(f"{self.place}: {problem}")

    def text(self, what: str) -> str:
        if not isinstance(self.content, str):
            self.fail(f"{what} must be a single value; put it in quotes if it holds brackets")
        return self.content.strip()

    def items(self, what: str) -> "list[Node]":
        if not isinstance(self.content, list):
            self.fail(f"{what} must be a list, such as [a, b]")
        return self.content

    def mapping(self, what: str, keys: tuple[str, ...] | None = None) -> "dict[str, Node]":
        if self.content in ("", "~", "null"):
            return {}
        if not isinstance(self.content, dict):
            self.fail(f"{what} must be a mapping of `key: value` lines")
        for key, node in self.content.items():
            if keys is not None and key not in keys:
                if key.isdigit():
                    node.fail(f"{what} has a decimal comma; write numbers with a point")
                node.fail(f"in {what}: {unknown('key', key, keys)}")
        return self.content


def built_in_folder() -> str:
    """That of the built-in models, in an installed package or else in a checkout."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    installed = os.path.join(package, "configs")
    return installed if os.path.isdir(installed) else os.path.join(package, os.pardir, "configs")


@cache
def _parsed_already() -> dict[str, Any]:
    """The built-in models' trees, by their text. Importing YAML is a tenth of a small fit."""
    with open(os.path.join(built_in_folder(), "parsed.json"), encoding="utf-8") as file:
        trees: dict[str, Any] = json.load(file)
    return trees


def _from_tree(tree: Any, name: str) -> Node:
    """A tree is [line, content], and the content is text, or a list or mapping of trees."""
    line, content = tree
    if isinstance(content, list):
        content = [_from_tree(item, name) for item in content]
    elif isinstance(content, dict):
        content = {key: _from_tree(item, name) for key, item in content.items()}
    return Node(f"{name}, line {line}", content)


def parse_document(text: str, name: str) -> Node:
    """The one document in `text`. Errors call it `name`."""
    tree = _parsed_already().get(text)
    return _from_tree(tree, name) if tree else parse_yaml(text, name)


def parse_yaml(text: str, name: str) -> Node:
    import yaml

    root = Node(name, [])
    open_nodes: list[tuple[Node, list[Node]]] = [(root, [])]
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            place = f"{name}, line {event.start_mark.line + 1}" if event.start_mark else name
            if isinstance(event, yaml.AliasEvent):
                raise ModelError(f"{place}: YAML aliases are not allowed; write the value out")
            if getattr(event, "tag", None):
                raise ModelError(f"{place}: YAML tags are not allowed in a model file")
            if isinstance(event, yaml.ScalarEvent):
                open_nodes[-1][1].append(Node(place, event.value))
            elif isinstance(event, yaml.CollectionStartEvent):
                if len(open_nodes) > limits.MODEL_NESTING:
                    raise ModelError(f"{place}: nested more than {limits.MODEL_NESTING} deep")
                is_mapping = isinstance(event, yaml.MappingStartEvent)
                open_nodes.append((Node(place, {} if is_mapping else []), []))
            elif isinstance(event, yaml.CollectionEndEvent):
                node, children = open_nodes.pop()
                node.content = _paired(children) if isinstance(node.content, dict) else children
                open_nodes[-1][1].append(node)
    except yaml.YAMLError as error:
        raise ModelError(_describe(error, text, name)) from None
    documents = [node for node in open_nodes[0][1] if node.content != ""]
    if len(documents) != 1:
        root.fail("a model file holds one model" if documents else "the model file is empty")
    return documents[0]


def _paired(children: list[Node]) -> dict[str, Node]:
    result: dict[str, Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        name = key.text("a key")
        if name in result:
            key.fail(f"{quoted(name)} is given twice")
        value.place = key.place
        result[name] = value
    return result


def _describe(error: "yaml.YAMLError", text: str, name: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{name}: not valid YAML: {printable(str(error).splitlines()[0])}"
    lines = text.splitlines()
    tabbed = mark.line < len(lines) and "\t" in lines[mark.line][: mark.column + 1]
    problem = "indent with spaces, not tabs" if tabbed else str(getattr(error, "problem", ""))
    line = (
        f" in {quoted(lines[mark.line].strip())}" if mark.line < len(lines) and not tabbed else ""
    )
    return f"{name}, line {mark.line + 1}: not valid YAML: {printable(problem)}{line}"
