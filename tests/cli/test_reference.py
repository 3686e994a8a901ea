"""The options in the reference and in Python's help are those of the table.

`python -m tests.cli.test_reference` rewrites the reference's list.
"""

import ast
import inspect
import re
from pathlib import Path

import pytest

import mlplql
from mlplql.cli.command import help_text
from mlplql.interface import COMMAND_NAMES, options_of
from mlplql.options.table import OPTIONS, SECTIONS
from tests.helpers import ROOT

PAGE = ROOT / "docs" / "reference.md"
LIST = re.compile(r"(?<=<!-- options -->\n).*(?=<!-- end of options -->)", re.DOTALL)


def row(option):
    users = [name for name in COMMAND_NAMES if option.name in options_of(name)]
    others = [name for name in COMMAND_NAMES if name not in users]
    where = ", ".join(users)
    if len(others) < 4:
        where = "all but " + ", ".join(others) if others else "all"
    text = help_text(options_of(users[0])[option.name])
    text = re.sub(r"--[a-z-]+|\w+\[[\w,]+\]", r"`\g<0>`", text)
    spelling = " ".join(filter(None, [option.short and f"{option.short},", option.flag]))
    cells = [f"`{spelling} {option.metavar or ''}".strip() + "`", text, where]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def option_list():
    return (
        "".join(
            "\n"
            + f"### {title}\n\n" * (title != "Options")
            + "| option | meaning | commands |\n| --- | --- | --- |\n"
            + "".join(map(row, options))
            for title, options in SECTIONS.items()
        )
        + "\n"
    )


def test_the_reference_has_a_line_for_each_option():
    assert LIST.search(PAGE.read_text("utf-8"))[0] == option_list()


@pytest.mark.parametrize("name", [name for name in COMMAND_NAMES if name != "models"])
def test_each_keyword_is_described(name):
    function = getattr(mlplql, name.replace("-", "_"))
    for keyword in inspect.signature(function).parameters:
        assert re.search(rf"^\*?{keyword} :.*\n    \w", function.__doc__, re.MULTILINE), keyword
    assert "\nReturns\n" in function.__doc__ and "\nExamples\n" in function.__doc__
    assert not re.search(r"--[a-z]|[\x02\x03]", function.__doc__)


def test_every_option_belongs_to_a_command():
    assert OPTIONS.keys() == {name for command in COMMAND_NAMES for name in options_of(command)}


def test_no_message_spells_a_flag_itself():
    """Python would show it as it is. `opt` and `either` give each face its own spelling."""
    flags = "|".join(option.flag for option in OPTIONS.values())
    for path in Path(mlplql.__file__).parent.rglob("*.py"):
        if {"cli", "options"} & set(path.parts[-2:]):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        spelled = [call.args[0] for call in calls if ast.unparse(call.func) == "either"]
        allowed = {id(part) for node in docstrings + spelled for part in ast.walk(node)}
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in allowed:
                assert not re.search(rf"({flags})\b", str(node.value)), (path, node.lineno)


if __name__ == "__main__":
    PAGE.write_text(LIST.sub(lambda _: option_list(), PAGE.read_text("utf-8")), "utf-8")
