"""Distance matrices: square TSV, PHYLIP and NEXUS."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.report.machine.lines import delimited_line, text_cell
from mlplql.text import printable

DECIMALS = 10
_PHYLIP_NAME = 10
_FIVE_DIGITS = np.arange(10**5, dtype=np.uint32)


def _number_rows(matrix: Array, separator: str) -> Iterator[str]:
    """Each row's numbers, each after a separator. Digits are looked up for a block at a time."""
    digits = np.stack([_FIVE_DIGITS // 10**k % 10 + ord("0") for k in range(4, -1, -1)], 1)
    table = digits.astype(np.uint8).view("V5")[:, 0]
    layout = np.dtype(
        [("separator", "u1"), ("unit", "u1"), ("point", "u1"), ("high", "V5"), ("low", "V5")]
    )
    step = max(1, 2**16 // matrix.shape[1])
    for start in range(0, len(matrix), step):
        block = matrix[start : start + step]
        usual = (block >= 0) & (block < 9.9)
        rest, low = np.divmod(
            np.rint(np.where(usual, block, 0) * 10**DECIMALS).astype(np.int64), 10**5
        )
        unit, high = np.divmod(rest, 10**5)
        cells = np.empty(block.shape, layout)
        cells["separator"], cells["unit"], cells["point"] = (
            ord(separator),
            unit + ord("0"),
            ord("."),
        )
        cells["high"], cells["low"] = table.take(high), table.take(low)
        for row, fine, packed in zip(block, usual, cells, strict=True):
            text = packed.tobytes().decode()
            if not fine.all():
                parts = text.split(separator)
                for k in np.flatnonzero(~fine).tolist():
                    parts[k + 1] = "NA" if np.isnan(row[k]) else f"{row[k]:.{DECIMALS}f}"
                text = separator.join(parts)
            yield text


def square_tsv(matrix: Array, rows: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    yield delimited_line(["from", *names], "\t")
    for name, numbers in zip(rows, _number_rows(matrix, "\t"), strict=True):
        yield text_cell(name, "\t") + numbers + "\n"


def phylip_names(names: Sequence[str], *, long: bool) -> list[str]:
    """Names that tree programs can carry into Newick. Where two would meet, they get numbers."""
    width = None if long else _PHYLIP_NAME
    cut = [re.sub(r"[^!-~]|[()\[\]:;,']", "_", name)[:width] or "_" for name in names]
    taken = {name for name, short in zip(names, cut, strict=True) if name == short}
    shared = {short for short, n in zip(*np.unique(cut, return_counts=True), strict=True) if n > 1}
    taken |= set(cut) - shared
    number = 0
    for k, (name, short) in enumerate(zip(names, cut, strict=True)):
        while name != short and short in shared and (cut[k] == short or cut[k] in taken):
            number += 1
            cut[k] = short[: width and width - 1 - len(str(number))] + f"_{number}"
        taken.add(cut[k])
    return cut


def phylip(matrix: Array, labels: Sequence[str]) -> Iterator[str]:
    yield f"{len(labels):5}\n"
    for label, numbers in zip(labels, _number_rows(matrix, " "), strict=True):
        yield f"{label:{_PHYLIP_NAME}}{numbers}\n"


def nexus_names(names: Sequence[str]) -> list[str]:
    """NEXUS ignores case, so a name that differs from an earlier by case alone gets a number."""
    taken, seen, labels = {name.lower() for name in names}, set[str](), []
    for name in names:
        label, number = name, 1
        while label.lower() in (seen if number == 1 else taken):
            number += 1
            label = f"{name}.{number}"
        seen.add(label.lower())
        taken.add(label.lower())
        labels.append(label)
    return labels


def nexus(matrix: Array, names: Sequence[str]) -> Iterator[str]:
    labels = [
        name
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9.]*", name)
        else "'" + printable(name).replace("'", "''") + "'"
        for name in names
    ]
    yield f"#NEXUS\n\nBEGIN TAXA;\n  DIMENSIONS NTAX={len(names)};\n  TAXLABELS\n"
    yield from (f"    {label}\n" for label in labels)
    yield "  ;\nEND;\n\nBEGIN DISTANCES;\n  FORMAT TRIANGLE=BOTH DIAGONAL LABELS;\n  MATRIX\n"
    for label, numbers in zip(labels, _number_rows(matrix, " "), strict=True):
        yield f"    {label}{numbers}\n"
    yield "  ;\nEND;\n"
