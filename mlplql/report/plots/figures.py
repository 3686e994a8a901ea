"""What all plots share: the check that one can be made, the style, and saving."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeAlias

from mlplql.errors import UsageError
from mlplql.files import check_output, open_output
from mlplql.options.mentions import opt
from mlplql.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Canvas: TypeAlias = "str | list[Figure]"  # the file to write, or a list to add the figure to
_KINDS = ("png", "svg", "pdf")
_LETTER_WIDTH = 0.075  # inches


def method_style(k: int) -> dict[str, Any]:
    """Okabe and Ito's colours, safe for the colour-blind; dashes and markers differ as well."""
    colours = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
    return {
        "color": colours[k % 7],
        "linestyle": ("-", "--", "-.", ":")[k % 4],
        "marker": "os^Dv"[k % 5],
    }


def label_text(name: str, width: int = 40) -> str:
    """A long name loses its middle, since names that begin alike often differ at the end."""
    text = printable(name)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"


def label_room(labels: Iterable[str]) -> float:
    """The inches that the longest takes, beyond the few letters that every plot has room for."""
    return _LETTER_WIDTH * max(0, max(map(len, labels), default=0) - 4)


def panel_grid(panels: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = 2 if panels == 4 else min(panels, 3)
    return -(-panels // columns), columns


def _kind(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def check_plot(path: str | None, output: str | None, inputs: Iterable[str]) -> None:
    """Refuse, before any work, a plot that could not be drawn or written to `path`."""
    if path is None:
        return
    if _kind(path) not in _KINDS:
        raise UsageError(f"{opt.plot}: the file's name must end in .png, .svg or .pdf")
    if output and os.path.realpath(output) == os.path.realpath(path):
        raise UsageError(f"{opt.plot} and {opt.output} name the same file")
    require_matplotlib()
    check_output(path, inputs)


def require_matplotlib() -> None:
    """Raise a UsageError now, rather than after the work, if no plot could be drawn."""
    if find_spec("matplotlib") is None:
        raise UsageError(
            f"{opt.plot} needs matplotlib; install it, or mlplql with its `plot` extra"
        )


@contextmanager
def figure(canvas: Canvas, width: float, height: float) -> Iterator["Figure"]:
    from mlplql.report.plots.drawing import Drawing, house_style

    with house_style():
        drawing = Drawing((width, height), dpi=130, layout="constrained")
        yield drawing
    if isinstance(canvas, str):
        save(drawing, canvas)
    else:
        canvas.append(drawing)


def save(drawing: "Figure", path: str) -> None:
    """Replace the file whole. Its suffix gives the kind of image."""
    with open_output(path) as output:
        drawing.savefig(output.stream, format=_kind(path))
