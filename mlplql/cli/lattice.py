"""mlplql lattice"""

from typing import Any

import click

from mlplql.cli import options
from mlplql.errors import UsageError, refuse


@click.command(
    "lattice",
    epilog="""\b
Examples:
  mlplql lattice grid.txt --model ising --field
  mlplql lattice grid.npy --model threshold-gaussian --nugget --method all""",
)
@click.argument("files", nargs=-1, metavar="[FILE]")
@click.option(
    "-m", "--model", default="ising", metavar="NAME", help="ising (default) or threshold-gaussian."
)
@click.option(
    "--method",
    "methods",
    metavar="LIST",
    multiple=True,
    default=["all"],
    help="pl for ising; ql (pairwise) and ql5 (five sites) for the other. Default: all.",
)
@click.option("--field", is_flag=True, help="For ising: also fit a pull towards the second state.")
@click.option("--nugget", is_flag=True, help="For threshold-gaussian: also fit white noise.")
@click.option(
    "--max-lag",
    type=float,
    callback=options.amount,
    default=2.0,
    metavar="D",
    help="The longest distance in pairwise QL. Default: 2.",
)
@options.fix
@options.own_focus("the parameters")
@options.level
@click.option(
    "--se",
    "errors",
    type=options.Choice(("subsample", "robust", "bootstrap")),
    default="subsample",
    help="Default: subsample, for which robust is another name.",
)
@click.option(
    "--block", type=click.IntRange(4, 10**6), metavar="N", help="The side of a subsample."
)
@options.replicates(200)
@options.seed
@options.coding
@options.writing()
@options.plot
@options.threads
@options.strict
def command(**given: Any) -> int:
    """Fit a model to a binary grid: text with one row a line, or a .npy file."""
    paths = options.input_paths(given["files"])
    form = options.chosen_format(given["form"], given["output"])

    from mlplql.cli.inputs import watched
    from mlplql.cli.results import finish
    from mlplql.lattice.fitting import Errors, LatticeFit, fit_lattice
    from mlplql.lattice.models import lattice_model
    from mlplql.readers.grid import MISSING, read_grid
    from mlplql.report.figures import check_plot
    from mlplql.report.messages import progress
    from mlplql.report.output import check_output
    from mlplql.report.terminal import read_line
    from mlplql.text import counted, listing

    model, settings = lattice_model(given["model"]), options.settings(given)
    settings = settings._replace(se="bootstrap" if given["errors"] == "bootstrap" else "robust")
    asked = [name.lower().replace("ql2", "ql") for name in options.split_commas(given["methods"])]
    methods = list(
        dict.fromkeys(m for name in asked for m in (model.methods if name == "all" else [name]))
    )
    if set(methods) - set(model.methods):
        raise UsageError(
            f"{model.name} is fitted by {' or '.join(model.methods)}, as {model.why_not_others}"
        )
    optional = list(model.parameters)[-1]
    fixed = ({} if given[optional] else {optional: 0.0}) | model.checked(settings.fixed, "--fix")
    refuse(
        {
            "lattice takes one grid": len(paths) > 1,
            f"{model.name} takes --{optional} only": given[
                "nugget" if optional == "field" else "field"
            ],
            "--max-lag must be from 1 to 10": not 1 <= given["max_lag"] <= 10,
            "every parameter is fixed": len(fixed) == len(model.parameters),
        }
    )
    check_output(given["output"], paths)
    check_plot(given["plot"], given["output"], paths)
    with watched(paths, quiet=given["quiet"]) as (source,):
        cells, states, reading = read_grid(source, options.read_options(given))
    missing, records = int((cells == MISSING).sum()), []
    shared: dict[str, Any] = {
        "schema": "mlplql.lattice/1",
        "model": model.name,
        "states": list(states),
        "shape": list(cells.shape),
        "transitions": None,
        "skipped": missing,
        "inputs": [reading.described()],
    }
    with progress(
        "Bootstrap", given["replicates"] * len(methods), quiet=given["quiet"], in_bytes=False
    ) as advance:
        errors = Errors(
            given["block"],
            given["replicates"],
            given["seed"] or 0,
            options.thread_count(given),
            advance,
        )
        for method in methods:
            fit = LatticeFit(model, model.terms(method, given["max_lag"]), fixed)
            record = (
                shared | {"method": method} | fit_lattice(fit, cells, source.name, settings, errors)
            )
            unasked = optional not in settings.fixed
            record["notes"] = [
                *reading.notes,
                *(n for n in record["notes"] if not (unasked and n == f"held fixed: {optional}")),
            ]
            records.append(record)
    block = records[0]["block"]
    heading = [
        read_line(source.name, reading.format),
        f"{cells.shape[0]:,} x {cells.shape[1]:,} cells, {missing:,} missing, states "
        f"{listing(states)}",
        f"Model {model.name}; errors from "
        + (
            f"blocks of {block} x {block}"
            if block
            else counted(given["replicates"], "bootstrap grid")
        ),
    ]
    return finish(given, form, heading, records)
