"""Writing counts: as a count file, a table, tidy rows, or a MEME background model."""

from collections.abc import Iterator
from itertools import islice, product

from mlplql.counts.stored import count_file
from mlplql.counts.tally import Tally
from mlplql.errors import DataError
from mlplql.jobs.count import CountResult
from mlplql.output.writer import Writer
from mlplql.readers.recode.coder import RESIDUES
from mlplql.report.machine.columns import Texts
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.terminal import Table
from mlplql.text import listing, quoted

_ROWS_AT_ONCE = 2**16


def write_counts(writer: Writer, result: CountResult, pseudocount: float) -> None:
    """`pseudocount` is for a MEME background."""
    tally = result.tally
    if writer.form == "json":
        for part in count_file(tally):
            writer.output.write_encoded(part)
    elif writer.form == "table":
        writer.table(_report(tally))
    elif writer.form == "meme":
        writer.output.write("".join(_meme_background(tally, pseudocount)))
    else:
        _write_tidy_rows(writer, tally)
    writer.notes += result.notes


def _windows(states: tuple[str, ...], width: int) -> Iterator[str]:
    joint = "" if all(len(state) == 1 for state in states) else " "
    return map(joint.join, product(states, repeat=width))


def _report(tally: Tally) -> list[str | Table]:
    stack, width = tally.stack, tally.stack.width
    rows = stack.tables[width - 1].reshape(stack.size ** (width - 1), stack.size).tolist()
    body = [
        [name, *(f"{n:,}" if isinstance(n, int) else f"{n:,.8g}" for n in row)]
        for name, row in zip(_windows(tally.states, width - 1), rows, strict=True)
    ]
    return [*input_summary(tally.readings, stack), Table(["from \\ to", *tally.states], body)]


def _write_tidy_rows(writer: Writer, tally: Tally) -> None:
    for width, table in enumerate(tally.stack.tables, 1):
        windows = _windows(tally.states, width)
        for first in range(0, table.shape[1], _ROWS_AT_ONCE):
            counts = table[0, first : first + _ROWS_AT_ONCE]
            names = Texts(list(islice(windows, len(counts))))
            record = {"width": width, "window": names, "count": counts}
            writer.put(writer.column_rows(record, len(counts)))


def _meme_background(tally: Tally, pseudocount: float) -> list[str]:
    """Every window of every width, alphabetically, with its share of that width."""
    letters = "".join(sorted(state.upper() for state in tally.states))
    if letters not in ("ACGT", "ACGU", RESIDUES) or len(letters) != len(tally.states):
        raise DataError(
            f"{tally.where}: a MEME background needs the 4 bases or the 20 residues, not "
            f"{listing(tally.states)}"
        )
    stack = tally.stack.moved(
        [letters.index(state.upper()) for state in tally.states], len(letters)
    )
    lines = []
    for width, table in enumerate(stack.tables, 1):
        # Each narrower window gets the pseudocounts of those that end in it, so the orders agree.
        counts = table[0] + pseudocount * len(letters) ** (stack.width - width)
        windows = list(_windows(tuple(letters), width))
        if not counts.all():
            raise DataError(
                f"{tally.where}: {quoted(windows[counts.argmin()])} never occurs, and MEME allows "
                "no zero; lower --width, or add --pseudocount 1"
            )
        lines.append(f"# order {width - 1}\n")
        lines += [
            f"{w} {share:.6e}\n" for w, share in zip(windows, counts / counts.sum(), strict=True)
        ]
    return lines
