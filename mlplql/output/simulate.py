"""Writing the results of `simulate`."""

import io
from collections.abc import Iterator

import numpy as np

from mlplql.jobs.simulate import SimulatedGrid, SimulatedSequences, SimulatedTable, SimulateRequest
from mlplql.report.machine.formats import SEPARATORS
from mlplql.report.machine.lines import delimited_line
from mlplql.report.machine.spelling import Speller
from mlplql.text import printable

_VALUES_SHOWN = 160  # characters; a longer point is left out of the headers


def sequence_formats(states: tuple[str, ...]) -> tuple[str, str]:
    """The default comes first."""
    is_dna = sorted(states) in (list("ACGT"), list("ACGU"))
    return ("fasta", "plain") if is_dna else ("plain", "fasta")


def sequence_bytes(
    request: SimulateRequest, drawn: SimulatedSequences, form: str
) -> Iterator[bytes]:
    speller = Speller(drawn.states, form)
    values = ",".join(f"{name}={value:.15g}" for name, value in request.at.items())
    source = f"{'chain' if request.chain else 'model'}={drawn.model}"
    parts = source, values if len(values) <= _VALUES_SHOWN else "", f"seed={request.seed}"
    label = printable(" ".join(filter(None, parts)))
    for number, blocks in enumerate(drawn.records, 1):
        yield from speller.record(f"simulated_{number} {label}", blocks)


def grid_bytes(drawn: SimulatedGrid, form: str) -> Iterator[bytes]:
    if form == "npy":
        np.save(file := io.BytesIO(), drawn.cells)
        yield file.getvalue()
        return
    speller = Speller(drawn.states, form)
    for row in drawn.cells:
        yield from speller.record("", [row])


def table_bytes(drawn: SimulatedTable, form: str) -> Iterator[bytes]:
    yield delimited_line(drawn.columns, SEPARATORS[form]).encode()
    columns = (map(texts.__getitem__, places.tolist()) for texts, places in drawn.columns.values())
    for row in zip(*columns, strict=True):
        yield delimited_line(row, SEPARATORS[form]).encode()
