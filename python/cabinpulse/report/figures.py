"""What all plots share: their look, and becoming SVG. Users' text stays out of them."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cabinpulse.extras import require
from cabinpulse.model.arrays import Floats
from cabinpulse.outputs.words import clock

INK, MUTED, GRID = "#182033", "#5d6981", "#e9edf4"
HEART, BREATHING, VIOLET, AMBER, RED, GREEN = "#e0406a", "#1592c4", "#6f5bd6", "#e59b12", "#d92d2d", "#1aa578"
SERIES = (BREATHING, AMBER, VIOLET, GREEN, HEART, "#8a6d4b")
WIDE, HALF, PHONE = 10.2, 4.9, 3.5
"""Inches at which text in a plot is as large as that around it."""
MOST_VECTOR_POINTS = 2000

_STYLE = {
    "font.size": 8.5,
    "text.color": INK,
    "text.parse_math": False,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#c5cddc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": "#c5cddc",
    "ytick.color": "#c5cddc",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "svg.hashsalt": "cabinpulse",
}


def need_matplotlib(purpose: str = "--report") -> Any:
    return require("matplotlib.figure", extra="plots", purpose=purpose)


class Drawing:
    def __init__(self, figure: Any, axes: list[Any]) -> None:
        self.figure, self.axes = figure, axes

    def svg(self) -> bytes:
        data = io.BytesIO()
        self.figure.savefig(data, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
        return data.getvalue()

    def printable(self, kind: str) -> bytes:
        """As "pdf" or "png", at the 600 dots an inch that journals ask for."""
        data = io.BytesIO()
        self.figure.savefig(data, format=kind, dpi=600, metadata={"CreationDate": None} if kind == "pdf" else None)
        return data.getvalue()


@contextmanager
def drawing(
    width_in: float, *heights_in: float, more_in: float = 0, style: dict[str, Any] | None = None
) -> Iterator[Drawing]:
    """Plots above each other that share their x axis, with `more_in` for a legend. Take `svg()` inside the block."""
    figures = need_matplotlib()
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE, style or {}]):
        figure = figures.Figure((width_in, sum(heights_in) + 0.45 + more_in), layout="constrained")
        axes = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)
        yield Drawing(figure, list(axes[:, 0]))


def time_axis(axes: Any, from_s: float, to_s: float) -> None:
    steps_s = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)
    step_s = next((step for step in steps_s if to_s - from_s <= 12 * step), steps_s[-1])
    ticks_s = np.arange(np.ceil(from_s / step_s), to_s // step_s + 1) * step_s
    axes.set_xticks(ticks_s, [clock(tick) for tick in ticks_s])
    axes.set_xlim(from_s, max(to_s, from_s + 1))


def legend_above(axes: Any, **options: Any) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, borderaxespad=0, **options)


def at_least(axes: Any, span: float) -> None:
    """Keeps a steady value from looking wild."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def with_gaps(times_s: Floats, values: Floats, gaps: Any) -> tuple[Floats, Floats]:
    """`gaps` says between which neighbours a line must break."""
    places = np.flatnonzero(gaps) + 1
    return np.insert(times_s, places, np.nan), np.insert(values, places, np.nan)
