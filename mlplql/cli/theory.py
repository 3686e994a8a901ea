"""What `efficiency`, `least-false` and `study` share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from mlplql.cli import options
from mlplql.errors import UsageError, refuse

if TYPE_CHECKING:
    from mlplql.models.definition import Definition
    from mlplql.models.layout import Layout
    from mlplql.theory.grid import Grid

vary = click.option(
    "--vary", metavar="NAME=LOW:HIGH:STEPS", multiple=True,
    help="Once for curves, twice for contours. --at may use the name.",
)  # fmt: skip


def truth(*, required: bool) -> Callable[[options.F], options.F]:
    return click.option(
        "--truth",
        metavar="NAME|FILE.yaml",
        required=required,
        help="The true model, to which --at belongs.",
    )


def check_files(given: dict[str, Any]) -> str:
    """Returns the format."""
    from mlplql.report.figures import check_plot
    from mlplql.report.output import check_output

    refuse({"--plot needs --vary": given.get("plot") and not given["vary"]})
    check_output(given["output"], options.files_read(given))
    check_plot(given.get("plot"), given["output"], options.files_read(given))
    return options.chosen_format(given["form"], given["output"])


def model_and_truth(given: dict[str, Any]) -> "tuple[Definition, Layout]":
    """The model to fit, and the true model's layout. They share their states."""
    from mlplql.models.layout import Layout
    from mlplql.models.registry import find_definition
    from mlplql.models.states import check_listed, default_states

    definition = options.definition(given)
    true = find_definition(given["truth"]) if given.get("truth") else definition
    rules = [rule.states.names for rule in (true, definition) if rule.states.names]
    listed = options.listed_states(given["states"]) or (rules[0] if rules else None)
    if len(set(rules)) > 1 and given["states"] is None:
        raise UsageError(
            f"{true.name} and {definition.name} list other states, or in another order; --states "
            "pairs them by position"
        )
    sized = true if true.states.least == true.states.most else definition
    states = default_states(sized, listed)
    for one in (true, definition):
        if not one.states.least <= len(states) <= one.states.most and given["states"] is None:
            raise UsageError(f"{true.name} and {definition.name} have different numbers of states")
        check_listed(one, states)
    return definition, Layout(true, states)


def grid(given: dict[str, Any], layout: "Layout", fixed: dict[str, float]) -> "Grid":
    from mlplql.theory.grid import make_grid

    at = options.assignments(given["at"], "--at", "alpha=0.03,beta=0.04")
    return make_grid(layout, at, options.assignments(given["vary"], "--vary", "p=0.1:0.9:9"), fixed)
