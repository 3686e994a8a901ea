"""What is read from FASTA and plain symbols, and what is refused."""

import codecs
import gzip
import tracemalloc
import unicodedata

import pytest

import mlplql
from mlplql.readers.source import streams
from tests.helpers import COMPILED, LAMBDA, SAMPLES, fit, run

PROTEIN = ">p\nMKWVTFISLLLLFSSAYSRGVFRRDTHKSEIAHRFKDLGEEHFKGLVLIAFSQYLQQCPFDEHVKLVNELTEFAKX*\n"


def pairs(path, **options):
    counts = mlplql.count(path, **options)
    table, states = counts.windows(), counts.states
    return {f"{states[a]}>{states[b]}": table[a, b] for a, b in zip(*table.nonzero(), strict=True)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ACNGT", {"A>C": 1, "G>T": 1}),
        (">x\nacgu", {"A>C": 1, "C>G": 1, "G>T": 1}),
        (">x\nAC-GT\n>y\nTRA", {"A>C": 1, "G>T": 1}),
        (">x\nAC>y joined without a newline\nGT", {"A>C": 1, "G>T": 1}),
        ("; note\n\n>x\n;GG\n  1 AC G\n\n 61 T\n", {"A>C": 1, "C>G": 1, "G>T": 1}),
        (">x\nAC\xa0G\n\ufeff>y\nT", {"A>C": 1, "C>G": 1}),
        (">x\n0010", {"0>0": 1, "0>1": 1, "1>0": 1}),
        (">x\nRYY", {"R>Y": 1, "Y>Y": 1}),
        (">x\nαβΑ", {"α>β": 1, "β>α": 1}),
        ("><<>", {">><": 1, "<><": 1, "<>>": 1}),
        ("000\n111\n", {"0>0": 2, "1>1": 2}),
        ("00110\n00110\n", {"0>0": 2, "0>1": 2, "1>1": 2, "1>0": 2}),
        ("aAb", {"a>a": 1, "a>b": 1}),
        ("e\u0301éa", {"é>é": 1, "é>a": 1}),
        ("0\n1\n1\n", {"0>1": 1, "1>1": 1}),
        ("9\n10\n10\n", {"9>10": 1, "10>10": 1}),
        ("rain\nsun\nRain\n", {"rain>sun": 1, "sun>rain": 1}),
        ("on\noff\nNA\non\non\n", {"on>off": 1, "on>on": 1}),
        ("6+\n1-5\n0\n", {"6+>1-5": 1, "1-5>0": 1}),
        ("up  down\tup\ndown down", {"up>down": 1, "down>up": 1, "down>down": 1}),
        ('"a b", c,,c,NA,c,c,,\n', {"a b>c": 1, "c>c": 1}),
        ("a a b, c", {"a>a": 1, "a>b,": 1, "b,>c": 1}),
        ("1,5 2,5 1,5", {"1,5>2,5": 1, "2,5>1,5": 1}),
        ("1 acgtacgtaa cc", {"A>C": 3, "C>G": 2, "G>T": 2, "T>A": 2, "A>A": 1, "C>C": 1}),
    ],
)
def test_what_is_counted(write, text, expected):
    assert pairs(write(text)) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("ab\nba\n", {"join_lines": True}, {"a>b": 1, "b>b": 1, "b>a": 1}),
        ("aAb", {"case_sensitive": True}, {"a>A": 1, "A>b": 1}),
        ("ab?ba", {"missing": ["?"]}, {"a>b": 1, "b>a": 1}),
        ("10\n11\n", {"symbols": "lines"}, {"10>11": 1}),
        ("10\n11\n", {"symbols": "chars"}, {"1>0": 1, "1>1": 1}),
        ("10\n11\n", {"states": "10..12"}, {"10>11": 1}),
        ("NA EU NA", {"states": "NA,EU"}, {"NA>EU": 1, "EU>NA": 1}),
        (">x\nAUT", {"states": "A,C,G,U"}, {"A>U": 1, "U>U": 1}),
        (">x\nANC", {"states": "A,C,G,T,N"}, {"A>N": 1, "N>C": 1}),
        (">x\nAGRCU", {"group": {"R": "AG", "Y": "CT"}}, {"R>R": 1, "Y>Y": 1}),
        ("onegin", {"group": {"V": "aeiou", "C": "*"}}, {"V>C": 3, "C>V": 2}),
        ("0 1-5 6+ 0", {"group": {"wet": "1-5|6+"}}, {"0>wet": 1, "wet>wet": 1, "wet>0": 1}),
        ("ACNGT", {"alphabet": "symbols"}, {"A>C": 1, "C>N": 1, "N>G": 1, "G>T": 1}),
    ],
)
def test_options_settle_the_reading(write, text, options, expected):
    assert pairs(write(text), **options) == expected


