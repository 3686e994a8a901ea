"""Recognise an input's format and pick its reader. Each is imported only when it is needed."""

import re

from mlplql.errors import DataError
from mlplql.readers.detect.symbols import doubts_about
from mlplql.readers.parse.fasta import looks_like_fasta, open_fasta
from mlplql.readers.runs import Sequences
from mlplql.readers.source.content import Content

STORED = ("count file", "count table")  # the formats that hold no sequences
_HOLD_TABLES = (".xlsx", ".npy", "Parquet", "Arrow", "frame")
_STARTS = {
    "NEXUS": rb"(?i)#NEXUS",
    "Stockholm": rb"# STOCKHOLM",
    "Clustal": rb"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)\b.*alignment",
    "GenBank": rb"(?s)(\S+\.SEQ .{0,2000}\n)?LOCUS  ",
    "EMBL": rb"ID   .*;",
    "MSF": rb"!![AN]A_MULTIPLE_ALIGNMENT|(?s:.{0,2000}?)\bMSF: *\d+[^\r\n]*\.\.\s",
    "FASTQ": rb"@[^\r\n]*[\r\n]\s*([A-Za-z.+-]|\Z)",
}
_PHYLIP = rb"[1-9]\d{0,11}[ \t]+([1-9]\d{0,11})(?:[ \t][ \tA-Za-z]*)?[\r\n]\s*([^\r\n]*)"


def recognise(content: Content) -> str:
    """The name of the input's format, from its first bytes and the options."""
    options = content.options
    as_table = options.column is not None or options.wide
    if content.binary in _HOLD_TABLES and (as_table or options.counts):
        return "count table" if options.counts else "table"
    if content.binary == ".xlsx":
        from mlplql.readers.parse.sheet import spell_out

        spell_out(content)
    if content.binary:
        return content.binary
    head = content.head
    if re.match(rb'\{\s*"', head) or (b'"' in head and b'"mlplql.counts/' in head):
        return "count file"
    described = options.counts or options.symbols or options.separator is not None
    if looks_like_fasta(head) and not described and head[3:4] != b";":
        return "FASTA"
    from mlplql.readers.detect import foreign

    if options.symbols is None:
        foreign.refuse_documents(content.name, head)
    if options.counts:
        return "count table"
    if looks_like_fasta(head) and not described:
        foreign.refuse_pir(content.name, head)
        return "FASTA"
    if as_table:
        return "table"
    if described or content.sheet:
        return "plain"
    foreign.refuse_other_formats(content.name, head)
    for form, start in _STARTS.items():
        if re.match(start, head):
            return form
    # Two numbers could also be a short line of symbols; PHYLIP's next line has a name and letters.
    if match := re.match(_PHYLIP, head):
        words = match[2].split()
        coded = len(words) == 2 and len(words[1]) == int(match[1]) > 3
        if coded or (re.search(rb"[A-Za-z]", match[2]) and b"NA" not in words):
            return "PHYLIP"
    return "plain"


def open_sequences(content: Content) -> Sequences:
    """The input as blocks of coded symbols, from the reader that suits its format."""
    sequences = _open(content, recognise(content))
    if sequences.coder.alphabet == "symbols" or content.options.column or content.options.wide:
        content.insist_on_encoding()
    return sequences._replace(notes=lambda: sequences.notes() + doubts_about(sequences.coder))


def _open(content: Content, form: str) -> Sequences:
    match form:
        case "sequences":
            assert content.source.made is not None
            return content.source.made(content.options)
        case "FASTA":
            return open_fasta(content)
        case "FASTQ":
            from mlplql.readers.parse.fastq import open_fastq

            return open_fastq(content)
        case "plain":
            from mlplql.readers.parse.plain import open_plain

            return open_plain(content)
        case "table":
            if content.options.wide:
                from mlplql.readers.shape.wide import open_wide

                return open_wide(content)
            from mlplql.readers.shape.long import open_long

            return open_long(content)
        case "Parquet" | "Arrow":
            from mlplql.readers.shape.long import open_only_column

            return open_only_column(content)
        case "GenBank" | "EMBL" | "2bit":
            from mlplql.readers.parse.databank import open_databank

            return open_databank(content, form)
        case "count file" | "count table":
            raise DataError(
                f"{content.name}: this needs the sequences, and a {form} has only counts"
            )
        case ".npy":
            from mlplql.readers.parse.npy import open_npy

            return open_npy(content)
    from mlplql.readers.parse.alignment_formats import open_alignment

    return open_alignment(content, form)
