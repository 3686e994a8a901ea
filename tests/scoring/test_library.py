"""Many chains, thin chains, and scores that can be compared."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import kstest

import mlplql
from mlplql.scoring import interpolation, library
from tests.helpers import LAMBDA, SAMPLES, fasta, records, run

SEQ, PHAGE = SAMPLES / "seq.fasta", SAMPLES / "lambda.fasta"
BASES = b"".join(LAMBDA.split(b"\n")[1:]).decode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eleven chains, from stretches of the phage."""
    root = tmp_path_factory.mktemp("library")
    for k in range(11):
        (root / f"part{k:02}.fa").write_text(fasta(BASES[4000 * k :][:4000]))
    assert run("count", *sorted(root.glob("*.fa")), "-o", f"{root}/lib/").status == 0
    (root / "lib" / "README.txt").write_text("Counts of lambda\n")
    return root / "lib"


def test_a_folder_has_what_count_writes_for_each_input(folder, tmp_path, write):
    alone = run("count", folder.parent / "part03.fa", "-f", "json").out
    assert (folder / "part03.json").read_text() == alone
    broken = write(b"\x1f\x8b\x08broken", "broken.fa.gz")
    assert run("count", SEQ, broken, "-o", f"{tmp_path}/new/").refused(1, "broken")
    assert not (tmp_path / "new").exists()
    assert run("count", SEQ, write("ab", "seq.txt"), "-o", tmp_path).refused(2, "seq.json")
    assert run("count", "-o", tmp_path, stdin="abab").refused(2, "standard input")
    assert run("count", folder / "part03.json", "-o", folder).refused(2, "also an input")


@pytest.mark.parametrize("more", [(), ("--both-strands", "--interpolate", "--window", 500)])
def test_passes_change_no_score(kernel, monkeypatch, folder, more):
    asked = "score", "--chain", folder, *more, "-f", "json"
    data = fasta(BASES[4100:5000], BASES[30000:31500])
    whole = run(*asked, stdin=data)
    assert whole.records[0]["best"] == "part01" and "README.txt" in whole.err
    monkeypatch.setattr(library, "CELLS_IN_MEMORY", 200)
    for one, other in zip(run(*asked, stdin=data).records, whole.records, strict=True):
        assert one["log_likelihood"] == pytest.approx(other["log_likelihood"], rel=1e-13)


def test_a_glob_of_chains_is_not_scored_as_data(folder):
    chains = sorted(folder.glob("*.json"))
    assert run("score", SEQ, "--chain", *chains).refused(2, "part01.json", f"--chain {folder}")
    assert run("score", f"--chain={chains[0]}", *chains[1:], SEQ).refused(2, "part01.json")
    assert run("score", chains[1], "--chain", chains[0]).status == 0


def test_the_best_few(folder):
    asked = "score", PHAGE, "--chain", folder, "--window", 5000
    few = records(*asked, "--top", 3)
    for top, full in zip(few, records(*asked), strict=True):
        ranked = sorted(full["log_likelihood"].items(), key=lambda item: -item[1])
        assert list(top.pop("log_likelihood").items()) == ranked[:3]
        assert (
            top.items() <= full.items() and top["per_symbol"] == ranked[0][1] / top["transitions"]
        )
    header, row = (
        line.split("\t") for line in run(*asked, "--top", 2, "-f", "tsv").out.split("\n")[:2]
    )
    assert row[header.index("chain_1")] == few[0]["best"] and "log_likelihood_3" not in header
    assert "chain 2" in run(*asked, "--top", 2).out


def test_order_0_counts_every_symbol_unless_another_chain_cannot(write):
    zero = write("A 0.4\nC 0.1\nG 0.1\nT 0.4\n", "zero.bg")
    asked, data = ("score", "--chain", zero, "-f", "json"), fasta("CAAA", "AAAA")
    found = [own["log_likelihood"]["zero"] for own in run(*asked, stdin=data).records]
    assert found == pytest.approx([math.log(0.1 * 0.4**3), math.log(0.4**4)])
    first = write(run("count", SEQ, "--width", 2, "-f", "json").out, "first.json")
    mixed = run(*asked, "--chain", first, stdin=data).records
    assert [own["log_likelihood"]["zero"] for own in mixed] == pytest.approx([math.log(0.4**3)] * 2)
    long = mlplql.score([BASES * 3], mlplql.fit(PHAGE, order=0))[0]
    entropy = sum(n * math.log(n / len(BASES)) for n in Counter(BASES).values())
    assert long["per_symbol"] == pytest.approx(entropy / len(BASES))


