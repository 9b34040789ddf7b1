"""What all of the report's figures share: style, layout, and embedding in the page."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GREY = "#66707a"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "mi-deep",
    "text.parse_math": False,  # a $ in a class name is a $
    "text.usetex": False,
}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def panels(
    rows: int,
    columns: int,
    size: tuple[float, float],
    *,
    left: float = 0.6,
    right: float = 0.15,
    bottom: float = 0.5,
    gaps: tuple[float, float] = (0.6, 0.35),
) -> tuple[Figure, np.ndarray]:
    """A grid of axes of one ``size``. All are inches: a layout engine would draw twice."""
    top = 0.3
    width = left + columns * size[0] + (columns - 1) * gaps[0] + right
    height = bottom + rows * size[1] + (rows - 1) * gaps[1] + top
    grid: dict[str, Any] = {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
        "wspace": gaps[0] / size[0],
        "hspace": gaps[1] / size[1],
    }
    figure = Figure((width, height))
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=grid)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def short(text: str, most: int = 22) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def embedded(figure: Figure) -> str:
    """The figure as the address of an image."""
    content = io.StringIO()
    figure.savefig(content, format="svg", metadata={"Date": None}, transparent=True)
    encoded = base64.b64encode(_NOT_XML.sub("", content.getvalue()).encode()).decode()
    return f"data:image/svg+xml;base64,{encoded}"
