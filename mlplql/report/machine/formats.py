"""The names of the output formats. Nothing here imports NumPy, since `--help` reads it."""

import os
from collections.abc import Sequence

from mlplql.errors import UsageError

TABULAR = ("table", "tsv", "csv", "json")
TRACKS = ("bed", "bedgraph")
FOR_TREES = ("phylip", "nexus", "newick")
FROM_A_MATRIX = ("matrix", *FOR_TREES)
SEPARATORS = {"tsv": "\t", "csv": ","}
_SUFFIXES = {
    "jsonl": "json", "ndjson": "json", "tab": "tsv", "fa": "fasta", "fna": "fasta",
    "phy": "phylip", "nex": "nexus", "bg": "bedgraph", "bdg": "bedgraph",
    "nwk": "newick", "tre": "newick", "tree": "newick", "treefile": "newick",
}  # fmt: skip
_NOT_TEXT = (".gz", ".bz2", ".xz", ".zst", ".xls", ".xlsx")


def format_of_file(path: str | None) -> str:
    """What the suffix names, be it a format or not."""
    suffix = os.path.splitext(path or "")[1]
    if suffix in _NOT_TEXT:
        raise UsageError(f"-o writes plain text, not {suffix}; use a pipe")
    name = suffix[1:].lower()
    return _SUFFIXES.get(name, name)


def chosen_format(asked: str | None, path: str | None, known: Sequence[str]) -> str:
    """The one asked for, or else named by the file's suffix, or else the first."""
    suffix = format_of_file(path)
    return asked or (suffix if suffix in known else known[0])
