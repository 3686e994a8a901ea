"""Compression, FASTQ and the databank formats: each reads like its FASTA twin, or not at all."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import zlib

import pytest
from Bio import SeqIO, bgzf
from Bio.Seq import Seq
from hypothesis import given
from hypothesis import strategies as st

from mlplql import kernels
from mlplql.kernels import fallback
from mlplql.readers.source.compression import BGZF_END
from tests.helpers import (
    CHUNKS,
    COMMAND,
    SAMPLES,
    assert_counts,
    counted,
    fit,
    packed,
    run,
    values,
    windows,
)

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LAMBDA = (SAMPLES / "lambda.fasta").read_bytes() * 3


def as_bgzf(data):
    buffer = io.BytesIO()
    writer = bgzf.BgzfWriter(fileobj=buffer)
    writer.write(data)
    writer.flush()
    return buffer.getvalue() + BGZF_END


def as_zstd(data):
    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1})


PACKERS = {
    "gzip": gzip.compress,
    "BGZF": as_bgzf,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": as_zstd,
}


@pytest.mark.parametrize("kind", PACKERS)
def test_compression_by_content_with_several_members(kind):
    packed = PACKERS[kind](LAMBDA[:70_001]) + PACKERS[kind](b"") + PACKERS[kind](LAMBDA[70_001:])
    assert windows(packed) == windows(LAMBDA)
    assert fit(packed)["inputs"][0]["format"] == f"FASTA, {kind}"
    small = PACKERS[kind](b">x\nACGT") + PACKERS[kind](b"TGA" * 50)
    assert_counts(counted(small, 2, 1).stack, [[0, 1, 2, 3, *[3, 2, 0] * 50]])


@pytest.mark.parametrize("kind", PACKERS)
def test_every_truncation_and_damage_is_an_error(kind):
    small, large = PACKERS[kind](LAMBDA[:200]), PACKERS[kind](LAMBDA)
    for cut in range(4 if kind == "bzip2" else 1, len(small)):  # BZh is also text
        assert run("fit", stdin=small[:cut]).refused(1), cut
    middle = len(large) // 2
    assert run("fit", stdin=large[:middle] + b"damage" + large[middle + 6 :]).refused(1)
    assert run("fit", stdin=large + b"trailing text").refused(1)


def test_bgzf_cut_between_blocks():
    assert run("fit", stdin=as_bgzf(LAMBDA)[: -len(BGZF_END)]).refused(1, "end marker")


def test_process_substitution(write):
    path = write(lzma.compress(LAMBDA))
    command = ["bash", "-c", '"$@" count -f tsv <(cat "$0")', path, *COMMAND]
    assert (
        subprocess.check_output(command, text=True) == run("count", "-f", "tsv", stdin=LAMBDA).out
    )


@given(
    st.lists(st.text("ACGTN", max_size=150), min_size=1, max_size=5),
    st.sampled_from("@>+I"),
    st.sampled_from([7, 1000]),
    st.sampled_from(["\n", "\r\n", " \n", "\r"]),
    CHUNKS,
)
def test_fastq(kernel, reads, score, wrap, newline, chunk):
    lines = []
    for k, read in enumerate(reads):
        parts = [read[i : i + wrap] for i in range(0, len(read), wrap)] or [""]
        lines += [f"@r{k} +>", *parts, "+", *(score * len(part) for part in parts)]
    tally = counted(newline.join(lines).encode(), 3, chunk, alphabet="dna")
    assert_counts(
        tally.stack, [[{"A": 0, "C": 1, "G": 2, "T": 3}.get(c) for c in r] for r in reads]
    )
    assert tally.readings[0].records == len(reads)


@given(st.lists(st.sampled_from([b"@a", b"AC", b"A", b"+", b"", b"II", b"@I", b">", b" \r"])))
def test_both_fastq_kernels_judge_alike(lines):
    assert kernels.active.strip_fastq(b"\n".join(lines)) == fallback.strip_fastq(b"\n".join(lines))


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        ("@b\nACGT\n+\nII", ["line 5", "truncated"]),
        ("@b\nACGT\n", ["line 5", "truncated"]),
        ("@b\nACGT\n+\nIIIII\n", ["line 5", "quality"]),
        ("@b\nACGT\n+\nIII\n@c\nAC\n+\nII\n", ["line 5", "quality"]),
        ("@b\nACGT\n@c\nAC\n+\nII\n", ["line 5", "no + line"]),
        ("b\nACGT\n+\nIIII\n", ["line 5", "with @"]),
        ("@b\nAC;T\n+\nIIII\n", ["record 'b'", "';'"]),
    ],
)
def test_broken_fastq(kernel, tail, words):
    assert run("fit", stdin="@a\nACGTACGTACGT\n+\nIIIIIIIIIIII\n" + tail).refused(1, *words)


def flat_file(form):
    text = io.StringIO()
    SeqIO.convert(SAMPLES / "woodmouse.fasta", "fasta", text, form, molecule_type="DNA")
    return text.getvalue()


@pytest.mark.parametrize("form", ["genbank", "embl"])
def test_flat_files(form):
    text = flat_file(form)
    expected = windows((SAMPLES / "woodmouse.fasta").read_bytes())
    assert windows(text) == windows(text.replace("\n", "\r\n").encode("utf-16")) == expected
    assert run("fit", stdin=text[:-200]).refused(1, "truncated")
    lines = text.splitlines(keepends=True)
    assert run("fit", stdin="".join(lines[:-4] + lines[-3:])).refused(1, "No1208S")


def two_bit():
    """One record, TCAGnnTCagTC with a mask on its 5th, 6th, 9th and 10th bases."""
    header = struct.pack("<4I", 0x1A412743, 0, 1, 0) + b"\x03chr" + struct.pack("<I", 24)
    return header + struct.pack("<10I", 12, 1, 4, 2, 2, 4, 8, 2, 2, 0) + bytes([0x1B, 0x01, 0xB1])


@pytest.mark.parametrize("masked", [[], ["--skip-masked"]])
def test_two_bit(write, masked):
    expected = windows(">chr\nTCAGnnTCagTC", *masked)
    assert (
        windows(gzip.compress(two_bit()), *masked)
        == windows("", write(two_bit()), *masked)
        == expected
    )
    for cut in range(4, len(two_bit())):
        assert run("fit", stdin=two_bit()[:cut]).refused(1, "2bit")


@pytest.mark.parametrize("order", "<>")
def test_a_two_bit_index_is_checked(order):
    def packed(names, count=2):
        record = struct.pack(order + "4I", 8, 0, 0, 0) + b"\x1b\xb1"
        index = (struct.pack(order + "BcI", 1, n, 28 + 18 * k) for k, n in enumerate(names))
        return struct.pack(order + "4I", 0x1A412743, 0, count, 0) + b"".join(index) + record * 2

    whole = packed([b"a", b"b"])
    assert windows(whole) == windows(">a\nTCAGAGTC\n>b\nTCAGAGTC")
    for cut in range(4, len(whole)):
        assert run("count", stdin=whole[:cut]).refused(1, "2bit"), cut
    assert run("count", stdin=packed([b"a", b"a"])).refused(1, "two records")
    assert run("count", stdin=packed([b"a", b"b"], 2**32 - 1)).refused(1, "2bit")


def test_two_bit_where_text_is_needed():
    design = "simulate -m two-state --at alpha_intercept=0 --covariates x --design -"
    for command in ("lattice", "regress --column 1", design):
        assert run(*command.split(), stdin=two_bit() + b"\xff").refused(1, "2bit")
    assert run("count", "--alphabet", "symbols", stdin=two_bit()).status == 0


def test_skip_masked(kernel):
    sequence = "ACGTacgtTTGCA" * 20
    assert windows(f">x\n{sequence}", "--skip-masked") == windows(
        f">x\n{sequence.replace('acgt', 'NNNN')}"
    )


@pytest.mark.parametrize(
    "states", [[], ["--group", "R=AG,Y=CT"], ["--group", "S=CG,W=*"], ["--states", "T,G,A,C,N"]]
)
def test_both_strands(states):
    sequence = "AACGNTTGCAGGAT"
    twice = f">a\n{sequence}\n>b\n{Seq(sequence).reverse_complement()}"
    assert windows(f">a\n{sequence}", "--both-strands", *states) == windows(twice, *states)


def test_the_second_strand_does_not_shrink_the_errors():
    one, both = (fit(LAMBDA, "-m", "kimura2", *flag) for flag in ([], ["--both-strands"]))
    assert both["transitions"] == 2 * one["transitions"]
    assert both["objective"] == pytest.approx(2 * one["objective"])
    assert values(both, "se") == pytest.approx(values(one, "se"))


def test_both_strands_needs_complements():
    assert run("fit", "--both-strands", stdin="0101").refused(1, "DNA")
    assert run("fit", "--both-strands", "--group", "X=A,Y=CGT", stdin=LAMBDA).refused(
        2, "complement"
    )


def test_neighbouring_formats_are_named():
    assert run("fit", stdin="@HD\tVN:1.6\nr1\t0\tchr\n").refused(1, "SAM")
    assert run("fit", stdin='{"a": 1}').refused(1, "mlplql count")


def test_a_large_chunk_is_cut_between_characters():
    text = "晴 雨\n" * 9 + "雨" * 10**5
    assert run("count", "--symbols", "words", stdin=text.encode("utf-16")).refused(1, "longer than")


@pytest.mark.parametrize("chunk", [1, 3, 20, 4096])
def test_a_gzip_header_may_be_split_between_reads(chunk):
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\x02\0xy" + b"a name\0a comment\0"
    header += struct.pack("<H", zlib.crc32(header) & 0xFFFF)
    member = header + gzip.compress(b">a\nACGT\n")[10:]
    assert gzip.decompress(member) == b">a\nACGT\n"
    assert counted(member * 3, 2, chunk).stack.total(2) == 9


@pytest.mark.parametrize("after", [gzip.compress(b">b\nACGT\n", mtime=0), bytes(5), bytes(600)])
def test_what_may_follow_bgzf(after):
    whole = packed(b">a\nACGT\n", 5)
    assert fit(whole + after)["transitions"] == 3 + 3 * any(after)
    assert run("fit", stdin=whole[:-28] + after).refused(1, "truncated")


def test_a_meme_background_of_order_zero():
    lines = run("count", "-f", "meme", "--width", 1, stdin=">a\nAACGTTTT\n").out.splitlines()
    assert lines[0] == "# order 0" and [float(x.split()[1]) for x in lines[1:]] == [
        0.25,
        0.125,
        0.125,
        0.5,
    ]
