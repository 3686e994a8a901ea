"""No file imports one that imports it, even by way of others, in a function or for types."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.helpers import ROOT


def imports_by_module(package):
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        named = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                named.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                named.update(name if name in paths else node.module for name in inner)
        graph[module] = named & paths.keys() - {module}
    return graph


def test_there_is_no_circle():
    graph = imports_by_module(ROOT / "mlplql")
    assert "mlplql.readers.parse.plain" in graph["mlplql.readers.opening"]
    TopologicalSorter(graph).prepare()


def test_a_circle_would_be_found(tmp_path):
    (package := tmp_path / "p").mkdir()
    (package / "a.py").write_text("from p import b")
    (package / "b.py").write_text("def f():\n    from p.a import x")
    with pytest.raises(CycleError):
        TopologicalSorter(imports_by_module(package)).prepare()