def test_interpolation_is_the_formula_at_the_best_weight():
    text, rows = BASES[:3000], {"": np.full(4, 0.25)}
    counts = mlplql.Counts.from_sequence(text, width=4)
    tables = [counts.windows(width).reshape(-1, 4) for width in (1, 2, 3, 4)]
    contexts, shorter = [""], np.full((1, 4), 0.25)
    for table in tables:
        means = np.array([rows[context[1:]] for context in contexts])

        def evidence(a, table=table, means=means):
            """Symbol by symbol, as from Pólya's urn."""
            cells = zip(table.ravel(), means.ravel(), strict=True)
            drawn = sum(np.log(a * mean + np.arange(n)).sum() for n, mean in cells)
            return drawn - sum(np.log(a + np.arange(n)).sum() for n in table.sum(1))

        a = interpolation.prior_weight(table, shorter)
        assert evidence(a) > max(map(evidence, np.geomspace(0.1, 1e6, 30))) - 1e-3
        shorter = (table + a * means) / (table.sum(1, keepdims=True) + a)
        rows = dict(zip(contexts, shorter, strict=True))
        contexts = [context + base for context in contexts for base in "ACGT"]
    assert interpolation.interpolated(tables, 4) == pytest.approx(shorter)


def test_a_thin_chain_is_warned_of_and_mended():
    chains = {
        "thin": mlplql.Counts.from_sequence(BASES[:3000], width=5),
        "ample": mlplql.count(SEQ, width=2),
    }
    read = [BASES[3000:9000]]
    plain = mlplql.score(read, chains, pseudocount=1)
    assert plain[0]["warnings"] == ["thin-chain"] and "interpolate=True" in plain.notes[0]
    (mended,) = mlplql.score(read, chains, interpolate=True)
    assert mended["warnings"] == [] and mended["per_symbol"] > plain[0]["per_symbol"] + 0.02
    assert mlplql.score(read, mlplql.count(PHAGE))[0]["warnings"] == []


def test_interpolation_allows_a_state_that_only_another_chain_has_seen():
    chains = [mlplql.Counts.from_sequence(text) for text in ("abababba", "abcabcca")]
    (record,) = mlplql.score(["abcab"], chains, interpolate=True)
    assert None not in record["log_likelihood"].values() and record["best"] == "chain2"


def test_p_values_are_uniform_on_null_reads_of_any_length():
    rng = np.random.default_rng(1)

    def drawn(length):
        """Each of its own composition, so that scores spread far more than under a chain."""
        return "".join(rng.choice(list("ACGT"), length, p=rng.dirichlet(np.full(4, 30))))

    chains, null = [mlplql.count(PHAGE), mlplql.count(SEQ)], [drawn(300) for _ in range(1500)]
    found = mlplql.score([drawn(n) for n in rng.integers(30, 301, 600)], chains, null=null)
    for own in (
        [record["p_value"]["chain1"] for record in found],
        [record["best_p_value"] for record in found],
    ):
        assert kstest(own, "uniform").pvalue > 0.01
    own_kind = "".join(mlplql.simulate(chains[1], length=900, seed=1)[0])
    longer = mlplql.score([own_kind], chains, null=null)
    assert longer[0]["best_p_value"] == 1 / 1501 and any("298" in note for note in longer.notes)
    with pytest.raises(mlplql.DataError, match="far more"):
        mlplql.score([own_kind], chains, null=["ACGTACGT"])


@pytest.mark.parametrize("window", [None, 2000])
def test_the_plot_has_every_score(folder, window):
    found = mlplql.score([BASES[k : k + 4000] for k in (0, 8000, 20000)], folder, window=window)
    panel = found.plot().axes[0]
    if window:
        drawn = panel.lines[0].get_ydata()
        assert drawn[np.isfinite(drawn)] == pytest.approx([own["per_symbol"] for own in found])
    else:
        assert sum(bar.get_height() for bar in panel.patches) == 3