def test_skipped_symbols_and_the_format_are_reported():
    record = fit(gzip.compress(b">a\nACGTNNRacgt\n>b\nA-C\n"))
    assert (record["transitions"], record["skipped"]) == (6, 4)
    assert record["inputs"] == [
        {"name": "standard input", "format": "FASTA, gzip", "alphabet": "dna", "records": 2}
    ]


def test_a_genome_that_opens_with_a_long_gap_is_dna():
    assert fit(">chr\n" + "N" * 100_000 + "ACGT")["states"] == list("ACGT")


def test_protein_has_its_own_ambiguity_codes():
    record = fit(PROTEIN)
    assert "N" in record["states"] and record["skipped"] == 2


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "text", [">café\nACGT\nTTGA\n>b\nCC\n", "été gel été\ngel gel\n", "aéé\néaa\n"]
)
def test_encodings_and_line_ends(write, text, newline, encoding):
    saved = write(text.replace("\n", newline).encode(encoding), "saved")
    assert pairs(saved) == pairs(write(text))


def test_an_unknown_code_page_is_not_guessed(write):
    path = write("дождь снег дождь".encode("cp1251"))
    assert run("fit", path).refused(1, "--encoding")
    assert pairs(path, encoding="cp1251") == {"дождь>снег": 1, "снег>дождь": 1}


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (b"", [], ["is empty"]),
        (b" \n\n", [], ["is empty"]),
        (codecs.BOM_UTF8, [], ["is empty"]),
        (gzip.compress(b""), [], ["is empty"]),
        (">only a header\n", [], ["no transitions"]),
        (">x\nNNNN", [], ["no transitions", "4 skipped"]),
        ("aaaa", [], ["1 state", "--states"]),
        (bytes(range(256)) * 9, [], ["binary"]),
        (b"PK\x03\x04" + bytes(99), [], ["zip"]),
        (LAMBDA + LAMBDA + bytes(99), [], ["line 1,391", "damaged"]),
        (PROTEIN, ["-m", "blaisdell"], ["holds protein", "A, G, C, T"]),
        (LAMBDA + LAMBDA + PROTEIN.encode(), [], ["record 'p'", "'F' is not a DNA base"]),
        (gzip.compress(LAMBDA)[:-5], [], ["truncated"]),
        (gzip.compress(LAMBDA)[:9000], [], ["truncated"]),
        (gzip.compress(LAMBDA)[:-8] + bytes(8), [], ["corrupt"]),
        ("ACGT", ["-m", "ising"], ["4 states", "--group"]),
        ("a b\nb c\n", ["--states", "a,b"], ["line 2", "'c' is not among"]),
        ("10\n11\n12\n", [], ["--symbols"]),
        ("light rain\nsun\nsun\nlight rain\nsun\nsun\n", [], ["--symbols"]),
        ("x" * 300_000 + " y", ["--symbols", "words"], ["longer than"]),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:25],
)
def test_bad_data_gets_one_error(data, arguments, words):
    assert run("fit", *arguments, stdin=data).refused(1, "standard input", *words)


def test_unreadable_paths(tmp_path):
    assert run("fit", tmp_path / "gone.fa").refused(1, "gone.fa", "No such file")
    assert run("fit", tmp_path).refused(1, "directory")


def test_dna_and_protein_do_not_pool(write):
    assert run("fit", write(LAMBDA, "a"), write(PROTEIN, "b")).refused(1, "holds DNA")


@pytest.mark.parametrize(
    "data",
    [b">x\n" + b"ACGT" * 6_000_000, b">" + b"x" * 24_000_000 + b"\nACGT", b"01" * 12_000_000],
    ids=["sequence", "header", "plain"],
)
@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1)], ids=["raw", "gzip"])
def test_one_long_line_is_never_held_whole(write, data, pack):
    path = write(pack(data))
    mlplql.count(SAMPLES / "seq.fasta")
    tracemalloc.start()
    try:
        assert mlplql.count(path).transitions >= 3
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (12 if COMPILED else 40) * 2**20


@pytest.mark.parametrize(
    "text", ["한글한한글", "\u0b94\u0b92\u0b94", "ệaệ", "a" + "\u302c\u302e" * 40]
)
def test_decomposed_characters_are_joined_across_chunks(monkeypatch, text):
    arguments = "count", "--symbols", "chars", "-f", "json"
    expected = run(*arguments, stdin=text).record
    monkeypatch.setattr(streams, "CHUNK", 1)
    assert run(*arguments, stdin=unicodedata.normalize("NFD", text)).record == expected


def test_nothing_but_separators():
    assert run("fit", stdin=",\n,\n").refused(1)


def test_end_of_file_marks_before_the_text_are_blank():
    arguments = "count", "--wide", "-f", "json"
    assert run(*arguments, stdin="\x1a \x1a\n\nI").record == run(*arguments, stdin="I").record
