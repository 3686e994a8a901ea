"""mlplql least-false"""

from typing import Any

import click

from mlplql.cli import options, theory


@click.command(
    "least-false",
    epilog="""\b
Examples:
  mlplql least-false -m symmetric --truth two-state --at alpha=0.1,beta=0.3
  mlplql least-false -m symmetric --truth two-state --vary eps=0:0.15:16 \\
      --at alpha=0.2-eps,beta=0.2+eps --plot aims.png""",
)
@options.model
@options.order
@theory.truth(required=True)
@options.method("all")
@options.at
@theory.vary
@options.fix
@options.focus
@options.states
@options.writing()
@options.plot
def command(**given: Any) -> None:
    """What does each method aim at when the model is wrong?

    Gives the least false values, their divergence from the truth, and their standard deviation
    outside the model, times sqrt(n).
    """
    from mlplql.inference.estimator import Estimator
    from mlplql.inference.methods import parse_methods
    from mlplql.report import theory_output
    from mlplql.report.messages import write_notes
    from mlplql.report.output import open_output
    from mlplql.report.terminal import Table
    from mlplql.theory.least_false import least_false_records

    form = theory.check_files(given)
    definition, truth = theory.model_and_truth(given)
    for one in (definition, truth.definition):
        one.require_chain("least-false")
    methods = parse_methods(given["methods"], definition.memory)
    settings = options.settings(given)._replace(se="robust", memory=truth.memory)
    grid = theory.grid(given, truth, {})
    estimator = Estimator(definition, truth.states, settings)
    records = list(least_false_records(estimator, truth.definition.name, grid, methods))
    varied, focus = list(grid.axes), list(settings.focus)

    def report() -> list[str | Table]:
        where = f" at {theory_output.point_text(records[0]['at'])}" * (not varied)
        return [
            f"Model {definition.name}, when the truth is {truth.definition.name}{where}",
            "sd is outside the model, times sqrt(n)",
            theory_output.side_by_side(records, len(methods), varied, focus, [], ["value", "sd"]),
        ]

    with open_output(given["output"]) as output:
        if given["plot"]:
            from mlplql.report.theory_plot import theory_plot

            theory_plot(given["plot"], records, grid.axes, focus, "value", "least false")
        theory_output.write_results(
            output, form, records, ["divergence", "status", "truth"], report
        )
    write_notes(theory_output.gathered_notes(records, len(methods)), quiet=given["quiet"])
