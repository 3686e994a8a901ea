"""On aarch64 the kernels give what they give here, where the other tests hold them to NumPy."""

import shutil
import subprocess

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.aarch64

KERNELS = ROOT / "mlplql" / "kernels"


def built(compiler, path):
    sources = [source for source in KERNELS.glob("*.c") if "module" not in source.name]
    flags = ["-std=c11", "-O3", "-ffp-contract=off", "-Wall", "-Werror", "-static", f"-I{KERNELS}"]
    answers = ROOT / "tests" / "kernels" / "answers.c"
    subprocess.run([compiler, *flags, answers, *sources, "-lm", "-o", path], check=True)
    return path


def answers(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def test_the_answers_are_the_same(tmp_path):
    for tool in ("aarch64-linux-gnu-gcc", "qemu-aarch64"):
        assert shutil.which(tool), "install Debian's gcc-aarch64-linux-gnu and qemu-user"
    here, there = built("cc", tmp_path / "here"), built("aarch64-linux-gnu-gcc", tmp_path / "there")
    expected = answers(here, "vector")
    assert len(set(expected)) == len(expected) > 20
    assert answers("qemu-aarch64", there) == answers(here) == expected
