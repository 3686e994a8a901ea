"""The DATA or CHARACTERS block of a NEXUS file (Maddison, Swofford and Maddison 1997)."""

import re
from collections.abc import Iterator

from mlplql.errors import DataError
from mlplql.readers.parse.aligned_rows import Parsed, Rows, checked, joined_blocks, resolved

_QUOTED = r"'(?:[^']|'')*'"
_WORD = rf'{_QUOTED}|"[^"]*"|[^\s=]+'
_SEVERAL = re.compile(r"\([^()\n]*\)|\{[^{}\n]*\}")  # one of several states: a missing value
_ALPHABETS = {"dna": "dna", "rna": "dna", "nucleotide": "dna", "protein": "protein"}


def _invalid(name: str, problem: str) -> DataError:
    return DataError(f"{name}: not a valid NEXUS alignment: {problem}")


def _commands(text: str) -> Iterator[tuple[str, str]]:
    """Each command's name, in lower case, and the rest. Comments nest, and quotes hide them."""
    parts: list[str] = []
    depth = at = 0
    marks = re.compile(rf"(?<![^\s;=,(\]]){_QUOTED}|[\[;]"), re.compile(r"[\[\]]")
    while mark := marks[depth > 0].search(text, at):
        if not depth:
            parts += [text[at : mark.start()], mark[0] if len(mark[0]) > 1 else ""]
        depth, at = depth + (mark[0] == "[") - (mark[0] == "]"), mark.end()
        if mark[0] == ";":
            word, *rest = re.split(r"(?=\s)", "".join(parts).strip(), maxsplit=1)
            yield word.lower(), "".join(rest)
            parts = []


def _unquoted(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] in "'\"":
        return word[1:-1].replace("''", "'")
    return word


def _settings(text: str) -> dict[str, str]:
    found = re.findall(rf"(\w+)(?:\s*=\s*({_WORD}))?", text)
    return {key.lower(): _unquoted(value) for key, value in found}


def read_nexus(text: str, name: str) -> Parsed:
    block, blocks, taxa = "", list[dict[str, str]](), dict[str, str]()
    for command, rest in _commands(text.lstrip()[len("#NEXUS") :]):
        if command in ("begin", "end", "endblock"):
            block = rest.strip().lower()
            blocks += [{}] * (block in ("data", "characters"))
        elif block in ("data", "characters"):
            blocks[-1][command] = rest
        elif block == "taxa":
            taxa[command] = rest
    if len(blocks) > 1:
        raise _invalid(name, "it holds several character blocks; give one at a time")
    if not blocks and re.search(r"(?i)begin\s+distances", text):
        raise DataError(f"{name}: this is a matrix of distances; give the sequences")
    if not blocks or "matrix" not in blocks[0]:
        raise _invalid(
            name, "it ends too early" if blocks else "it has no DATA or CHARACTERS block"
        )
    (data,) = blocks
    form = _settings(data.get("format", ""))
    sizes = _settings(taxa.get("dimensions", "")) | _settings(data.get("dimensions", ""))
    if not re.fullmatch(r"[1-9]\d{0,11}", sizes.get("nchar", "")):
        raise _invalid(name, "DIMENSIONS does not give NCHAR")
    if form.get("datatype", "").lower() == "continuous" or "tokens" in form or "eliminate" in data:
        raise DataError(
            f"{name}: NEXUS with continuous data, TOKENS or ELIMINATE is not read; save the "
            "alignment as FASTA"
        )
    labels = [_unquoted(word) for word in re.findall(_WORD, (taxa | data).get("taxlabels", ""))]
    rows = _matrix(data["matrix"], form, sizes, labels, name)

    datatype = form.get("datatype", "standard").lower()
    respects_case = "respectcase" in form and datatype == "standard"
    match = form.get("matchchar")
    meanings = {form.get("gap", ""): "?", form.get("missing", ""): "?", match or "": match}
    if not respects_case:
        meanings = {symbol.swapcase(): meaning for symbol, meaning in meanings.items()} | meanings
    # In EQUATE, case always matters.
    meanings |= re.findall(r"(\S)\s*=\s*(\S)", _SEVERAL.sub("?", form.get("equate", "")))
    table = {ord(symbol): meaning for symbol, meaning in meanings.items() if len(symbol) == 1}
    rows = resolved([(label, row.translate(table)) for label, row in rows], match)
    seen = set[str]().union(*(row for _, row in rows)) if respects_case else set()
    both_cases = len({symbol.lower() for symbol in seen}) < len(seen)
    return Parsed(
        rows,
        alphabet="symbols" if both_cases else _ALPHABETS.get(datatype),
        case_matters=both_cases,
    )


