"""Every note that the source makes has its words, and every wording is used."""

import ast
import inspect
import pickle

from mlplql.inference.results import EXPLAINED
from mlplql.notes import Names, Note
from mlplql.report.messages.doubts import DOUBTS
from mlplql.report.messages.wording import WORDINGS, warnings_of, worded
from tests.helpers import ROOT, fit, run


def notes_made():
    """Each code, with the names of its data."""
    made = {(reason.code, frozenset(["names"])) for reason in EXPLAINED}
    for path in (ROOT / "mlplql").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_note = isinstance(node, ast.Call) and ast.unparse(node.func) == "Note"
            if is_note and isinstance(node.args[0], ast.Constant):
                made.add((node.args[0].value, frozenset(key.arg for key in node.keywords)))
    return made


def test_the_codes_and_their_data_match_the_wordings():
    expected = {(code, frozenset(inspect.signature(f).parameters)) for code, f in WORDINGS.items()}
    assert notes_made() == expected


def test_the_reference_lists_every_warning():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [code for code in DOUBTS if f"| `{code}` |" not in reference] == []


def test_a_note_keeps_its_data_and_subjects():
    note = Note("fixed", names=Names.of("abc", most=2)).about("ql").about("a.txt")
    assert worded(pickle.loads(pickle.dumps(note))) == "a.txt: ql: held fixed: a, b and 1 more"
    assert warnings_of([note]) == []


def test_doubts_appear_as_codes_in_json_and_in_the_last_column():
    data = "wet dry Wet. dry dry wet wet Wet. wet Wet. Wet."
    assert fit(data)["warnings"] == ["doubtful-input"]
    header, *rows = run("fit", "-f", "tsv", stdin=data).out.splitlines()
    assert header.endswith("\twarnings") and all(row.endswith("\tdoubtful-input") for row in rows)
    assert fit("0001101110010", "-m", "ising")["warnings"] == []
