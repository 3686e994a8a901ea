"""A track's intervals never overlap, and its plot outlives the reader of its rows."""

import io
import subprocess
import sys

import pytest
from Bio import Phylo

from tests.helpers import SAMPLES, run

BASES = "".join((SAMPLES / "lambda.fasta").read_text().splitlines()[1:])


@pytest.mark.parametrize("command", ["fit", "score"])
def test_records_that_share_a_name(command, tmp_path):
    (tmp_path / "chain.json").write_text(run("fit", SAMPLES / "seq.fasta", "-f", "json").out)
    own = {"fit": ["--focus", "g=pi[G]"], "score": ["--chain", tmp_path / "chain.json"]}[command]
    sequences = ["N" * 900 + BASES[:900], BASES, BASES[:1000], BASES[2000:3000]]

    def track(*names):
        fasta = "".join(f">{name}\n{bases}\n" for name, bases in zip(names, sequences, strict=True))
        return run(command, *own, "--window", 300, "--step", 5, "-f", "bedgraph", stdin=fasta)

    shared, distinct = track("c", "c", "c.2", "c"), track("c", "c.2", "c.2.2", "c.3")
    assert shared.out == distinct.out and "\nc.3\t" in shared.out
    assert "one name" in shared.err and "one name" not in distinct.err


def test_the_plot_is_written_though_the_pipe_closes(tmp_path):
    command = [sys.executable, "-m", "mlplql", "fit", SAMPLES / "lambda.fasta", "--window", "500"]
    command += ["-f", "tsv", "--plot", tmp_path / "track.png"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0 and (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")


def test_newick_quotes_what_readers_would_change():
    names = ["E_coli", "a=b", "c{1}", "plain"]
    fasta = "".join(f">{n}\n{BASES[:300]}{BASES[k * 20 :][:20]}\n" for k, n in enumerate(names))
    text = run("distance", "-f", "newick", stdin=fasta).out
    assert all(f"'{name}':" in text for name in names[:3]) and "plain:" in text
    assert {leaf.name for leaf in Phylo.read(io.StringIO(text), "newick").get_terminals()} == {
        *names
    }
