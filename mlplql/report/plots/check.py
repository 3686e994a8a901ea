"""The plot of `check`: what the data shows after some steps, against what the chain forecasts."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.checks.hypothesis_test import HypothesisTest
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style, panel_grid

_PANELS = 12


def check_plot(
    canvas: Canvas, tests: Sequence[tuple[str | None, Sequence[str], HypothesisTest]]
) -> None:
    """A panel for each state, from the test of steps of each (group, states, test).

    For a panel of records it has the state's share over time. For other data it has the chance of
    being in the state again, n steps after being there.
    """
    states = list(dict.fromkeys(state for _, own, _ in tests for state in own))[:_PANELS]
    over_time = all(test.shares is not None for _, _, test in tests)
    rows, columns = panel_grid(len(states))
    with figure(canvas, 0.8 + 3.3 * columns, 1 + 2.5 * rows) as drawing:
        panels = {s: drawing.add_subplot(rows, columns, k) for k, s in enumerate(states, 1)}
        for number, (group, own, test) in enumerate(tests):
            if test.shares is not None and over_time:
                _, observed, expected = test.shares
                x = test.shares.first + np.arange(len(observed))
            else:
                compared = sorted(test.by_steps or (), key=lambda one: one.steps)
                x = np.array([one.steps for one in compared])
                observed, expected = (
                    np.reshape([_again(getattr(one, part)) for one in compared], (len(x), len(own)))
                    for part in ("observed", "expected")
                )
            colour, name = method_style(number)["color"], f"{label_text(group)}, " if group else ""
            for k, state in enumerate(own):
                if panel := panels.get(state):
                    panel.plot(
                        x, observed[:, k], "o", color=colour, ms=3, label=f"{name}in the data"
                    )
                    panel.plot(
                        x,
                        expected[:, k],
                        "-" if len(x) > 1 else "_",
                        color=colour,
                        label=f"{name}by the chain",
                    )
        for state, panel in panels.items():
            panel.set(title=label_text(state, 32), xlabel="time" if over_time else "steps")
            panel.set_ylabel("share" if over_time else "chance of being there again")
            panel.locator_params("x", integer=True)
        entries = panels[states[0]].get_legend_handles_labels()
        drawing.legend(*entries, loc="outside upper center", ncols=4)


def _again(matrix: Array) -> Array:
    """(S,): for each state, from the context that is all that state."""
    contexts, size = matrix.shape
    result: Array = matrix[np.arange(size) * ((contexts - 1) // (size - 1)), np.arange(size)]
    return result
