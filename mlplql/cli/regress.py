"""mlplql regress"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.cli.command import command

if TYPE_CHECKING:
    from mlplql.inference.settings import Settings
    from mlplql.jobs.inputs import Inputs
    from mlplql.output.writer import Destination

_EXAMPLES = """
  mlplql regress panel.csv --column state --id subject --covariates age,sex \\
      --model three-state --method all --predict age=50,sex=f"""


@command("regress", _EXAMPLES, "[FILE]")
def run_command(
    inputs: "Inputs",
    model: str,
    order: int | None,
    by: str | None,
    methods: Sequence[str],
    covariates: Sequence[str],
    factors: Sequence[str],
    predict: Sequence[dict[str, str]],
    lags: int | None,
    settings: "Settings",
    destination: "Destination",
    strict: bool,
) -> int:
    """How do the transitions depend on covariates?

    The table has one row for each subject and time, and the covariates of a row govern the step
    into that row. With --wide or paths it has one row for each subject. With --continuous a
    row's covariates hold until the next row.
    """
    from mlplql.jobs.regress import RegressRequest, run
    from mlplql.output.fit import write_fits

    if settings.continuous:
        from mlplql.jobs.regress_rates import run

    request = RegressRequest(
        inputs, model, methods, covariates, factors, predict, lags, settings, order, by
    )
    with destination.open() as writer:
        results = run(request, writer.monitor)
        write_fits(writer, results)
    return 3 if any(result.failed(strict=strict) for result in results) else 0
