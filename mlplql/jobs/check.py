"""`check`: read once, then run each test."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from mlplql.checks.block_lengths import growth_with_length
from mlplql.checks.endings import endings_in
from mlplql.checks.from_counts import fit_test, memory_test, variance_test
from mlplql.checks.homogeneity import TESTED_WHOLE, homogeneity_test
from mlplql.checks.hypothesis_test import Draws, HypothesisTest
from mlplql.checks.steps import steps_test
from mlplql.counts.inputs import count_content
from mlplql.counts.pieces import Pieces
from mlplql.counts.sample import holds_a_panel
from mlplql.counts.symbols import Symbols
from mlplql.counts.tally import Tally, merge
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML
from mlplql.inference.preparation import check_one_strand, check_width, model_states, prepare
from mlplql.inference.settings import USUAL_BLOCKS, Settings
from mlplql.jobs.grouping import each_group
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
ON_REQUEST = ("steps",)


class CheckRequest(NamedTuple):
    """No `tests` means those of TESTS. `with_steps` adds that test to any, as a plot needs it.

    Of the settings, `fixed`, `absorbing`, `steps`, `replicates` and `seed` apply.
    """

    inputs: Inputs
    model: str | Definition = "saturated"
    order: int | None = None
    tests: Sequence[str] = ()
    parts: int = 4
    settings: Settings = Settings(replicates=999)
    compute: Compute = ONE_THREAD
    by: str | None = None
    with_steps: bool = False


class CheckResult(NamedTuple):
    model: str
    tally: Tally
    tests: list[HypothesisTest]
    notes: list[Note]
    group: str | None = None


def run(request: CheckRequest, monitor: Monitor = SILENT) -> list[CheckResult]:
    """Fit the model by ML, and make each of the tests asked for; with `by`, in each group."""
    if request.compute.scheduler:
        raise UsageError(
            "check reads the sequences here; for a cluster, give it the result of `count "
            f"{opt.scheduler}`"
        )
    for name in request.tests:
        if name not in TESTS + ON_REQUEST:
            raise UsageError(f"{opt.tests}: {unknown('test', name, TESTS + ON_REQUEST)}")
    definition = resolve_model(request.model, request.order).require_chain("check")
    request.settings.checked()
    names = list(request.tests or TESTS)
    if (request.with_steps or request.settings.steps) and "steps" not in names:
        names.append("steps")
    inputs = request.inputs.expecting(definition.states.names)
    return [
        _check(request._replace(inputs=own, tests=names), definition, monitor)._replace(group=group)
        for group, own in each_group(inputs, request.by, definition.memory, monitor).items()
    ]


def _check(request: CheckRequest, definition: Definition, monitor: Monitor) -> CheckResult:
    options, settings = request.inputs.options, request.settings
    with watched(request.inputs, monitor) as sources:
        by_symbol = any(name.startswith(("homogeneity", "steps")) for name in request.tests)
        tally, symbols = _read(sources, definition, options, by_symbol or not options.weight)
    tally.require_observed("check")
    check_one_strand(tally)
    tally, notes = prepare(tally, definition, options)

    estimator = Estimator(definition, tally.states, settings._replace(derived="none", steps=()))
    counts, memory = tally.stack, definition.memory
    is_panel = all(holds_a_panel(reading.alphabet, options) for reading in tally.readings)

    @cache
    def in_no_order() -> Symbols | None:
        """For what takes a part of a panel, or cuts blocks across its records."""
        return symbols.shuffled() if symbols and is_panel else symbols

    def records() -> Symbols | None:
        return in_no_order() if symbols and len(symbols.codes) > TESTED_WHOLE else symbols

    def variance() -> HypothesisTest:
        """Robust errors see a few symbols back; blocks show what lies beyond."""
        test, own = variance_test(estimator, counts, draws), in_no_order()
        if own is None or options.weight or counts.size ** (memory + 1) > _BLOCK_CELLS:
            return test
        inputs = np.cumsum([0, *(reading.records for reading in tally.readings)])
        edges = own.edges[[0, -1] if is_panel else inputs]
        stretches = own.stretches(memory + 1, USUAL_BLOCKS, edges)
        return test._replace(by_block_length=growth_with_length(estimator, stretches))

    endings = None if (own := records()) is None else endings_in(own, memory)
    draws = Draws(settings.replicates, settings.seed, endings)
    tests: dict[str, Callable[[], HypothesisTest]] = {
        "fit": lambda: fit_test(estimator, counts, draws),
        "memory": lambda: memory_test(counts, definition.order, draws),
        "homogeneity-records": lambda: homogeneity_test(records(), memory, None, draws),
        "homogeneity-along": lambda: homogeneity_test(records(), memory, request.parts, draws),
        "variance": variance,
        "steps": lambda: steps_test(estimator, records(), settings.whole_steps, draws),
    }
    return CheckResult(definition.name, tally, [tests[name]() for name in request.tests], notes)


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
    return pieces.tally(states, symbols.pooled(width)), symbols
