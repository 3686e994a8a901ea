"""Each rule of `detect` does what the examples in its docstring say."""

import inspect
import pkgutil
import re
from importlib import import_module

import numpy as np
import pytest

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers import detect
from mlplql.readers.detect.evidence import hint, no_sense, proof, weigh
from mlplql.readers.detect.heading_order import Headings
from mlplql.readers.detect.long_columns import Long
from mlplql.readers.detect.paths import Split, possible_splits
from mlplql.readers.detect.separators import Marked, marked
from mlplql.readers.detect.text_lines import Lines
from mlplql.readers.detect.text_unit import Words
from mlplql.readers.detect.time_spellings import readings_of
from mlplql.readers.detect.totals import Labelled
from mlplql.readers.detect.wide_columns import Wide
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import Row
from mlplql.report.messages.wording import warnings_of

EXAMPLE = re.compile(r"^(proves|hints|notes|silent|refuses|for|against)  +(.*)$", re.MULTILINE)
SAMPLE_OF = {
    Split: lambda lines: possible_splits(lines)[0],
    Marked: marked,
    Lines: lambda lines: Lines(lines, ReadOptions()),
    Words: lambda lines: Words.of(lines, ReadOptions()),
    list[Row]: lambda lines: [line.split(",") for line in lines],
    list[str]: list,
    Labelled: lambda lines: Labelled(
        lines[0].split(",")[1:],
        [line.split(",")[0] for line in lines[1:]],
        np.array([line.split(",")[1:] for line in lines[1:]], float),
    ),
    Wide: lambda lines: Wide.of(lines[0].split(","), [line.split(",") for line in lines[1:]], ()),
    Long: lambda lines: Long(lines[0].split(","), [line.split(",") for line in lines[1:]], 1),
    Headings: lambda lines: Headings(lines, readings_of(lines, ReadOptions())[0]),
}


def examples():
    for module in pkgutil.iter_modules(detect.__path__):
        own = import_module(f"{detect.__name__}.{module.name}")
        for name, rule in inspect.getmembers(own, inspect.isfunction):
            if rule.__module__ == own.__name__:
                for outcome, text in EXAMPLE.findall(inspect.getdoc(rule) or ""):
                    yield pytest.param(rule, text.split(" ⏎ "), outcome, id=f"{name}-{outcome}")


def outcome_of(found):
    if isinstance(found, bool):
        return "for" if found else "against"
    if found is None:
        return "silent"
    if found.proven or found.refusal:
        return "proves" if found.proven else "refuses"
    return "hints" if warnings_of([found.note]) else "notes"


@pytest.mark.parametrize(("rule", "lines", "outcome"), list(examples()))
def test_example(rule, lines, outcome):
    kind = next(iter(inspect.signature(rule).parameters.values())).annotation
    assert outcome_of(rule(SAMPLE_OF[kind](lines))) == outcome


def test_the_four_steps():
    doubt, taken, warned = Note("a"), Note("b"), Note("c")
    proved, senseless = proof("other", taken, warned), no_sense("say --this")
    assert weigh("literal", [proved], name="f", said="said") == ("said", ())
    assert weigh("literal", [None, hint(doubt), proved], name="f") == ("other", (taken,))
    assert weigh("literal", [hint(doubt), hint(taken)], name="f") == ("literal", (doubt,))
    assert weigh("literal", [proved], name="f", literal=True) == ("literal", (warned,))
    assert weigh("literal", [hint(doubt), senseless], name="f", literal=True) == ("literal", ())
    with pytest.raises(DataError, match="f: say --this"):
        weigh("literal", [senseless, proved], name="f")
