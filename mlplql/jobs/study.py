"""`study`: the methods at a finite length, by Monte Carlo."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mlplql.chain.sampler import chosen_seed
from mlplql.errors import UsageError
from mlplql.forks import Forks
from mlplql.inference.methods import methods_for
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.inputs import ONE_THREAD, Compute, workers
from mlplql.jobs.model_pair import ModelPair
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.points import chain_at
from mlplql.options.mentions import opt
from mlplql.theory.study import Study, StudyResult, run_study


class StudyRequest(NamedTuple):
    """No `methods` means all that the model has, and no `seed` a fresh one."""

    models: ModelPair
    at: Mapping[str, float]
    methods: Sequence[str] = ()
    length: int = 1000
    records: int = 1
    seed: int | None = None
    settings: Settings = Settings()
    compute: Compute = ONE_THREAD


def run(request: StudyRequest, monitor: Monitor = SILENT) -> list[StudyResult]:
    """One result for each method."""
    definition, truth = request.models.resolved()
    methods = methods_for(definition, request.methods, "all")
    seed = chosen_seed(request.seed)
    settings = request.settings.checked()._replace(derived="none", seed=seed).for_model(definition)
    check_offered(settings.se, "study")
    at, model_holds = dict(request.at), False
    if not request.models.truth:
        at = dict(settings.fixed) | at
        model_holds = all(at[name] == value for name, value in settings.fixed.items())
    matrix, start = chain_at(truth, at, request.length)
    shortest = max(truth.memory, *(method.width for method in methods))
    if request.length < shortest:
        raise UsageError(f"{opt.length} must be at least {shortest} here")
    study = Study(
        definition=definition,
        states=truth.states,
        settings=settings,
        methods=methods,
        truth=truth.definition.name,
        at=at,
        matrix=matrix,
        start=start,
        model_holds=model_holds,
        length=request.length,
        records=request.records,
    )
    with (
        workers(request.compute, monitor, Forks) as pool,
        monitor.progress("Replicates", settings.replicates) as advance,
    ):
        return run_study(study, pool, advance)
