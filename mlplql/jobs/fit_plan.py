"""A request to `fit`, and what can be settled and checked of it before any data is read."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mlplql import chain, limits
from mlplql.counts.weights import Basis
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.matrix_errors import matrix_errors
from mlplql.inference.methods import Method, methods_for
from mlplql.inference.quantities import parse_focus
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import chain_errors, check_offered
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.models.states import check_listed
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.runs import Reading

# The numbers in a batch: enough to hide NumPy's overhead, few enough to stay small.
_BATCH_CELLS = 2**19
_BATCH_ROWS = 2048
_FOR_A_RATIO = 24  # its four numbers, and their text


class FitRequest(NamedTuple):
    """No `methods` means the model's usual one. Each of `lags` gets results of its own."""

    inputs: Inputs
    model: str | Definition = "saturated"
    order: int | None = None
    methods: Sequence[str] = ()
    settings: Settings = Settings()
    compute: Compute = ONE_THREAD
    lags: Sequence[int] = ()


class Cut(NamedTuple):
    """What gets a fit of its own. With nothing set, the inputs are pooled."""

    per_record: bool = False
    per_file: bool = False
    window: int | None = None
    step: int | None = None


def _suited_to(basis: Basis, request: FitRequest) -> FitRequest:
    """With the only kind of error that such counts allow."""
    if basis is Basis.OBSERVED:
        return request
    kind, asked = "cluster" if basis is Basis.SAMPLED else "none", request.settings.se
    if asked not in ("model", kind):
        why = (
            "sampling weights need errors by cluster"
            if kind == "cluster"
            else "amounts have no errors"
        )
        raise UsageError(f"{why}; leave out {opt.se(asked)}")
    options = request.inputs.options._replace(sampling_weights=True)
    inputs = request.inputs._replace(options=options)
    return request._replace(inputs=inputs, settings=request.settings._replace(se=kind))


def _check_lags(lags: Sequence[int], settings: Settings) -> None:
    if not all(1 <= lag <= limits.LAG for lag in lags) or len(lags) > limits.LAGS:
        raise UsageError(
            f"{opt.lag} takes up to {limits.LAGS} whole numbers from 1 to {limits.LAG:,}, as in 1,5"
        )
    if max(lags) > 1 and (settings.se in ("robust", "bootstrap") or settings.equilibrium_start):
        other = opt.equilibrium_start if settings.equilibrium_start else opt.se(settings.se)
        raise UsageError(
            f"{other} does not go with a {opt.lag} above 1, whose pairs overlap; leave it out"
        )


def check_phased(definition: Definition, methods: Sequence[Method]) -> None:
    """Raise a UsageError unless chains that take turns can be fitted so."""
    definition.require_chain(opt.phases)
    if any(method.kind != "ml" for method in methods):
        raise UsageError(
            f"{opt.phases} is for ml only, since QL and PL take every step to be alike"
        )


class FitPlan:
    def __init__(self, request: FitRequest, basis: Basis = Basis.OBSERVED) -> None:
        check_offered(request.settings.se, "fit")
        self.request = request
        if request.inputs.options.sampling_weights:
            basis = Basis.AMOUNTS if request.inputs.options.counts else Basis.SAMPLED
        self.basis, request = basis, _suited_to(basis, request)
        self.definition = definition = resolve_model(request.model, request.order)
        self.methods = methods_for(definition, request.methods, "ml")
        self.inputs = request.inputs.expecting(definition.states.names)
        self.options, self.compute = self.inputs.options, request.compute
        self.settings = request.settings.checked().for_model(definition)
        if self.settings.takes_turns:
            check_phased(definition, self.methods)
            self.settings = self.settings._replace(derived="phase")
        self.errors = chain_errors(self.settings)
        self._check()

    def _check(self) -> None:
        definition, settings = self.definition, self.settings
        parse_focus(settings.focus)
        if lags := self.request.lags:
            _check_lags(lags, settings._replace(lag=lags[0]).for_model(definition))
        if settings.equilibrium_start and all(method.kind != "ml" for method in self.methods):
            raise UsageError(
                f"{opt.equilibrium_start} is for ml; QL has the equilibrium already, and PL "
                "conditions it away"
            )
        if settings.memory is not None and settings.memory < definition.memory:
            raise UsageError(f"{opt.memory} may not be below the model's order")
        rule, listed = definition.states, self.options.states
        if listed is not None:
            self.estimator(check_listed(definition, listed))
        elif rule.least == rule.most:
            # Names that depend on the data's symbols have to wait for them.
            plain = not any(parameter.subscripts for parameter in definition.parameters)
            Estimator(
                definition, rule.labels(rule.least), Settings(settings.fixed if plain else {})
            )

    def at_lag(self, lag: int, se: str | None = None) -> "FitPlan":
        """The plan for one of the lags, perhaps with another kind of error."""
        settings = self.request.settings._replace(lag=lag, se=se or self.request.settings.se)
        return FitPlan(self.request._replace(settings=settings), self.basis)

    def in_phase(self, phase: int) -> "FitPlan":
        """The plan for one of the phases."""
        settings = self.request.settings._replace(phase=phase)
        return FitPlan(self.request._replace(settings=settings), self.basis)

    @property
    def width(self) -> Callable[[int], int]:
        """The widest window needed, by the number of states."""
        return partial(self.errors.width, self.methods)

    def estimator(self, states: tuple[str, ...]) -> Estimator:
        return Estimator(self.definition, states, self.settings)

    def batch_height(self, estimator: Estimator) -> int:
        """How many records or windows to fit together."""
        size = len(estimator.layout.states)
        width = self.width(size)
        each = estimator.layout.rows * size  # the numbers for one quantity: its gradient
        if not self.settings.covariance and all(map(estimator.takes_ratios, self.methods)):
            each = _FOR_A_RATIO
        cells = size**width + len(estimator.quantities) * each
        cells += self.errors.workspace(size, width)
        return max(1, min(_BATCH_ROWS, _BATCH_CELLS // cells))


def chain_result(
    estimator: Estimator,
    method: Method,
    fits: FitStack,
    details: ChainDetails,
    notes: Sequence[Note] = (),
    readings: Sequence[Reading] = (),
) -> FitResult:
    details = details._replace(requested=estimator.quantities.requested)
    if estimator.layout.definition.is_chain:
        details = details._replace(matrix_se=matrix_errors(estimator, fits))
    if estimator.settings.describe:
        from mlplql.chain.structure import communicating_classes

        details = details._replace(
            classes=[communicating_classes(chain.lift(m)) for m in fits.matrix]
        )
    if lag := estimator.settings.lag:
        from mlplql.inference.forecasts import slowest_timescales

        details = details._replace(timescales=slowest_timescales(fits.matrix[0], lag))
    return FitResult(
        model=estimator.layout.definition.name,
        method=method.name,
        states=estimator.layout.states,
        settings=estimator.settings,
        fits=fits,
        transitions=details.seen.total(method.memory + 1),
        skipped=details.seen.skipped,
        notes=notes,
        readings=readings,
        details=details,
    )
