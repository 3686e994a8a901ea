"""The job of `fit`, shared by the command and the Python API: counts in, result records out."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import chain
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, refuse
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import chi_square_tail, divergence, goodness
from mlplql.inference.methods import Method
from mlplql.inference.quantities import parse_focus
from mlplql.inference.results import NOT_CONVERGED, FitStack
from mlplql.inference.settings import Settings
from mlplql.models.definition import Definition
from mlplql.models.states import check_listed, match_states
from mlplql.readers.content import Reading
from mlplql.readers.options import ReadOptions
from mlplql.report.machine import Record
from mlplql.report.records import fit_columns
from mlplql.text import counted

if TYPE_CHECKING:
    from mlplql.inference.uncertainty.robust import Clusters


class FitPlan(NamedTuple):
    definition: Definition
    methods: list[Method]
    options: ReadOptions
    settings: Settings
    replicates: int = 1000
    seed: int = 0
    threads: int = 1

    @property
    def width(self) -> int:
        """Before the states are known, robust errors take them to be DNA's four."""
        return self.settings.width(self.methods, len(self.options.states or "ACGT"))

    def estimator(self, states: tuple[str, ...]) -> Estimator:
        return Estimator(self.definition, states, self.settings)

    def check(self) -> None:
        """Find the mistakes that need no data, before a long read."""
        settings = self.settings.checked()
        parse_focus(settings.focus)
        refuse(
            {
                "--equilibrium-start is for ml; QL has the equilibrium already, and PL "
                "conditions it away": settings.equilibrium_start
                and all(m.kind != "ml" for m in self.methods),
                "--memory may not be below the model's order": (settings.memory or 99)
                < self.definition.memory,
            }
        )
        rule, listed = self.definition.states, self.options.states
        if listed is not None:
            self.estimator(check_listed(self.definition, listed))
        elif rule.least == rule.most:
            # Names that depend on the data's symbols have to wait for them.
            plain = not any(parameter.subscripts for parameter in self.definition.parameters)
            Estimator(
                self.definition, rule.labels(rule.least), Settings(settings.fixed if plain else {})
            )


def check_width(tally: Tally, methods: Sequence[Method], settings: Settings | None = None) -> None:
    needs = {method.name: method.width for method in methods}
    if settings and settings.memory:
        needs[f"--memory {settings.memory}"] = settings.memory + 1
    for name, width in needs.items():
        if width > tally.stack.width:
            raise DataError(
                f"{tally.where}: {name} needs counts of "
                f"{'triples' if width == 3 else f'windows of {width} symbols'}, and these go "
                f"up to width {tally.stack.width}; give the sequences, or count them with --width "
                f"{width}"
            )
    if (
        settings
        and settings.equilibrium_start
        and not tally.stack.runs.any()
        and tally.stack.total(2).any()
    ):
        raise DataError(
            f"{tally.where}: --equilibrium-start needs the first states, which a table of counts "
            "lacks"
        )


def input_notes(readings: Sequence[Reading]) -> list[str]:
    return [f"{reading.name}: {note}" for reading in readings for note in reading.notes][:10]


def model_states(
    tally: Tally, definition: Definition, options: ReadOptions
) -> tuple[tuple[str, ...], list[str]]:
    """The data's states in the model's order, and notes on what that took for granted."""
    protein = any(reading.alphabet == "protein" for reading in tally.readings)
    options = options._replace(groups=options.groups or tally.treatment.groups)
    states = match_states(
        definition, tally.states, options, tally.where + " holds protein" * protein
    )
    notes = []
    if definition.states.ordered and not tally.chosen:
        notes.append(
            f"the states were taken to run from {states[0]} to {states[-1]}, as seen; "
            "if there are others, list them all with --states"
        )
    if tally.treatment.both_strands:
        notes.append(
            "both strands are counted, but the errors are those of one: it is the same data"
        )
    return states, notes


def check_transitions(tally: Tally, memory: int) -> None:
    stack = tally.stack
    if not stack.total(memory + 1)[0]:
        symbols, skipped = counted(int(stack.total(1)[0]), "symbol"), int(stack.skipped[0])
        raise DataError(
            f"{tally.where}: no transitions to fit ({symbols}, {skipped:,} skipped, read as "
            f"{tally.readings[0].format}); this chain needs {memory + 1} usable symbols in a row"
        )


