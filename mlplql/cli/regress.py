"""mlplql regress"""

from typing import TYPE_CHECKING, Any

import click

from mlplql.cli import options
from mlplql.errors import DataError, UsageError, refuse

if TYPE_CHECKING:
    from mlplql.models.definition import Definition
    from mlplql.readers.long_table import Frame
    from mlplql.readers.options import ReadOptions
    from mlplql.regression.design import Covariate


@click.command(
    "regress",
    epilog="""\b
Examples:
  mlplql regress panel.csv --column state --id subject --covariates age,sex \\
      --model three-state --method all --predict age=50,sex=f""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@options.model
@options.method("ml")
@options.covariates
@click.option(
    "--predict",
    metavar="NAME=VALUE,...",
    multiple=True,
    help="Also give the matrix at these covariates.",
)
@options.fix
@options.own_focus("the coefficients and, with --predict, P[a,b]")
@options.level
@click.option(
    "--se",
    type=options.Choice(("model", "robust", "cluster")),
    default="model",
    help="Default: model for ml; QL and PL always get a sandwich.",
)
@click.option(
    "--lags", type=click.IntRange(0), metavar="N", help="Take the sandwich over this many lags."
)
@options.table_options
@options.coding
@options.writing()
@options.plot
@options.strict
def command(**given: Any) -> int:
    """How do the transitions depend on covariates?

    The table has one row for each subject and time. The covariates of a row govern the step into
    that row.
    """
    paths = options.input_paths(given["files"])
    form = options.chosen_format(given["form"], given["output"])
    refuse(
        {
            "regress takes one table": len(paths) > 1,
            "--se cluster takes no --lags": given["se"] == "cluster" and given["lags"] is not None,
            "regress needs --column, the column of states": not given["column"],
        }
    )

    import numpy as np

    from mlplql.cli.results import finish
    from mlplql.counts.tally import places_in
    from mlplql.inference.methods import parse_methods
    from mlplql.models.registry import find_definition
    from mlplql.models.states import match_states
    from mlplql.regression.design import Steps, collinear, design_matrix, design_row
    from mlplql.regression.fitting import Regression
    from mlplql.regression.links import make_link
    from mlplql.report.figures import check_plot
    from mlplql.report.output import check_output
    from mlplql.report.terminal import read_line
    from mlplql.text import counted, listing

    definition, methods = find_definition(given["model"]), parse_methods(given["methods"])
    refuse(
        {
            "with covariates the methods are ml, ql and pl": any(
                len(method.name) > 2 for method in methods
            )
        }
    )
    reading, settings = (
        options.read_options(given, definition.states.names),
        options.settings(given),
    )
    check_output(given["output"], options.files_read(given, paths))
    check_plot(given["plot"], given["output"], options.files_read(given, paths))
    frame, covariates, notes = read_table(paths[0], definition, reading, given, states=True)
    states = match_states(definition, tuple(frame.coder.ordered_states()), reading, frame.name)
    places = places_in(states, frame.coder.states, reading, frame.name)
    codes = np.array([*places, len(states)]).take(frame.codes, mode="clip")
    steps = Steps.of(codes, len(states), frame.subjects, design_matrix(covariates, len(codes)))
    if not len(steps.start):
        raise DataError(
            f"{frame.name}: no transitions to fit ({counted(steps.dropped, 'step')} dropped for "
            "missing values)"
        )
    columns = [column for covariate in covariates for column in covariate.columns]
    notes += [f"{counted(steps.dropped, 'step')} dropped for a missing state or covariate"] * bool(
        steps.dropped
    )
    notes += [] if definition.covariates else collinear(steps.x, columns)
    points = [options.assignments([text], "--predict", "age=50,sex=f") for text in given["predict"]]
    link = make_link(definition, states, columns, steps.x, settings.fixed)
    regression = Regression(
        link, steps, states, settings, given["lags"], [design_row(covariates, at) for at in points]
    )
    shared: dict[str, Any] = {
        "schema": "mlplql.regress/1",
        "model": definition.name,
        "states": list(states),
        "covariates": columns,
        "subjects": len(np.unique(steps.subject)),
        "transitions": len(steps.start),
        "skipped": steps.dropped,
        "predict": points,
        "inputs": [frame.reading.described()],
    }
    records = [shared | r | {"notes": notes + r["notes"]} for r in regression.records(methods)]
    heading = [
        read_line(frame.name, frame.reading.format),
        f"{counted(shared['subjects'], 'subject')}, "
        f"{counted(len(steps.start), 'transition')}, {steps.dropped:,} dropped",
        f"Model {definition.name} on the states {listing(states, 24)}"
        + ", with a logit link" * (not definition.covariates),
        "Errors: "
        + ", ".join(f"{record['method'].upper()} {record['se_kind']}" for record in records),
        *(
            f"P{k if k > 1 else ''} is the matrix at {text}"
            for k, text in enumerate(given["predict"], 1)
        ),
    ]
    return finish(given, form, heading, records)


def read_table(
    path: str,
    definition: "Definition",
    reading: "ReadOptions",
    given: dict[str, Any],
    *,
    states: bool,
) -> "tuple[Frame, list[Covariate], list[str]]":
    """The table with its covariates, and notes. Without `states` it is a design to simulate on."""
    from mlplql.cli.inputs import watched
    from mlplql.readers.content import Content
    from mlplql.readers.long_table import read_frame
    from mlplql.regression.design import read_covariates

    names, factors = map(options.split_commas, (given["covariates"], given["factors"]))
    if definition.covariates and names and sorted(names) != sorted(definition.covariates):
        raise UsageError(f"{definition.name} declares its own covariates; leave out --covariates")
    names = list(definition.covariates or dict.fromkeys(names + factors))
    refuse(
        {
            "--covariates: a name is empty": "" in names,
            "the column of states cannot be a covariate": states and reading.column in names,
            "--design needs --covariates": not (states or names),
        }
    )
    with watched([path], quiet=given["quiet"]) as (source,):
        frame = read_frame(
            Content(source, reading if states else reading._replace(column=names[0])),
            names,
            states=states,
        )
    covariates, notes = read_covariates(frame, factors, reading)
    for covariate in covariates if definition.covariates else ():
        if covariate.values.shape[1] != 1:
            raise DataError(
                f"{frame.name}: a model file takes numbers and two-level factors, which "
                f"{covariate.name} is not"
            )
    return frame, covariates, [*frame.reading.notes, *notes]
