"""Segments, phases and words, each beside the plain job that it builds on."""

import json
from collections.abc import Iterator
from pathlib import Path

import inputs
import numpy as np
from measure import MLPLQL, PYTHON, Row, agree, race

RUPTURES = """
import sys
import numpy as np
import ruptures
from scipy.special import xlogy

text = b"".join(open(sys.argv[1], "rb").read().split(b"\\n")[1:])
codes = np.frombuffer(text.translate(bytes.maketrans(b"ACGT", bytes(range(4)))), np.uint8)
cells = np.arange(1, len(codes)) * 1000 // len(codes) * 16 + codes[:-1] * 4 + codes[1:]


class Chain(ruptures.base.BaseCost):
    model, min_size = "chain", 1

    def fit(self, signal):
        self.signal, self.sums = signal, np.vstack([np.zeros(16), signal.cumsum(0)])
        return self

    def error(self, start, end):
        steps = (self.sums[end] - self.sums[start]).reshape(4, 4)
        return xlogy(visits := steps.sum(1), visits).sum() - xlogy(steps, steps).sum()


search = ruptures.Pelt(custom_cost=Chain(), min_size=1, jump=1)
ends = search.fit(np.bincount(cells).reshape(-1, 16)).predict(pen=float(sys.argv[2]))
print(*(end * len(codes) // 1000 for end in ends))
"""
PENALTY = 460


def parts(folder: Path) -> Iterator[Row]:
    name, genomes = inputs.ecoli(folder), inputs.genome(folder)
    (folder / "pelt.py").write_text(RUPTURES)
    ours, fit, theirs = race(
        folder,
        f"{MLPLQL} segment {name} -q -f json",
        f"{MLPLQL} fit {name} -q -f json",
        f"{PYTHON} pelt.py {name} {PENALTY}",
    )
    ends = [json.loads(line)["end"] for line in ours.output.splitlines()]
    agree(np.allclose(ends, np.array(theirs.output.split(), int), 0, 10_000), "the cuts")
    yield Row("`segment` of E. coli", "ruptures, on the same grid", ours, theirs)
    yield Row("`segment` of E. coli", "our `fit`", ours, fit)
    for job, ours_to_run, plain in (
        ("`words --width 8` of E. coli", f"words {name} --width 8", f"count {name} --width 8"),
        ("`count --phases 3` of the genomes", f"count {genomes} --phases 3", f"count {genomes}"),
        ("`fit --phases 3` of the genomes", f"fit {genomes} --phases 3", f"fit {genomes}"),
    ):
        timings = race(folder, *(f"{MLPLQL} {own} -q -o out.json" for own in (ours_to_run, plain)))
        yield Row(job, f"our `{plain.split()[0]}`", *timings)
