"""Fronts in two and three dimensions, and as parallel coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from opgraph.base.arrays import Array
from opgraph.plots.canvas import GREY, color, drawable, style

_MARKERS = "os^Dv<>ph*"
#: Above this many marks, a vector file holds them as one image.
_MANY = 2000


def finite_rows(front: Array) -> Array:
    """Return the points that can be drawn."""
    return np.asarray(front[~np.isnan(drawable(front)).any(axis=1)])


def objective_names(directions: Sequence[bool]) -> list[str]:
    """Return the labels of the objectives, with their directions if any is maximised."""
    return [
        f"objective {i + 1}{(' (max)' if up else ' (min)') * any(directions)}"
        for i, up in enumerate(directions)
    ]


def plane(axes: Axes, front: Array, directions: Sequence[bool], index: int = 0) -> Artist:
    """Draw a front of two objectives, in the colour and the marker of `index`."""
    style(axes, *objective_names(directions))
    return axes.scatter(
        front[:, 0],
        front[:, 1],
        s=18,
        marker=_MARKERS[index % len(_MARKERS)],
        facecolors=color(index) + "50",
        edgecolors=color(index),
        linewidths=0.8,
        zorder=3,
        rasterized=len(front) > _MANY,
    )


def space(axes: Any, front: Array, directions: Sequence[bool], span: Array, index: int = 0) -> None:
    """Draw a front of three objectives on 3D axes that cover the points of `span`."""
    axes.auto_scale_xyz(*span.T)
    axes.scatter(*front.T, s=14, color=color(index), linewidths=0, rasterized=len(front) > _MANY)
    axes.view_init(elev=25, azim=45)
    axes.set_box_aspect(None, zoom=0.95)
    for axis, name in zip(
        (axes.xaxis, axes.yaxis, axes.zaxis), objective_names(directions), strict=True
    ):
        axis.set_label_text(name)
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color("#f7f8fa")
    axes.grid(False)
    axes.tick_params(labelsize=8, pad=0)


def parallel(
    axes: Axes, front: Array, directions: Sequence[bool], span: Array, index: int = 0
) -> None:
    """Draw a line per point. Each objective's axis runs over the values in `span`."""
    count = front.shape[1]
    low, high, places = span.min(axis=0), span.max(axis=0), np.arange(1, count + 1)
    heights = np.divide(front - low, high - low, out=np.full(front.shape, 0.5), where=high > low)
    lines = LineCollection(
        list(np.stack(np.broadcast_arrays(places, heights), axis=2)),
        colors=color(index),
        linewidths=0.9,
        alpha=float(np.clip(3.5 / np.sqrt(len(front)), 0.04, 0.9)),
        rasterized=front.size > _MANY,
    )
    axes.add_collection(lines)
    axes.vlines(places, 0, 1, color=GREY, linewidth=0.7)
    labelled = places[:: 1 + (count - 1) // 12]
    upright = {"fontsize": 8, "ha": "center", "rotation": 90 * (count > 6)}
    for j in labelled - 1:
        bottom, top = (v if abs(v) > 1e-6 * (high[j] - low[j]) else 0 for v in (low[j], high[j]))
        axes.text(j + 1, 1.02, f"{top:.4g}", va="bottom", **upright)
        axes.text(j + 1, -0.02, f"{bottom:.4g}", va="top", **upright)
    margin = 0.3 if count > 6 else 0.09
    axes.set(xlim=(0.7, count + 0.3), ylim=(-margin, 1 + margin), yticks=[], frame_on=False)
    axes.set_xticks(labelled, [f"{j}{'↑' * directions[j - 1]}" for j in labelled])
    axes.set_xlabel("objective" + " (↑ is maximised)" * any(directions))
    axes.tick_params(length=0)
