"""`check`: read once, then run each test."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

from mlplql.checks.block_lengths import growth_with_length
from mlplql.checks.from_counts import fit_test, memory_test, variance_test
from mlplql.checks.homogeneity import homogeneity_test
from mlplql.checks.hypothesis_test import Draws, HypothesisTest
from mlplql.counts.inputs import count_content
from mlplql.counts.pieces import Pieces
from mlplql.counts.stack import CountStack
from mlplql.counts.symbols import Symbols
from mlplql.counts.tally import Tally, merge
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML
from mlplql.inference.preparation import check_one_strand, check_width, model_states, prepare
from mlplql.inference.settings import USUAL_BLOCKS, Settings
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.opening import STORED, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.text import unknown

_BLOCK_CELLS = 2**18
TESTS = ("fit", "memory", "homogeneity-records", "homogeneity-along", "variance")


class CheckRequest(NamedTuple):
    """No `tests` means all. Of the settings, `fixed`, `replicates` and `seed` apply."""

    inputs: Inputs
    model: str | Definition = "saturated"
    order: int | None = None
    tests: Sequence[str] = ()
    parts: int = 4
    settings: Settings = Settings(replicates=999)
    compute: Compute = ONE_THREAD


class CheckResult(NamedTuple):
    model: str
    tally: Tally
    tests: list[HypothesisTest]
    notes: list[Note]


def run(request: CheckRequest, monitor: Monitor = SILENT) -> CheckResult:
    """Count the inputs, fit the model by ML, and make each of the tests asked for."""
    if request.compute.scheduler:
        raise UsageError(
            "check reads the sequences here; for a cluster, give it the result of `count "
            f"{opt.scheduler}`"
        )
    for name in request.tests:
        if name not in TESTS:
            raise UsageError(f"{opt.tests}: {unknown('test', name, TESTS)}")
    definition = resolve_model(request.model, request.order).require_chain("check")
    settings = request.settings.checked()._replace(derived="none")
    options = request.inputs.expecting(definition.states.names).options
    with watched(request.inputs, monitor) as sources:
        by_symbol = any(name.startswith("homogeneity") for name in request.tests or TESTS)
        tally, symbols = _read(sources, definition, options, by_symbol or not options.weight)
    tally.require_observed("check")
    check_one_strand(tally)
    tally, notes = prepare(tally, definition, options)

    estimator, counts = Estimator(definition, tally.states, settings), tally.stack
    memory, draws = definition.memory, Draws(settings.replicates, settings.seed)
    tests: dict[str, Callable[[], HypothesisTest]] = {
        "fit": lambda: fit_test(estimator, counts, draws),
        "memory": lambda: memory_test(counts, definition.order, draws),
        "homogeneity-records": lambda: homogeneity_test(symbols, memory, None, draws),
        "homogeneity-along": lambda: homogeneity_test(symbols, memory, request.parts, draws),
        "variance": lambda: _variance(
            estimator, counts, None if options.weight else symbols, draws
        ),
    }
    results = [tests[name]() for name in request.tests or TESTS]
    return CheckResult(definition.name, tally, results, notes)


def _variance(
    estimator: Estimator, counts: CountStack, symbols: Symbols | None, draws: Draws
) -> HypothesisTest:
    """Robust errors see a few symbols back; blocks show what lies beyond."""
    test, width = variance_test(estimator, counts, draws), estimator.layout.memory + 1
    if symbols is None or counts.size**width > _BLOCK_CELLS:
        return test
    return test._replace(
        by_block_length=growth_with_length(
            estimator, symbols.stretches(width, USUAL_BLOCKS, symbols.edges[[0, -1]])
        )
    )


def _read(
    sources: Sequence[Source], definition: Definition, options: ReadOptions, keep_symbols: bool
) -> tuple[Tally, Symbols | None]:
    """The symbols too, if they are wanted and the input is no counts."""
    width, contents = definition.memory + 2, (Content(source, options) for source in sources)
    first = next(contents)
    if recognise(first) in STORED or not keep_symbols:
        tally = merge((count_content(c, width) for c in chain([first], contents)), options)
        check_width(tally, [ML._replace(memory=definition.memory)])
        return tally, None
    pieces = Pieces(chain([first], contents), options)
    states = model_states(pieces.found, definition, options)
    symbols = Symbols.kept(pieces.coded(states), len(states))
    stack = symbols.windows(symbols.edges[:-1], symbols.edges[1:], width, separate=False)
    tally = pieces.found._replace(states=states, stack=stack, readings=tuple(pieces.readings))
    return tally, symbols