def _matrix(
    text: str, form: dict[str, str], sizes: dict[str, str], taxa: list[str], name: str
) -> Rows:
    def is_on(key: str) -> bool:
        return form.get(key, "no").lower() != "no"

    stated = sizes.get("ntax", "")
    records, sites = int(stated[:12]) if stated.isdecimal() else None, int(sizes["nchar"])
    unlabelled = "nolabels" in form or not (is_on("labels") or "labels" not in form)
    if (unlabelled or is_on("transpose")) and (not taxa or records not in (None, len(taxa))):
        raise _invalid(name, "with TRANSPOSE or NOLABELS it needs TAXLABELS for every record")
    lines = [line for line in text.split("\n") if line.strip()]
    number, length = (sites, len(taxa)) if is_on("transpose") else (records, sites)
    if unlabelled:
        pieces = [_symbols(line) for line in lines]
        if is_on("interleave"):
            pieces = [
                "".join(pieces[k :: number or len(taxa)])
                for k in range(min(len(pieces), number or len(taxa)))
            ]
        whole = "".join(pieces)
        cut = [whole[k : k + length] for k in range(0, len(whole), length)]
        names = taxa if not is_on("transpose") else []
        rows = [(names[k] if k < len(names) else f"row {k + 1}", row) for k, row in enumerate(cut)]
    else:
        rows = _labelled_rows(lines, number, length, is_on("interleave"), name)
    checked(rows, name, length)
    if not rows or number not in (None, len(rows)):
        raise _invalid(name, f"the matrix has {len(rows):,} rows, and DIMENSIONS says otherwise")
    if is_on("transpose"):
        columns = map("".join, zip(*(row for _, row in rows), strict=True))
        return checked(list(zip(taxa, columns, strict=True)), name)
    return rows


def _symbols(text: str) -> str:
    return "".join(_SEVERAL.sub("?", text).split())


def _labelled_rows(
    lines: list[str], number: int | None, length: int, interleaved: bool, name: str
) -> Rows:
    split = [re.match(rf"\s*({_QUOTED}|\S+)(.*)", line, re.DOTALL) for line in lines]
    named = [(_unquoted(match[1]), _symbols(match[2])) for match in split if match]
    if len(named) == number and all(len(row) == length for _, row in named):
        return named
    # A taxon's name is the same in any case, and with _ for a space.
    keys = [label.lower().replace("_", " ") for label, _ in named]
    if interleaved or (number and len(named) > number > 1 and keys[number] == keys[0]):
        if len(set(keys)) == number:
            spellings = dict(
                zip(reversed(keys), (label for label, _ in reversed(named)), strict=True)
            )
            named = [(spellings[key], row) for key, (_, row) in zip(keys, named, strict=True)]
        return joined_blocks(named, name)
    rows: list[tuple[str, list[str]]] = []
    left = 0
    for word in re.findall(rf"{_QUOTED}|{_SEVERAL.pattern}|[^\s({{]+|\S", "\n".join(lines)):
        if left <= 0:
            rows.append((_unquoted(word), []))
            left = length
        else:
            rows[-1][1].append(piece := _symbols(word))
            left -= len(piece)
    joined = [(label, "".join(pieces)) for label, pieces in rows]
    # If neither way gives whole rows, one line a record best shows which is at fault.
    return (
        named if len(named) == number and any(len(row) != length for _, row in joined) else joined
    )
