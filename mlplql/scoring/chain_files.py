"""`--chain`: reading a fit's JSON, a count file, a MEME background, a matrix, or a folder."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from mlplql import chain, limits
from mlplql.counts.stack import CountStack
from mlplql.counts.stored import read_count_file
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, UsageError
from mlplql.files import stem_of
from mlplql.notes import Names, Note
from mlplql.options.mentions import command, either, opt
from mlplql.parallel import in_order
from mlplql.readers.detect.foreign import refuse_documents
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.scoring.known import (
    FORMS,
    ChainOptions,
    KnownChain,
    from_counts,
    from_fits,
    of_order,
    ratios,
)
from mlplql.text import listing, printable, quoted

_MEME_LINE = r"([A-Za-z]+)\s+([0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(?:#.*)?"
_NAMED = either("--chain NAME=FILE", "chains={name: chain}")
_IN_A_FOLDER = re.compile(
    r"(?i)(?!readme|licen[cs]e|\.).*\.(jsonl?|meme|bg|matrix|csv|tsv|txt|xlsx)(\.(gz|bz2|xz|zst))?"
)
_WORTH_THREADS = range(2**17, 2**24)  # bytes; smaller files keep the lock, and larger fill memory
_PLAIN = ChainOptions()

Given = str | KnownChain | tuple[str, Source]  # [NAME=]FILE, a chain, or a name and what to read


def read_chains(given: Sequence[Given], options: ChainOptions = _PLAIN) -> list[KnownChain]:
    return list(each_chain(given, options))


def each_chain(
    given: Sequence[Given], options: ChainOptions, threads: int = 1
) -> Iterator[KnownChain]:
    """Few at a time, since together they may not fit in memory. A fit by groups or records gives
    a chain for each."""
    sources, notes = _listed(given)
    names, any_counts = set[str](), False

    def read(one: KnownChain | tuple[str, Source]) -> list[KnownChain]:
        return [one] if isinstance(one, KnownChain) else chains_in(*one, options)

    sizes = [own[1].size() for own in sources if not isinstance(own, KnownChain)]
    worth_threads = all(size is not None and size in _WORTH_THREADS for size in sizes)
    for found in in_order(read, sources, threads if worth_threads else 1):
        for known in found:
            if known.name in names:
                raise UsageError(f"two chains are called {quoted(known.name)}; write {_NAMED}")
            names.add(known.name)
            any_counts |= known.tally is not None
            yield known._replace(notes=(*notes, *known.notes))
            notes = []
    if (options.pseudocount or options.interpolate) and not any_counts:
        option = opt.interpolate if options.interpolate else opt.pseudocount
        raise UsageError(f"{option} is for chains from counts, and these are probabilities")


def _listed(given: Sequence[Given]) -> tuple[list[KnownChain | tuple[str, Source]], list[Note]]:
    sources, notes = list[KnownChain | tuple[str, Source]](), []
    for one in given:
        if not isinstance(one, str):
            sources.append(one)
            continue
        name, named, path = one.partition("=")
        if not named or os.path.exists(one):
            name, named, path = stem_of(one), "", one
        if os.path.isdir(path):
            paths, others = _files_in(path)
            prefix = f"{name}/" if named else ""
            sources += [(prefix + stem_of(own), Source(own)) for own in paths]
            notes += [Note("not-chains", names=Names.of(others))] * bool(others)
        elif name and path:
            sources.append((name, Source(path)))
        else:
            raise UsageError(f"{opt.chain} takes FILE or NAME=FILE; got {quoted(one)}")
    return sources, notes


def _files_in(folder: str) -> tuple[list[str], list[str]]:
    """The paths of those whose suffix is a chain's, and the names of the others."""
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith((".", "~$")))
    except OSError as error:
        raise DataError(f"{printable(folder)}: {error.strerror}") from None
    paths = {name: os.path.join(folder, name) for name in names}
    kept = {n: p for n, p in paths.items() if _IN_A_FOLDER.fullmatch(n) and not os.path.isdir(p)}
    if not kept:
        raise DataError(
            f"{printable(folder)}: no file here ends as a chain's does (.json, .meme, .bg, "
            f".matrix, .csv, .tsv, .txt or .xlsx); {command('count')} writes count files into a "
            "folder"
        )
    return list(kept.values()), [name for name in names if name not in kept]


def chains_in(name: str, source: Source, options: ChainOptions) -> list[KnownChain]:
    """A matrix or counts have one; the JSON of fits may have several."""
    content = _opened(source, options)
    if content.binary in (None, "2bit"):
        refuse_documents(content.name, content.head)
        if b'"mlplql.counts/' in content.head:
            return [from_counts(read_count_file(content), name, options)]
        if content.head.startswith(b"{"):
            return _from_fits(content, name, options)
        if content.binary or content.head.startswith((b">", b"@")):
            raise DataError(
                f"{content.name}: {opt.chain} takes {FORMS}; run {command('count')} on this first"
            )
        if _is_meme(content.head_lines()):
            return [_from_meme(content, name, options.order)]
    return [_from_matrix(content, name, options)]


