"""The figure that every plot is drawn on. Importing this needs matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure


@contextmanager
def house_style() -> Iterator[None]:
    """Names from the data may hold $, and glyphs that the font lacks."""
    with (
        matplotlib.rc_context({"text.parse_math": False, "font.size": 9}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Drawing(Figure):
    """It keeps its style whenever it is saved, and a notebook shows it without pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with house_style():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()
