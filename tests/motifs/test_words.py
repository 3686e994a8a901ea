"""`words`, against the published formula, exact tails, simulation and E. coli."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

import mlplql
from mlplql.motifs import tails
from tests.helpers import SAMPLES, genome, records, run

LAMBDA = SAMPLES / "lambda.fasta"
STICKY = np.array(
    [[0.5, 0.2, 0.2, 0.1], [0.1, 0.4, 0.3, 0.2], [0.3, 0.1, 0.4, 0.2], [0.2, 0.25, 0.1, 0.45]]
)


def prum(text, word, order):
    """The mean and variance as Robin, Rodolphe and Schbath's book has them."""
    width = len(word)

    def windows(of, length):
        return [of[k : k + length] for k in range(len(of) - length + 1)]

    steps, contexts = (Counter(windows(text, own)) for own in (order + 1, order))

    def mean(of):
        inner = [contexts[own] for own in windows(of, order)[1:-1]]
        return np.prod([float(steps[own]) for own in windows(of, order + 1)]) / np.prod(
            inner, dtype=float
        )

    periods = [p for p in range(1, width - order) if word[p:] == word[:-p]]
    own_steps, own_contexts = Counter(windows(word, order + 1)), Counter(windows(word, order)[:-1])
    estimated = (
        sum(n * n / contexts[own] for own, n in own_contexts.items())
        - sum(n * n / steps[own] for own, n in own_steps.items())
        + (1 - 2 * own_contexts[word[:order]]) / contexts[word[:order]]
    )
    overlaps = 2 * sum(mean(word[:p] + word) for p in periods)
    return mean(word), mean(word) + overlaps + mean(word) ** 2 * estimated


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_published_formula(order):
    text = "".join(LAMBDA.read_text().splitlines()[1:])
    chosen = ["AAAAA", "ATATA", "GCTGG", "CATCA", "ACGTC"]
    found = records("words", LAMBDA, "--word", ",".join(chosen), "--order", order)
    for word, own in zip(chosen, found, strict=True):
        mean, variance = prum(text, word, order)
        assert own["observed"] == sum(text.startswith(word, k) for k in range(len(text)))
        assert own["expected"] == pytest.approx(mean, 3e-3)
        assert own["z"] == pytest.approx((own["observed"] - mean) / variance**0.5, abs=0.03)


@pytest.mark.parametrize("mean", [0.01, 0.5, 4, 40])
@pytest.mark.parametrize("ratio", [1, 1.8])
def test_tails_against_scipy(mean, ratio):
    law = stats.poisson(mean) if ratio == 1 else stats.nbinom(mean / (ratio - 1), 1 / ratio)
    counts = np.arange(int(3 * mean) + 12)
    exact = np.where(counts > mean, law.sf(counts - 1), law.cdf(counts))
    found = tails.p_values(counts, *np.full((len(counts), 2), [mean, mean * ratio]).T)
    errors = np.log(found / np.minimum(1, 2 * exact))
    # Rare clumps are the saddlepoint's worst case, and there it errs on the safe side.
    assert errors.min() > -0.15 and errors.max() < (1 if mean < 0.1 else 0.15)


def test_adjusted_p_values():
    p = np.random.default_rng(0).random(50) ** 3
    assert tails.adjusted(p) == pytest.approx(stats.false_discovery_control(p))


def drawn(seed, length, number=1, matrix=STICKY, start=None):
    chain = {"states": "A,C,G,T", "seed": seed, "start": start}
    return ["".join(own) for own in mlplql.simulate(matrix, length=length, records=number, **chain)]


DESIGNS = {
    "one chain": lambda seed: (drawn(seed, 200_000), {}),
    "reads from one state": lambda seed: (drawn(seed, 12, 20_000, start="A"), {}),
    "no more than a word": lambda seed: (
        drawn(seed, 5, 150_000, start="A=0.7,C=0.1,G=0.1,T=0.1"),
        {},
    ),
    "paths that end at T": lambda seed: (
        [path + "T" for path in drawn(seed, 400_000)[0].split("T")],
        {},
    ),
    "both strands": lambda seed: (
        drawn(seed, 200_000, matrix=np.full((4, 4), 0.2) + 0.2 * np.eye(4)),
        {"both_strands": True, "alphabet": "dna"},
    ),
}


def z_values(design, order, seeds):
    """(seeds, words), for those that are never rare; and how many data sets have a find."""
    frames = [
        mlplql.words(data, width=5, order=order, **how).to_frame().sort_values("word")
        for data, how in map(DESIGNS[design], seeds)
    ]
    z = np.array([frame.z.where(~frame.rare.astype(bool)) for frame in frames], float)
    return z[:, np.isfinite(z).all(0)], sum(
        (frame.adjusted_p_value < 0.05).any() for frame in frames
    )