def _opened(source: Source, options: ChainOptions) -> Content:
    if not options.beside_data:
        return Content(source, options.reading)
    asked = options.reading
    own = ReadOptions(
        states=asked.states, missing=asked.missing, decimal=asked.decimal, origin=asked.origin
    )
    # The data's code page is a better guess than ours, but no reason to misread Unicode.
    if asked.encoding and source.size() is not None and not _is_unicode(source):
        own = own._replace(encoding=asked.encoding)
    content = Content(source, own)
    if content.binary == ".xlsx":
        content.options = own._replace(sheet=asked.sheet)
    return content


def _is_unicode(source: Source) -> bool:
    content = Content(source, ReadOptions())
    return bool(content.binary) or not content.decoder.guessed


def _from_fits(content: Content, name: str, options: ChainOptions) -> list[KnownChain]:
    import orjson

    text = b"".join(content.chunks).strip(b" \t\r\n\x1a")
    try:
        by_line = all(line.strip().endswith(b"}") for line in text.splitlines() if line.strip())
        records = [
            orjson.loads(part)
            for part in (text.splitlines() if by_line else [text])
            if part.strip()
        ]
    except ValueError as error:
        raise DataError(f"{content.name}: not valid JSON ({error}); is the file whole?") from None
    if not all(isinstance(record, dict) for record in records):
        raise DataError(f"{content.name}: {opt.chain} takes {FORMS}")
    method = records[0].get("method")
    taken = [record for record in records if record.get("method") == method]
    by_label: dict[str, list[dict[str, Any]]] = {}
    for record in taken:
        by_label.setdefault(str(record.get("record")), []).append(record)
    chains = [
        from_fits(own, label if len(by_label) > 1 else name, content.name, options)
        for label, own in by_label.items()
    ]
    if len(taken) < len(records):
        chains[0] = chains[0]._replace(
            notes=(Note("first-method-taken", name=content.name, method=str(method)),)
        )
    return chains


def _is_meme(lines: list[str]) -> bool:
    lines = [line.strip() for line in lines if not line.lstrip().startswith("#")]
    return bool(lines) and all(re.fullmatch(_MEME_LINE, line) for line in lines)


def _from_meme(content: Content, name: str, order: int | None) -> KnownChain:
    shares: dict[str, float] = {}
    for number, line in enumerate(b"".join(content.small_chunks()).decode().split("\n"), 1):
        if (line := line.strip().strip("\x1a")) and not line.startswith("#"):
            match = re.fullmatch(_MEME_LINE, line)
            if (
                not match
                or match[2].count(".") > 1
                or not re.search(r"\d", match[2][:2])
                or match[1].upper() in shares
            ):
                raise DataError(
                    f"{content.name}, line {number:,}: a new word and its share should stand here"
                )
            shares[match[1].upper()] = float(match[2])
    states, longest = tuple(word for word in shares if len(word) == 1), max(map(len, shares))
    width = longest if order is None else order + 1
    if len(states) < 2:
        raise DataError(f"{content.name}: a MEME background begins with the share of each letter")
    if width > longest:
        raise DataError(f"{content.name}: this background goes up to the order {longest - 1}")
    limits.check_cells(len(states), width)
    words = list(map("".join, product(states, repeat=width)))
    if absent := [word for word in words if word not in shares]:
        raise DataError(
            f"{content.name}: the background lacks {listing(absent)}; is the file whole?"
        )
    matrix = ratios(np.array([shares[word] for word in words]), len(states), width - 1)
    return KnownChain(name, states, matrix, width - 1)


def _from_matrix(content: Content, name: str, options: ChainOptions) -> KnownChain:
    from mlplql.readers.shape.chain_matrix import read_chain_matrix

    smoothed = bool(options.pseudocount or options.interpolate)
    needs = f"{opt.chain} takes {FORMS}; a matrix is from,to,p rows"
    states, cells, are_counts, notes = read_chain_matrix(content, needs, counts_expected=smoothed)
    reading, memory = (
        content.reading("transition counts", "symbols", 0, notes),
        chain.memory_of(cells),
    )
    if are_counts:
        stack = CountStack.from_windows(
            cells.astype(np.int64).reshape(1, -1), len(states), memory + 1
        )
        treatment = ReadOptions(case_sensitive=True).treatment()
        tally = Tally(states, len(states), stack, (reading._replace(notes=()),), treatment)
        known = from_counts(tally, name, options._replace(usual_order=None))
    else:
        known = of_order(KnownChain(name, states, cells, memory), options.order, content.name)
    return known._replace(notes=tuple(note.about(content.name) for note in reading.notes))


def is_a_chain_file(path: str, *, like: str) -> bool:
    """Is it one, in the same folder and with the same suffix as `like`? Only a file is looked at,
    since a pipe could not be read again."""
    kinds = {(os.path.dirname(own), os.path.splitext(own)[1]) for own in (path, like)}
    if len(kinds) > 1 or not os.path.isfile(path):
        return False
    try:
        found = chains_in("", Source(path), _PLAIN)
    except (DataError, UsageError):
        return False
    # A small table of numbers could be sequences too.
    return found[0].tally is None or path.lower().endswith((".json", ".gz"))
