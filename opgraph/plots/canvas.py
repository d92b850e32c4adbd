"""Figures, colours, scales, and labels that stay text."""

import io
import math
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, ScalarFormatter
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.text import printable
from opgraph.base.writing import export

GREY = "#8a8f98"
#: The columns of a history that hold an indicator, with their labels.
INDICATORS = {
    "hypervolume": "hypervolume",
    "sampled_hypervolume": "sampled hypervolume",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "epsilon": "epsilon",
    "convergence": "distance to the front",
}


class Picture(Figure):
    """A figure that pyplot does not hold on to, so it needs no screen and no closing."""

    def __init__(self, width: float = 6.4, height: float = 4.0) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def show(self, warn: bool = True) -> None:
        """Open it in a window."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            adopt: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=adopt)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        """Let a notebook show it, even if pyplot was never imported."""
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def color(index: int) -> str:
    """Return one of twenty colours, the ten strong ones first."""
    return to_hex(colormaps["tab20"](2 * (index % 10) + index // 10 % 2))


def literal(text: str, width: int = 60) -> str:
    """Return a user's text on up to four lines, in a form that matplotlib reads as no formula."""
    text = printable(text)
    if len(text) > width:
        text = text.replace("(", " (", 1)
    lines = textwrap.wrap(text, width, max_lines=4, placeholder=" …", break_on_hyphens=False)
    return "\n".join(lines).replace("$", r"\$")


def drawable(values: ArrayLike) -> Array:
    """Return the values with NaN for those that no axis can hold."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < 1e150, array, np.nan)


def style(axes: Axes, x: str = "", y: str = "") -> None:
    """Label the axes, and give them a light grid."""
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.grid(color="#e6e8eb", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelsize=9)
    for axis in (axes.xaxis, axes.yaxis):  # An offset reads as "1e-7+3".
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)


def over_evaluations(axes: Axes, label: str, series: Sequence[Array]) -> None:
    """Set up the axes for curves of these values. Call it before drawing them."""
    style(axes, "evaluations", label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if (
        "hypervolume" not in label
    ):  # There the large values matter, which a logarithm would squeeze.
        choose_scale(axes, "y", series)


def choose_scale(axes: Axes, direction: str, series: Sequence[Array]) -> None:
    """Use a logarithmic scale for values that span decades, with a place for 0 if they reach it."""
    values = np.concatenate([np.zeros(0), *series])
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if not len(positive) or positive.max() < 100 * positive.min():
        return
    set_scale, axis = getattr(axes, f"set_{direction}scale"), getattr(axes, f"{direction}axis")
    if values.min() > 1e-250:
        set_scale("log")
        axis.get_major_locator().set_params(numticks=8 if direction == "y" else 5)
    elif values.min() > -1e-9 * positive.max():
        least = max(positive.min(), -values.min(), positive.max() * 1e-250, 1e-300)
        threshold = 10.0 ** math.floor(math.log10(least))
        decades = max(math.log10(positive.max() / threshold), 1)
        set_scale("symlog", linthresh=threshold, linscale=max(decades / 6, 0.5))
        axis.get_major_locator().set_params(numticks=6 if direction == "y" else 4)
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def say(axes: Axes, message: str) -> None:
    """Put a message where there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color="#555", transform=axes.transAxes)


def save(figure: Figure, file: Path) -> None:
    """Save in the format of the suffix. If that fails, an earlier file stays."""
    figure.savefig(stream := io.BytesIO(), format=file.suffix[1:].lower(), dpi=150)
    export(file, [stream.getvalue()])


def target(path: str | os.PathLike[str] | None) -> Path | None:
    """Return the file to save to, if any, or refuse it before anything is drawn."""
    if path is None:
        return None
    file = Path(path).expanduser()
    if file.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot tell a format from {str(path)!r}. End it in .png, .svg or .pdf.")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(file.parent)!r}. Create it first.")
    return file
