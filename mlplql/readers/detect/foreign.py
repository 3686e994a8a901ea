"""Text files that are not read, refused by name and with what to do."""

import re

from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.source.binary import refuse_signatures

_NEVER_DATA = {
    rb"(?is)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|table|h1)[\s>]": (
        "an HTML page, as a failed download leaves; fetch the raw file"
    ),
    rb"<\?xml\s": "an XML file; fetch the data as FASTA or CSV",
    rb"\{\\rtf": "an RTF document; save it as plain text",
    rb"version \S*git-lfs\S*\s+oid ": "a Git LFS pointer, not the data; run `git lfs pull`",
}
_TO_FASTA = "convert it to FASTA, as by EMBOSS's `seqret`"
_COMMENTS = rb"(?:(?:#|track |browser )[^\r\n]*[\r\n]+)*+"
_FEATURE = (
    _COMMENTS + rb"[^\t\r\n]+\t[^\t\r\n]*\t[^\t\r\n]+\t\d+\t\d+\t[^\t\r\n]+\t[-+.?]\t[.012]\t"
)
_REGION = rb"[^\s\d][^\t\r\n]*\t(\d+)\t(\d+)(?:\t[^\r\n]*)?(?:[\r\n]+|\Z)"
_BED = (
    f"a BED file of regions; for a column of states say {opt.column(4)} {opt.id(1)}, and for the "
    "regions' bases use `seqkit subseq --bed`"
)
_OTHER_FORMATS = {
    _FEATURE + rb'\w+ "': "a GTF annotation, which has no sequence; give the genome's FASTA",
    rb"##gff-version|" + _FEATURE: (
        "a GFF annotation; give the genome's FASTA, which may be at its end after ##FASTA"
    ),
    rb"H\tVN:Z:|(?:H\t[^\r\n]*[\r\n]+)?S\t[^\t\r\n]+\t([A-Za-z]{10}|\*\tLN:)": (
        "a GFA graph; convert its segments with `gfatools gfa2fa`"
    ),
    rb"##maf|" + _COMMENTS + rb"a(?: \w+=\S+)*[ \r\n]+s +\S+ +\d+ +\d+ +[+-] ": (
        "a MAF alignment in blocks; join them into FASTA, as by PHAST's `msa_view`"
    ),
    rb"(?i)#mega\b": "a MEGA file; export it from MEGA as FASTA or NEXUS",
    rb"ID   \S+ +(Reviewed|Unreviewed|STANDARD|PRELIMINARY);[^\r\n]* AA\.": (
        f"a SwissProt record; {_TO_FASTA}"
    ),
    rb"@(HD|SQ|RG|PG)\t|[^\t\r\n]+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t\S+\t\d+\t": (
        "a SAM file; convert it with `samtools fasta`"
    ),
    rb"##fileformat=VCF": "a VCF file of variants; make FASTA of it with `bcftools consensus`",
}
_LATE_RECORD = {
    "FASTA": rb"[\r\n]>[^\r\n]+[\r\n]+[A-Za-z*-]{10,}[ \t]*(?:[\r\n]|\Z)",
    "FASTQ": rb"[\r\n]@[^\r\n]+[\r\n]+[A-Za-z]{10,}[\r\n]+\+",
}
_JUDGED, _DECIMAL = 20, r"-?\d{1,9}(\.\d+)?([eE]-?\d\d?)?"


def refuse_documents(name: str, head: bytes) -> None:
    """What no option makes data of."""
    refuse_signatures(name, head, _NEVER_DATA)


def refuse_other_formats(name: str, head: bytes) -> None:
    """For an input that no option describes. Some of these are tables, which --column reads."""
    refuse_signatures(name, head, _OTHER_FORMATS)
    regions = re.findall(_REGION, re.sub(rb"\A" + _COMMENTS, b"", head[:2000]))[:-1][:5]
    starts_so = re.match(_COMMENTS + _REGION, head)
    if starts_so and regions and all(int(a[:18]) + 9 < int(b[:18]) for a, b in regions):
        raise DataError(f"{name}: this is {_BED}")
    for form, record in _LATE_RECORD.items():
        if (found := re.search(record, head[:4096])) and not head.startswith(found[0][1:2]):
            lines = len(head[: found.end()].splitlines()) - len(found[0].strip().splitlines())
            raise DataError(
                f"{name}: this is {form} under {lines} stray line{'s' * (lines > 1)}; remove "
                f"what stands before the first {found[0][1:2].decode()}"
            )


def refuse_pir(name: str, head: bytes) -> None:
    """It passes for FASTA, but its second line is a title and its sequence ends in *."""
    if re.match(rb">[A-Z][A-Z13];[^\r\n=]*(\r\n?|\n)[^\r\n]*[\r\n][^>]*\*", head):
        raise DataError(f"{name}: this is a PIR file; {_TO_FASTA}")


def is_distance_matrix(lines: list[str]) -> bool:
    """Fractions under their number of rows, as PHYLIP writes them; or about a diagonal of zeros.

    for      3 ⏎ a 0 0.1 0.2 ⏎ b 0.1 0 0.3 ⏎ c 0.2 0.3 0
    for      2 ⏎ a ⏎ b 0.1
    for      ,a,b ⏎ a,0,0.1 ⏎ b,0.1,0
    against  0 1 1 ⏎ 1 0 1 ⏎ 1 1 0
    against  0.5 1.5 1.5 ⏎ 1.5 0.5 0.5
    """
    rows = [re.split(r"[\s,;]+", line.strip()) for line in lines[:_JUDGED]]
    numbers = [[float(cell) for cell in row if re.fullmatch(_DECIMAL, cell)] for row in rows]
    if not any(value % 1 for row in numbers for value in row):
        return False
    if len(rows[0]) == 1 and rows[0][0].isdecimal():
        return any(len(own) < len(row) for own, row in zip(numbers, rows, strict=True))
    filled = list(filter(None, numbers))
    return len(filled) > 1 and all(row[k : k + 1] == [0] for k, row in enumerate(filled))
