"""The job of `check`: read once, then run each test."""

from collections.abc import Sequence
from itertools import chain

from mlplql.checks import from_counts
from mlplql.checks.homogeneity import Symbols, homogeneity_test
from mlplql.checks.verdict import Draws
from mlplql.counts.inputs import STORED, count_content
from mlplql.counts.pieces import Pieces
from mlplql.counts.tally import Tally, merge
from mlplql.errors import DataError
from mlplql.fitting import check_width, model_states
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.models.definition import Definition
from mlplql.readers.content import Content
from mlplql.readers.options import ReadOptions
from mlplql.readers.sequences import recognise
from mlplql.readers.sources import Source
from mlplql.report.machine import Record

TESTS = ("fit", "memory", "homogeneity-records", "homogeneity-along", "variance")


def read_for_checks(
    sources: Sequence[Source], definition: Definition, options: ReadOptions
) -> tuple[Tally, Symbols | None]:
    """The symbols too, unless the input is counts."""
    width, contents = definition.memory + 2, (Content(source, options) for source in sources)
    first = next(contents)
    if recognise(first) in STORED:
        tally = merge((count_content(c, width) for c in chain([first], contents)), options)
        check_width(tally, [Method("ml", 0, definition.memory)])
        return tally, None
    pieces = Pieces(chain([first], contents), options)
    states, _ = model_states(pieces.found, definition, options)
    symbols = Symbols.kept(pieces.coded(states), len(states))
    stack = symbols.windows(symbols.edges[:-1], symbols.edges[1:], width, separate=False)
    return pieces.found._replace(
        states=states, stack=stack, readings=tuple(pieces.readings)
    ), symbols


def refuse_both_strands(tally: Tally) -> None:
    if tally.treatment.both_strands:
        raise DataError(
            f"{tally.where}: with --both-strands the data counts twice, which voids tests and "
            "criteria; use one strand"
        )


def run_tests(
    names: Sequence[str],
    estimator: Estimator,
    tally: Tally,
    symbols: Symbols | None,
    parts: int,
    draws: Draws,
) -> list[Record]:
    counts, definition = tally.stack, estimator.layout.definition
    tests = {
        "fit": lambda: from_counts.fit_test(estimator, counts, draws),
        "memory": lambda: from_counts.memory_test(counts, definition.order, draws),
        "homogeneity-records": lambda: homogeneity_test(symbols, definition.memory, None, draws),
        "homogeneity-along": lambda: homogeneity_test(symbols, definition.memory, parts, draws),
        "variance": lambda: from_counts.variance_test(estimator, counts, draws),
    }
    return [tests[name]() | {"model": definition.name} for name in names]
