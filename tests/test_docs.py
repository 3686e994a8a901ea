"""Every `console`, `pycon` and `yaml` block of the manual runs, and prints what is shown."""

import doctest
import os
import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|pycon|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def shell(command, folder):
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    return subprocess.run(
        ["bash", "-c", command],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "yaml":
            name = re.search(r"^name: (\S+)", text, re.MULTILINE)[1] + ".yaml"
            (tmp_path / name).write_text(text)
            assert shell(f"mlplql models {name}", tmp_path).stdout == text
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert doctest.DocTestRunner().run(test).failed == 0
        for command, shown in EXAMPLE.findall(text) if kind == "console" else []:
            done = shell(command, tmp_path)
            if shown:
                matches = doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS)
                assert matches, f"$ {command}\n{done.stdout}"
            else:
                assert done.returncode == 0, f"$ {command}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
