"""mlplql study"""

from typing import Any

import click

from mlplql.cli import options, theory
from mlplql.errors import refuse


@click.command(
    "study",
    epilog="""\b
Examples:
  mlplql study -m three-state --at alpha=0.21,beta=0.55 --length 500 --seed 1
  mlplql study -m symmetric --truth two-state --at alpha=0.1,beta=0.3 \\
      --length 5000 --se robust""",
)
@options.model
@options.order
@theory.truth(required=False)
@options.method("all", implied=True)
@options.at
@options.length
@options.records
@options.replicates(1000)
@options.seed
@options.fix
@options.focus
@options.level
@options.errors(("model", "robust"))
@options.equilibrium_start
@options.states
@options.writing()
@options.threads
@options.scheduler
def command(**given: Any) -> None:
    """How do the methods behave at this length? A Monte Carlo study.

    Every record starts in equilibrium. With --truth, `true` is the least false value.
    """

    from mlplql.chain.sampler import fresh_seed
    from mlplql.cli.inputs import workers
    from mlplql.inference.methods import methods_for
    from mlplql.models.points import chain_at
    from mlplql.report import theory_output
    from mlplql.report.messages import progress, write_notes
    from mlplql.report.output import open_output
    from mlplql.theory.study import Study, study_records

    form = theory.check_files(given)
    definition, truth = theory.model_and_truth(given)
    methods, at = (
        methods_for(definition, given["methods"], "all"),
        options.point(given["at"], "--at"),
    )
    settings = options.settings(given)._replace(derived="none").for_model(definition)
    if not given["truth"]:
        at = dict(settings.fixed) | at
    own = not given["truth"] and all(at[name] == value for name, value in settings.fixed.items())
    seed = fresh_seed() if given["seed"] is None else given["seed"]
    matrix, start = chain_at(truth, at, given["length"])
    study = Study(
        definition,
        truth.states,
        settings,
        methods,
        matrix,
        start,
        own,
        given["length"],
        given["records"],
        seed,
    )
    shortest = max(truth.memory, *(method.width for method in methods))
    refuse(
        {
            f"--length must be at least {shortest} here": study.length < shortest,
        }
    )
    with (
        workers(given) as pool,
        progress(
            "Replicates", given["replicates"], quiet=given["quiet"], in_bytes=False
        ) as advance,
    ):
        records = [
            r | {"truth": truth.definition.name}
            for r in study_records(study, at, given["replicates"], pool, advance)
        ]
    with open_output(given["output"]) as output:
        shared = ["replicates", "statuses", "transitions", "seed", "truth"]
        theory_output.write_results(
            output,
            form,
            records,
            shared,
            lambda: theory_output.study_report(records, given["truth"]),
        )
    write_notes(theory_output.gathered_notes(records, len(methods)), quiet=given["quiet"])
