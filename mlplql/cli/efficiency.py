"""mlplql efficiency"""

from typing import Any

import click

from mlplql.cli import options, theory
from mlplql.errors import refuse


@click.command(
    "efficiency",
    epilog="""\b
Examples:
  mlplql efficiency -m three-state --at alpha=0.21,beta=0.55 --target-se 0.01
  mlplql efficiency -m reflecting-walk --states 1..6 --vary p=0.1:0.9:41 \\
      --plot walk.png""",
)
@options.model
@options.order
@options.method("all")
@options.at
@theory.vary
@options.fix
@options.focus
@options.passage_times
@click.option(
    "--target-se",
    metavar="SE|NAME=SE,...",
    multiple=True,
    help="Also give the length that this error takes.",
)
@options.states
@options.writing()
@options.plot
def command(**given: Any) -> None:
    """How precise is each method at a parameter point, if the model holds?

    sd is the limit standard deviation times sqrt(n); efficiency is var(ML) / var(method).
    """
    from mlplql.inference.estimator import Estimator
    from mlplql.inference.methods import parse_methods
    from mlplql.report import theory_output
    from mlplql.report.messages import write_notes
    from mlplql.report.output import open_output
    from mlplql.report.terminal import Table
    from mlplql.theory.efficiency import efficiency_records

    form = theory.check_files(given)
    definition, layout = theory.model_and_truth(given)
    definition.require_chain("efficiency")
    methods, settings = parse_methods(given["methods"], definition.memory), options.settings(given)
    estimator = Estimator(definition, layout.states, settings)
    grid = theory.grid(given, layout, dict(settings.fixed))
    named = options.point(
        [t if "=" in t else f"*={t}" for item in given["target_se"] for t in item.split(",")],
        "--target-se",
    )
    targets = {name.strip("*"): value for name, value in named.items()}
    refuse(
        {
            "--target-se must be above 0": any(value < 1e-100 for value in targets.values()),
            "every parameter is fixed": not estimator.free,
        }
    )
    records = list(efficiency_records(estimator, grid, methods, targets))
    varied, focus = list(grid.axes), list(settings.focus)

    def report() -> list[str | Table]:
        where = (
            f"at {theory_output.point_text(records[0]['at'])}"
            if not varied
            else f"on {len(layout.states)} states"
        )
        keys = ["sd", "efficiency", *["length"] * bool(targets)]
        return [
            f"Model {definition.name} {where}",
            "sd is times sqrt(n); eff. is var(ML) / var(method)",
            theory_output.side_by_side(
                records, len(methods), varied, focus, ["value"] * (not varied), keys
            ),
        ]

    with open_output(given["output"]) as output:
        if given["plot"]:
            from mlplql.report.theory_plot import theory_plot

            theory_plot(given["plot"], records, grid.axes, focus, "efficiency", "efficiency for")
        theory_output.write_results(output, form, records, [], report)
    write_notes(theory_output.gathered_notes(records, len(methods)), quiet=given["quiet"])
