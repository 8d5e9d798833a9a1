"""The look that all figures share, and saving them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from tailscan.stats.evidence import Array

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7",
)  # fmt: skip
DARK, LIGHT = "#3d4c5a", "#9fb0bf"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, "#000000", "#999999")
MARKERS = "os^DvPX"
HATCHES = ("", "///", "...")
NEGLOG10P = "\N{MINUS SIGN}log\N{SUBSCRIPT ONE}\N{SUBSCRIPT ZERO} p"
DPI = 170

matplotlib.rcdefaults()  # a user's matplotlibrc must not change a result
matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # a fixed place saves measuring every tick
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "text.parse_math": False,  # a $ in a gene name is text
        "pdf.fonttype": 42,
        "svg.hashsalt": "tailscan",
    }
)


def panels(
    rows: int,
    columns: int,
    size: tuple[float, float],
    count: int | None = None,
    left: float = 0.7,
    top: float = 0.4,
) -> tuple[Figure, list[Axes]]:
    """A grid of axes of a given size in inches. Fixed margins draw faster than fitted ones."""
    width, height = size
    right, below, between = 0.2, 0.55, 0.7
    total_width = left + columns * width + (columns - 1) * between + right
    total_height = rows * (top + height + below)
    figure = Figure((total_width, total_height), dpi=DPI)
    FigureCanvasAgg(figure)
    axes = []
    for number in range(rows * columns if count is None else count):
        row, column = divmod(number, columns)
        x = left + column * (width + between)
        y = (rows - 1 - row) * (top + height + below) + below
        box = (x / total_width, y / total_height, width / total_width, height / total_height)
        axes.append(figure.add_axes(box))
    return figure, axes


def grid(
    count: int, columns: int, size: tuple[float, float], **margins: float
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    return panels(-(-count // columns), columns, size, count, **margins)


def dots(axes: Axes, x: Array, y: Array, color: str, size: float = 3, **style: Any) -> None:
    """Points, without those that others would hide. Set the axes' limits first."""
    pixels = np.rint(axes.transData.transform(np.c_[x, y]) / 1.5).astype(np.int64)
    _, shown = np.unique(pixels[:, 0] * 1_000_003 + pixels[:, 1], return_index=True)
    style = {"marker": "o", "markeredgewidth": 0, "rasterized": len(shown) > 3000, **style}
    axes.plot(x[shown], y[shown], linestyle="", color=color, markersize=size, **style)


def shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "\N{HORIZONTAL ELLIPSIS}"


def save(figure: Figure, folder: Path, name: str, formats: Iterable[str]) -> None:
    """PNG always. Dates are left out, so that a rerun gives the same bytes."""
    figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 3})
    for kind, date_key in (("pdf", "CreationDate"), ("svg", "Date")):
        if kind in formats:
            figure.savefig(folder / f"{name}.{kind}", dpi=300, metadata={date_key: None})
