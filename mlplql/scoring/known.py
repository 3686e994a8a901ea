"""`--chain`: a chain from a fit's JSON, a count file, a MEME background or a labelled matrix."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array
from mlplql.counts.stored import read_count_file
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.options.mentions import command, either, opt
from mlplql.readers.detect.foreign import refuse_documents
from mlplql.readers.numbers import read_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.delimited import Delimited
from mlplql.readers.parse.sheet import spell_out
from mlplql.readers.parse.table import InputTable
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.readers.words import NOT_AVAILABLE
from mlplql.text import listing, quoted

_FIT_SCHEMA = "mlplql.fit/1"
_ROUNDED = 0.011  # how far from 1 a row may sum; two decimals in three cells can come to 0.99
_MEME_LINE = r"([A-Za-z]+)\s+([0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(?:#.*)?"
_NAMED = either("--chain NAME=FILE", "chains={name: chain}")
_FORMS = "the JSON of a fit, a count file, a MEME background or a labelled matrix"


class KnownChain(NamedTuple):
    """`matrix` is (S^R, S), R ≥ 1; a row of NaN is unknown. `visits` (S^R,) come with counts."""

    name: str
    states: tuple[str, ...]
    matrix: Array
    visits: Array | None = None
    notes: tuple[Note, ...] = ()

    @property
    def memory(self) -> int:
        return chain.memory_of(self.matrix)


def read_chains(
    given: Sequence[str | KnownChain], order: int | None = None, pseudocount: float = 0.0
) -> list[KnownChain]:
    """Each is [NAME=]FILE. A fit by groups or records gives a chain for each."""
    chains: list[KnownChain] = []
    for one in given:
        if isinstance(one, KnownChain):
            chains.append(one)
            continue
        name, named, path = one.partition("=")
        if not named or os.path.exists(one):
            name, path = _stem(one), one
        if not name or not path:
            raise UsageError(f"{opt.chain} takes FILE or NAME=FILE; got {quoted(one)}")
        chains += chains_in(Source(path), name, order, pseudocount)
    names = [one.name for one in chains]
    if twice := [name for k, name in enumerate(names) if name in names[:k]]:
        raise UsageError(f"two chains are called {quoted(twice[0])}; write {_NAMED}")
    if pseudocount and all(one.visits is None for one in chains):
        raise UsageError(
            f"{opt.pseudocount} is for chains from counts, and these are probabilities"
        )
    return chains


def _stem(path: str) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zst)$", "", os.path.basename(path))
    return os.path.splitext(name)[0]


def chains_in(
    source: Source, name: str, order: int | None = None, pseudocount: float = 0.0
) -> list[KnownChain]:
    content = Content(source, ReadOptions(case_sensitive=True))
    spell_out(content)
    refuse_documents(content.name, content.head)
    if b'"mlplql.counts/' in content.head:
        return [from_counts(read_count_file(content), name, order, pseudocount)]
    if content.head.startswith(b"{"):
        chains = _from_fits(content, name)
    elif content.binary or content.head.startswith((b">", b"@")):
        raise DataError(
            f"{content.name}: {opt.chain} takes {_FORMS}; run {command('count')} on this first"
        )
    elif _is_meme(content.head_lines()):
        return [_from_meme(content, name, order)]
    else:
        chains = [_from_matrix(content, name, pseudocount)]
    for one in chains:
        rows_alike = order == 0 and (one.matrix == one.matrix[0]).all()
        if order not in (None, one.memory) and not rows_alike:
            raise UsageError(
                f"{content.name} has the order {one.memory}; {opt.order} is for counts"
            )
    return chains


def _from_windows(
    windows: Array, size: int, order: int, pseudocount: float = 0.0
) -> tuple[Array, Array]:
    """P and N_a, from the counts of windows of order + 1 symbols. Order 0 has its rows alike."""
    steps = np.tile(windows.reshape(-1, size) + pseudocount, (1 if order else size, 1))
    visits = steps.sum(1)
    return steps / np.where(visits > 0, visits, np.nan)[:, None], visits


def from_counts(tally: Tally, name: str, order: int | None, pseudocount: float) -> KnownChain:
    """By ML."""
    stack = tally.stack
    order = stack.width - 1 if order is None else order
    if order >= stack.width:
        raise DataError(
            f"{tally.where}: the order {order} needs windows of {order + 1} symbols, and these go "
            f"up to {stack.width}; count them with {opt.width(order + 1)}"
        )
    if stack.size < 2 or not stack.tables[order].any():
        raise DataError(f"{tally.where}: a chain needs transitions between two states or more")
    return KnownChain(
        name, tally.states, *_from_windows(stack.tables[order][0], stack.size, order, pseudocount)
    )


def from_fit(record: Mapping[str, Any], name: str, where: str) -> KnownChain:
    """From what `fit --format json` prints."""
    if record.get("lag", 1) != 1:
        raise DataError(
            f"{where}: this fit has a lag, and {opt.chain} takes a chain of single steps"
        )
    if record.get("schema") != _FIT_SCHEMA:
        newer = str(record.get("schema")).startswith("mlplql.fit/")
        raise DataError(
            f"{where}: "
            + (
                "this fit is from a newer mlplql; upgrade"
                if newer
                else f"{opt.chain} takes {_FORMS}"
            )
        )
    if record.get("status") in ("impossible", "not-converged") or record.get("matrix") is None:
        why = "is of a joint model" if record.get("joint") else f"is {record.get('status')}"
        raise DataError(f"{where}: this fit {why}, and gives no chain")
    try:
        states = tuple(map(str, record["states"]))
        matrix = np.array(record["matrix"], float)
    except (KeyError, TypeError, ValueError):
        raise DataError(
            f"{where}: this fit is damaged; its states or matrix cannot be read"
        ) from None
    return KnownChain(name, states, _checked(matrix, states, where))


def _from_fits(content: Content, name: str) -> list[KnownChain]:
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
        raise DataError(f"{content.name}: {opt.chain} takes {_FORMS}")
    method = records[0].get("method")
    taken = [record for record in records if record.get("method") == method]
    if len(taken) == 1:
        chains = [from_fit(taken[0], name, content.name)]
    else:
        labels = [str(record.get("record")) for record in taken]
        if len(set(labels)) < len(labels):
            raise DataError(f"{content.name}: this holds {len(taken):,} fits of one name; keep one")
        chains = [
            from_fit(one, label, content.name) for one, label in zip(taken, labels, strict=True)
        ]
    if len(taken) < len(records):
        chains[0] = chains[0]._replace(
            notes=(Note("first-method-taken", name=content.name, method=str(method)),)
        )
    return chains


def _checked(matrix: Array, states: Sequence[str], where: str) -> Array:
    """With each known row made to sum to 1 exactly."""
    size = len(states)
    shapes = [(size**memory, size) for memory in range(1, 25)]
    if size < 2 or len(set(states)) < size or matrix.shape not in shapes:
        raise DataError(f"{where}: a chain needs two states or more, and a row for each context")
    totals = matrix.sum(1)
    if (matrix < 0).any() or (np.abs(totals - 1) > _ROUNDED).any():
        by_column = matrix.shape[0] == size and (np.abs(matrix.sum(0) - 1) <= _ROUNDED).all()
        raise DataError(
            f"{where}: each row must hold probabilities that sum to 1"
            + ("; here the columns do, so transpose it" if by_column else "")
        )
    result: Array = matrix / totals[:, None]
    return result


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
    return KnownChain(
        name, states, _from_windows(np.array([shares[w] for w in words]), len(states), width - 1)[0]
    )


def _from_matrix(content: Content, name: str, pseudocount: float) -> KnownChain:
    """The states along the top, and a row for each context. Whole numbers are counts."""
    table = Delimited(content)
    content.insist_on_encoding()
    header, *rows = [row for row in table.rows() if len(row) > 1] or [[]]
    size = len(rows[0]) - 1 if rows else 0
    states, by_label = tuple(header[-size:]), {row[0]: row[1:] for row in rows}
    down_the_side = {label.lower(): label for label in by_label}
    if len(down_the_side) == len(by_label):  # then case tells no two states apart
        states = tuple(down_the_side.get(state.lower(), state) for state in states)
    joint, memory = "" if all(len(state) == 1 for state in states) else "_", 1
    while size > 1 and size**memory < len(rows):
        memory += 1
    contexts = [joint.join(parts) for parts in product(states, repeat=memory)] if size > 1 else []
    if (
        not rows
        or len(by_label) < len(rows)
        or not by_label.keys() <= set(contexts)
        or any(len(row) != size + 1 for row in rows)
    ):
        raise DataError(
            f"{content.name}: {opt.chain} takes {_FORMS}, which has the same states along the top "
            "and down the side"
        )
    matrix = np.array(
        [
            [_probability(cell, table) for cell in by_label.get(context, ["NA"] * size)]
            for context in contexts
        ]
    )
    if np.nanmax(matrix, initial=0) > 1 and not (matrix % 1 > 0).any() and not (matrix < 0).any():
        return KnownChain(
            name, states, *_from_windows(np.nan_to_num(matrix), size, memory, pseudocount)
        )
    return KnownChain(name, states, _checked(matrix, states, content.name))


def _probability(cell: str, table: InputTable) -> float:
    if cell in NOT_AVAILABLE:
        return np.nan
    for mark in ".,":
        if mark == "," or "," not in cell:
            try:
                return float(read_number(cell, mark))
            except ValueError:
                continue
    raise DataError(f"{table.name}: {quoted(cell)} is not a probability")
