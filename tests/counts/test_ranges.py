"""A file counted in byte ranges gives the counts, or the error, of one read straight through."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlplql.counts import inputs, ranges
from mlplql.counts.inputs import count_source
from mlplql.counts.stored import count_file
from mlplql.readers import sliced
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.compression import BGZF_END
from mlplql.readers.source.streams import Source
from tests.helpers import LAMBDA, READS, SAMPLES, block, packed, run

LINES = st.lists(
    st.sampled_from(
        [">r1 GATTACA!", ">" + "A" * 400, ";CC", "", "N" * 90, "ACGGT" * 12, "ttagc" * 99, "CA"]
    ),
    min_size=20,
    max_size=60,
)
BLOCKS = st.sampled_from([None, 50, 700])


def in_parts(path, step=1):
    """True if the parts gave the right counts, and False if they declined."""
    split = ranges.split(Source(str(path)), ReadOptions(), 2, step)
    joined = split.join(part.run() for part in split.parts())
    if joined:
        whole = count_source(Source(str(path)), ReadOptions(), 2)
        assert list(count_file(joined)) == list(count_file(whole))
    return bool(joined)


@given(LINES, st.sampled_from(["\n", "\r\n"]), st.sampled_from([130, 2**14]), BLOCKS)
def test_fasta(kernel, write, monkeypatch, lines, newline, lead_in, blocks):
    monkeypatch.setattr(sliced, "_LEAD_IN", lead_in)
    text = newline.join([">x", "ACGT", *lines]).encode()
    assert in_parts(write(packed(text, blocks))) or lead_in == 130


@given(
    st.lists(st.sampled_from(["", "A", "ACGGTN" * 9, "ttagc" * 300]), min_size=9, max_size=25),
    st.sampled_from("@+I"),
    st.sampled_from([7, 2000]),
    st.sampled_from(["\n", "\r\n"]),
    BLOCKS,
)
@settings(max_examples=25)
def test_fastq(write, monkeypatch, reads, score, wrap, newline, blocks):
    lines = []
    for read in ["ACGT", *reads]:
        parts = [read[i : i + wrap] for i in range(0, len(read), wrap)] or [""]
        lines += ["@r", *parts, "+", *(score * len(part) for part in parts)]
    text = newline.join(lines).encode()
    assert in_parts(write(packed(text, blocks))) or wrap == 7


def test_quality_lines_that_mimic_a_record(write, monkeypatch):
    record = b"@r\nACGTA\nCGTAC\nGTACG\nTACGT\nACGTA\n+\nIIIII\n@IIII\nAAAAA\n+IIII\nIIIII\n"
    assert not in_parts(write(record * 200))


def test_a_header_that_mimics_a_block(write, monkeypatch):
    inner = next(b for n in range(9, 99) if not set(b := block(b"A" * n)) & set(b"\r\n"))
    data = packed(LAMBDA, 9000) + block(b">" + inner * 300 + b"\nACGT\n", level=0) + BGZF_END
    assert not in_parts(write(data), 2000)


INSERTS = [b"", b"\n", b"\r", b"@", b"+", b"\n+\n", b">", b";", b" ", b"1", b"\x1a", b"\0", b"\xe9"]


@given(
    st.sampled_from([LAMBDA[:3000], READS[: READS.index(b"@r", 3000)]]),
    st.lists(
        st.tuples(st.integers(200, 3100), st.integers(0, 2), st.sampled_from(INSERTS)), max_size=3
    ),
    BLOCKS,
)
def test_parts_accept_nothing_that_a_straight_read_refuses(write, monkeypatch, text, edits, blocks):
    for place, lost, added in edits:
        text = text[:place] + added + text[place + lost :]
    monkeypatch.setattr(inputs, "PART_BYTES", 1)
    path = write(packed(text, blocks))
    assert run("count", path, "-f", "json", "-j", 1) == run("count", path, "-f", "json", "-j", 2)


GOOD = {
    "FASTA": LAMBDA * 4,
    "FASTQ": READS,
    "FASTQ with CR": READS.replace(b"\n", b"\r"),
    "FASTQ with an accent": READS + "@é\nAC\n+\nII\n".encode(),
    "BGZF": packed(LAMBDA * 4, 9000),
    "BGZF of FASTQ": packed(READS, 9000),
    "gzip amid BGZF": packed(LAMBDA, 9000) + gzip.compress(LAMBDA) + packed(LAMBDA, 9000),
}
BAD = {
    "line 2,086": LAMBDA * 3 + b"AC!T\n",
    "line 2,397": READS + b"@r\nACGT\n+\nIIIII\n" + READS,
    "quality": READS + b"@r\nACGT\n+\nIII\xe9\n" + READS,
    "truncated": READS[:-9],
    "end marker": GOOD["BGZF"][: -len(BGZF_END)],
    "corrupt": GOOD["BGZF"][:50_000] + GOOD["BGZF"][50_001:],
}


@pytest.mark.parametrize("case", [*GOOD, *BAD])
def test_threads_give_the_same_counts_and_the_same_error(write, monkeypatch, case):
    monkeypatch.setattr(inputs, "PART_BYTES", 9000)
    paths = write(LAMBDA, "first"), SAMPLES / "woodmouse.fasta", write((GOOD | BAD)[case])
    alone, threaded = (run("count", *paths, "-f", "json", "-q", "-j", j) for j in (1, 3))
    assert alone == threaded
    assert threaded.refused(1, case) if case in BAD else threaded.status == 0
