"""`mlplql count`, and count files in place of sequences."""

import gzip
import json

import pytest

from tests.helpers import DATA, SAMPLES, fit, run, windows

LAMBDA = SAMPLES / "lambda.fasta"


@pytest.fixture
def stored(write):
    def store(data, *arguments, name="counts.json"):
        return write(run("count", "-f", "json", *arguments, stdin=data).out, name)

    return store


def fits(*arguments, stdin=""):
    records = run("fit", "--method", "all", "-f", "json", *arguments, stdin=stdin).records
    assert len(records) == 3
    need_sequences = ("inputs", "dispersion", "warnings", "notes")
    return [{key: r[key] for key in r if key not in need_sequences} for r in records]


def test_format_1_still_opens():
    """This file was written by the first release. It must never be regenerated."""
    data = ">a\nAACGTNGGATTACAGATTACA\n>b\nCCGTAGCTAGGCTTAACGT\n"
    assert fits(DATA / "counts-1.json", "-m", "kimura2") == fits("-m", "kimura2", stdin=data)
    assert windows("", DATA / "counts-1.json") == windows(data)


def test_model_format_1_still_opens():
    """So too this one, in the first model format."""
    record = fit("0012210200112021122200", "-m", DATA / "model-1.yaml")
    plain = fit("0012210200112021122200", "-m", "equicorrelation")
    assert record["objective"] == pytest.approx(plain["objective"])
    assert record["derived"]["odds"]["estimate"] == pytest.approx(
        plain["matrix"][0][0] / plain["matrix"][0][1]
    )


@pytest.mark.parametrize(
    ("counted_with", "fitted_with"),
    [
        ("", "-m blaisdell"),
        ("--width 5", "--states T,G,C,A"),
        ("", "--group R=AG,Y=CT -m two-state"),
        ("--group Y=CT,R=AG", "-m two-state"),
        ("--both-strands", "-m kimura6"),
        ("", "--both-strands --group S=GC,W=AT"),
    ],
)
def test_a_count_file_stands_in_for_its_sequences(stored, counted_with, fitted_with):
    path = stored(LAMBDA.read_bytes(), *counted_with.split())
    same = [word for word in counted_with.split() if word not in ("--width", "5")]
    expected = fits(LAMBDA, *same, *fitted_with.split())
    assert fits(path, *fitted_with.split()) == fits(path, *same, *fitted_with.split()) == expected
    assert fits(*fitted_with.split(), stdin=gzip.compress(path.read_bytes())) == expected


def test_the_job_array_way(write, stored, tmp_path):
    """Count each shard, then fit the count files. The shards' symbols differ."""
    texts = ["b a a b c a\nc c a", "d a d d 10 a\na 10 NA a d", "B c 9 b b a"]
    shards = [write(text, f"shard{k}.txt") for k, text in enumerate(texts)]
    counts = [stored(text, name=f"shard{k}.json") for k, text in enumerate(texts)]
    assert run("count", *counts, "-o", tmp_path / "all.json").status == 0
    expected = windows("\n".join(texts), "--symbols", "words")
    assert windows("", tmp_path / "all.json") == windows("", counts[0], *shards[1:]) == expected
    listing = write("".join(f"{path}\r\n\r\n" for path in counts).encode("utf-16"), "list")
    assert fit("", "--files-from", listing)["parameters"] == fit("", *shards)["parameters"]


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--both-strands", "--both-strands"),
        ("--skip-masked", "--skip-masked"),
        ("--group R=AG,Y=CT", "--group"),
        ("--missing G", "--missing"),
        ("--alphabet symbols", "holds DNA"),
        ("--width 2", "--width 2"),
    ],
)
def test_incompatible_counts_are_refused(stored, arguments, word):
    paths = (
        stored(">x\nACGTNACGT", name="a.json"),
        stored(">x\nACGTNACGT", *arguments.split(), name="b.json"),
    )
    assert run("count", *paths, "-f", "json").refused(1, "b.json", word)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--method pl2", "--width 4"),
        ("--skip-masked", "cannot be applied"),
        ("--missing G", "cannot be applied"),
        ("--per-record", "only counts"),
    ],
)
def test_what_counts_cannot_give(stored, arguments, word):
    assert run("fit", stored(">x\nACGTNACGT"), *arguments.split()).refused(1, word)


@pytest.mark.parametrize(
    ("key", "value", "word"),
    [
        ("schema", "mlplql.counts/3", "newer"),
        ("states", ["A", "C", "G"], "damaged"),
        ("states", ["A", "A", "G", "T"], "damaged"),
        ("width", 10**9, "damaged"),
        ("transitions", 1, "damaged"),
        ("skipped", -1, "damaged"),
        ("skipped", 1.5, "damaged"),
        ("runs", [1] * 64, "damaged"),
        ("inputs", None, "damaged"),
        ("groups", [], "damaged"),
    ],
)
def test_damaged_count_files(key, value, word):
    record = json.loads((DATA / "counts-1.json").read_text()) | {key: value}
    assert run("fit", stdin=json.dumps(record)).refused(1, word)


def test_a_cut_or_doubled_count_file():
    text = (DATA / "counts-1.json").read_text()
    assert run("fit", stdin=text[:-20]).refused(1, "not a whole")
    assert run("fit", stdin="# mine\n" + text).refused(1, "not a whole")
    assert run("fit", stdin=text * 2).refused(1, "name each one")


def test_printed_counts():
    assert run("count", stdin="ACNGT").out.splitlines()[-4].split() == ["A", "0", "1", "0", "0"]
    rows = run("count", "-f", "csv", "--width", 2, stdin="up up down").out.splitlines()
    assert rows == [
        "width,window,count",
        "1,down,1",
        "1,up,2",
        "2,down down,0",
        "2,down up,0",
        "2,up down,1",
        "2,up up,1",
    ]


def test_meme_background():
    text = run("count", LAMBDA, "-f", "meme", "--states", "T,G,C,A").out
    shares = {
        line.split()[0]: float(line.split()[1]) for line in text.splitlines() if line[0] != "#"
    }
    assert list(shares)[:6] == ["A", "C", "G", "T", "AA", "AC"] and len(shares) == 84
    assert shares["CG"] == pytest.approx(3113 / 48501)
    assert sum(shares[base + "CG"] for base in "ACGT") == pytest.approx(shares["CG"], rel=1e-3)
    assert run("count", "-f", "meme", stdin="ACGT").refused(1, "'AA'", "--pseudocount")
    assert "AA 5.970149e-02" in run("count", "-f", "meme", "--pseudocount", 1, stdin="ACGT").out
    assert run("count", "-f", "meme", stdin="0110").refused(1, "4 bases")