def prepare(tally: Tally, definition: Definition, options: ReadOptions) -> tuple[Tally, list[str]]:
    """Pooled counts on the model's states, with notes."""
    check_transitions(tally, definition.memory)
    states, notes = model_states(tally, definition, options)
    if aligned := [reading.name for reading in tally.readings if reading.aligned]:
        notes.append(
            f"{aligned[0]} looks like an alignment; this reads along each sequence, and "
            "`mlplql distance` compares them site by site"
        )
    return tally.arranged(states, options), input_notes(tally.readings) + notes


def fit_pooled(
    tally: Tally,
    plan: FitPlan,
    clusters: "Sequence[Clusters] | None" = None,
    advance: Callable[[int], None] = lambda done: None,
) -> list[Record]:
    """For each method, a record of columns with one row."""
    check_width(tally, plan.methods, plan.settings)
    tally, notes = prepare(tally, plan.definition, plan.options)
    estimator, counts = plan.estimator(tally.states), tally.stack
    fits = {
        m: estimator.fit(counts, m, clusters=clusters[k] if clusters else None)
        for k, m in enumerate(plan.methods)
    }
    test = _goodness_of_fit(estimator, counts, fits)
    if clusters and (fewest := min(c.number for c in clusters)) < 30:
        notes.append(
            f"errors from only {fewest} records are rough; the intervals allow for it by "
            "Student's t"
        )
    failed = test and test["p_value"] is not None and test["p_value"] < 0.01
    if failed and plan.settings.se in ("model", "bootstrap"):
        notes.append(
            "the model does not fit, so these errors may mislead; use --se robust, and see "
            "`mlplql check`"
        )
    records = []
    for method, fit in fits.items():
        if plan.settings.se == "bootstrap":
            from mlplql.inference.uncertainty.bootstrap import bootstrap

            bootstrap(
                estimator, fit, counts, method, plan.replicates, plan.seed, plan.threads, advance
            )
        own = notes + plan.settings.notes() + _run_notes(counts, method, fit, plan.settings)
        record = fit_columns(estimator, method, fit, counts, own)
        records.append(
            record
            | {
                "goodness_of_fit": test,
                "inputs": [reading.described() for reading in tally.readings],
            }
        )
    return records


def _goodness_of_fit(
    estimator: Estimator, counts: CountStack, fits: dict[Method, FitStack]
) -> Record | None:
    """Always from the plain ML fit. There is no p-value where the counts are thin."""
    if estimator.free_rows or counts.copies > 1 or not estimator.layout.definition.is_chain:
        return None
    layout, settings = estimator.layout, estimator.settings
    fit = fits.get(ml := Method("ml", 0, layout.memory))
    if fit is None or settings.notes():
        plain = Estimator(
            layout.definition, layout.states, Settings(settings.fixed, derived="none")
        )
        plain.region = estimator.region
        fit = plain.fit(counts, ml, explain=False, likelihood_limits=False)
    if fit.status[0] >= NOT_CONVERGED:
        return None
    found = goodness(estimator, counts, fit)
    p_value = None if found.thin else chi_square_tail(found.statistic, found.df)
    return (
        {"statistic": found.statistic, "df": found.df, "p_value": p_value} if found.df > 0 else None
    )


def _run_notes(counts: CountStack, method: Method, fit: FitStack, settings: Settings) -> list[str]:
    """What many short runs mean for this fit."""
    counts, memory = counts.per_copy(), method.memory
    runs = int(counts.runs[0, memory + 1 :].sum())
    if runs < 20 or counts.total(memory + 1)[0] > 100 * runs:
        return []
    notes = ["for many short records, --se cluster is more exact than --se robust"] * (
        settings.se == "robust"
    )
    assumed = method.kind == "ql" or (method.kind == "ml" and settings.equilibrium_start)
    if assumed and np.isfinite(fit.matrix).all():
        starts = counts.starts(memory)
        expected = starts.sum() * chain.equilibrium(chain.lift(fit.matrix))
        if (expected > 0).all() and chi_square_tail(
            float(divergence(starts, expected)[0]), starts.size - 1
        ) < 1e-3:
            notes.append(
                "the runs are short and do not start in equilibrium, as this fit assumes; it may "
                "be biased"
            )
    return notes