@pytest.mark.parametrize("design", ["one chain", "both strands"])
def test_z_spreads_by_one(design):
    assert z_values(design, 2, range(3))[0].std() == pytest.approx(1, abs=0.05)


@pytest.mark.statistical
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("design", DESIGNS)
def test_z_spreads_by_one_for_every_word(design, order):
    z, finds = z_values(design, order, range(100))
    each = np.sqrt((z**2).mean(0))
    print(f"SPREAD|{design}|{order}|{z.std():.3f}|{each.min():.2f} to {each.max():.2f}|{finds}")
    assert z.std() == pytest.approx(1, abs=0.05)
    assert each.min() > 0.7 and each.max() < 1.3 and finds <= 12


@pytest.mark.statistical
def test_e_coli():
    found = mlplql.words(path := genome("MG1655-K12"))
    assert (found[-1]["word"], round(found[-1]["z"], 1)) == ("GGCGCC", -57.3)
    avoided = [own["word"] for own in found[-20:]]
    assert avoided == [word[::-1].translate(str.maketrans("ACGT", "TGCA")) for word in avoided]
    for order, figures in {1: (70.1, 51.3), 2: (173.9, 24.8)}.items():
        (chi,) = mlplql.words(path, word="GCTGGTGG", order=order)
        assert (chi["observed"], round(chi["expected"], 1), round(chi["z"], 1)) == (499, *figures)


@pytest.mark.parametrize("reading", ["", "--both-strands", "--both-strands --group R=AG,Y=CT"])
def test_a_count_file_gives_what_the_sequences_give(tmp_path, reading):
    run("count", LAMBDA, "--width", 5, *reading.split(), "-o", stored := tmp_path / "counts.json")
    direct = records("words", LAMBDA, "--width", 5, *reading.split())
    assert records("words", stored) == direct
    assert [own["rank"] for own in direct] == list(range(1, len(direct) + 1))
    assert run("words", stored, "--width", 6).refused(1, "--width 6")


def test_paths_between_named_states():
    paths = "path,kind\n" + "home>search>cart,a\n" * 40 + "ad>search>home,a\n" * 40
    paths += "home>search>home,b\nad>search>cart,b\n"
    how = ["words", "--column", "path", "--separator", ">", "-f", "json"]
    found = run(*how, "--word", "home > search > cart", stdin=paths).record
    assert (found["word"], found["observed"], found["expected"]) == ("home search cart", 40, 20.5)
    table = stats.chi2_contingency([[40, 1], [1, 40]], correction=False)
    assert found["z"] ** 2 == pytest.approx(table.statistic)
    every = run(*how, "--width", 3, "--by", "kind", stdin=paths).records
    assert len(every) == 2 * 4**3 and {own["record"] for own in every} == {"a", "b"}
    assert all((own["z"] is None) == (own["rank"] is None) for own in every)


def test_a_chain_of_too_low_an_order_is_warned_of():
    assert records("words", LAMBDA, "--width", 4, "--order", 0)[0]["warnings"] == ["misfit"]
    assert mlplql.words(drawn(1, 50_000), width=4, order=1)[0]["warnings"] == []


def test_the_ends_the_table_and_the_plot(tmp_path):
    every, ends = (records("words", LAMBDA, "--width", 4, *more) for more in ([], ["--top", 2]))
    assert ends == every[:2] + every[-2:]
    assert {own["word"] for own in every} == set(map("".join, product("ACGT", repeat=4)))
    table = run("words", LAMBDA, "--width", 4, "--plot", tmp_path / "a.svg").out
    assert "GATC" in table and "GATC" in (tmp_path / "a.svg").read_text()
    for form in ("table", "tsv"):
        nothing = run(
            "words",
            "--width",
            3,
            "--top",
            1,
            "-f",
            form,
            "--plot",
            tmp_path / "b.png",
            stdin="abab",
        )
        assert nothing.status == 0 and "no z for 8 words" in nothing.err and nothing.out


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--width 1", 2, "--width 2"),
        ("--width 4 --order 3", 2, "--width 5"),
        ("--width 13", 2, "limit"),
        ("--word GATC,GAT", 2, "4 symbols"),
        ("--word GANC", 2, "'N'"),
        ("--word GATC --top 3", 2, "does not go"),
        ("--width 9", 1, "9 usable symbols"),
    ],
)
def test_refusals(options, status, words):
    assert run("words", *options.split(), stdin=">x\nGATTACA\n").refused(status, words)
