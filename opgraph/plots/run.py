"""The picture of one run."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from opgraph.base.arrays import Array
from opgraph.base.mappings import by_path
from opgraph.model.change import Change, kinds_by_evaluations
from opgraph.model.convergence import feasible_columns
from opgraph.model.display import value_text
from opgraph.model.extras import ExtrasTable
from opgraph.model.history import History
from opgraph.model.problem import Problem
from opgraph.plots import canvas, fronts, routes
from opgraph.plots.canvas import GREY, Picture, color, drawable

_LINES = 18
_QUALITIES: dict[str, dict[str, Any]] = {
    "worst": {"color": color(1), "linewidth": 0.9},
    "average": {"color": color(2), "linewidth": 0.9},
    "best": {"color": color(0), "linewidth": 1.4},
    "best_so_far": {"color": "black", "linewidth": 1.0, "linestyle": "--"},
}


class Findings(NamedTuple):
    """What is drawn of a result."""

    problem: Problem
    best_solution: Any
    best_quality: float
    front: Array
    feasible: bool
    evaluations: int
    history: History
    recommended: Any
    violated: Mapping[str, float]
    best_extras: Mapping[str, Any]
    front_extras: ExtrasTable
    changes: Sequence[Change]


class _Panel(NamedTuple):
    draw: Callable[[Any], Any]
    projection: str | None = None
    is_infeasible: bool = False


def plot_result(result: Findings, path: str | os.PathLike[str] | None = None) -> Picture:
    """Draw a result, and save it if there is a `path`."""
    target = canvas.target(path)
    panels = [panel._replace(is_infeasible=not result.feasible) for panel in _front_panels(result)]
    panels += [_Panel(partial(_marked, p.draw, result.changes)) for p in _curve_panels(result)]
    if result.best_solution is not None and routes.has_map(result.problem):
        draw = partial(routes.draw_map, problem=result.problem, solution=result.best_solution)
        panels.append(_Panel(draw, is_infeasible=not result.feasible))
    if lines := _values(result):
        panels.append(_Panel(partial(_write, lines)))
    if not panels:
        what = "is feasible" if len(result.front) and not result.feasible else "has been recorded"
        panels.append(_Panel(partial(canvas.say, message=f"Nothing {what} yet.")))
    columns = len(panels) if len(panels) <= 3 else (2 if len(panels) == 4 else 3)
    rows = -(-len(panels) // columns)
    figure = Picture(max(4.8 * columns, 6.4), 3.8 * rows + 0.5)
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, i + 1, projection=panel.projection)
        panel.draw(axes)
        if panel.is_infeasible:
            axes.set_title("infeasible: the least violation found", color="#c9302c", fontsize=10)
    figure.suptitle(f"{canvas.literal(result.problem.name)}\n{_findings(result)}", fontsize=11)
    if target is not None:
        canvas.save(figure, target)
    return figure


def _findings(result: Findings) -> str:
    if not len(result.front):
        found = "no solution"
    elif result.problem.objectives == 1:
        found = f"best quality {result.best_quality:.6g}"
    else:
        hidden = len(result.front) - len(fronts.finite_rows(result.front))
        found = f"a front of {len(result.front):,}" + f" ({hidden:,} off the scale)" * (hidden > 0)
    if len(result.front) and not result.feasible:
        found += ", not feasible,"
    return f"{found} after {result.evaluations:,} evaluations"


def _values(result: Findings) -> list[tuple[str, str | None]]:
    """Return what has names: pairs of a name and a value, under headings that have no value."""
    has_names = isinstance(result.best_solution, Mapping)
    groups = {
        "best solution" if result.feasible else "least infeasible": result.best_solution
        if has_names
        else {},
        "recommended": result.recommended if has_names and result.problem.noisy else {},
        "extras": result.best_extras,
        "violated by": result.violated,
    }
    lines: list[tuple[str, str | None]] = []
    most = _LINES // max(1, sum(map(bool, groups.values())))
    for title, group in groups.items():
        pairs = [(name, value_text(value, 3)) for name, value in by_path(group)]
        most_here = most if sum(map(len, groups.values())) > _LINES else len(pairs)
        more = [(f"… {len(pairs) - most_here:,} more", "")] * (len(pairs) > most_here)
        lines += [(title, None), *pairs[:most_here], *more] * bool(pairs)
    return lines


def _write(lines: list[tuple[str, str | None]], axes: Axes) -> None:
    axes.set_axis_off()
    step, size = 1 / max(len(lines), 14), 9 if len(lines) <= 18 else 7
    for i, (name, value) in enumerate(lines):
        for x, text, width in ((0.04 + 0.04 * (value is not None), name, 22), (0.46, value, 30)):
            shown = canvas.literal((text or "")[:width] + "…" * (len(text or "") > width), 200)
            weight = "bold" if value is None else "normal"
            axes.text(x, 1 - i * step, shown, va="top", fontsize=size, weight=weight)


def _front_panels(result: Findings) -> list[_Panel]:
    problem, front = result.problem, fronts.finite_rows(result.front)
    if problem.objectives == 1 or not len(front):
        return []
    directions = np.broadcast_to(problem.maximize, problem.objectives).tolist()
    given = {"front": front, "directions": directions}
    if problem.objectives == 2:
        return [_Panel(partial(_plane, problem=problem, feasible=result.feasible, **given))]
    lines = _Panel(partial(fronts.parallel, span=front, **given))
    if problem.objectives == 3:
        return [_Panel(partial(fronts.space, span=front, **given), "3d"), lines]
    return [lines]


def _plane(axes: Axes, problem: Any, front: Array, directions: list[bool], feasible: bool) -> None:
    found = fronts.plane(axes, front, directions)
    with contextlib.suppress(AttributeError, ValueError):  # The front is not known.
        x, y = np.transpose(problem.reference_front())
        optimal = axes.scatter(x, y, s=2, color=GREY, lw=0)
        labels = ["found" if feasible else "infeasible", "Pareto front"]
        axes.legend([found, optimal], labels, frameon=False, markerscale=1.5)


def _curve_panels(result: Findings) -> list[_Panel]:
    problem, final = result.problem, result.best_quality if result.feasible else np.nan
    quality = "quality" + " of feasible solutions" * bool(problem.constraints or problem.equalities)
    groups: dict[str, Mapping[str, dict[str, Any]]] = {quality: _QUALITIES}
    for name, label in {**canvas.INDICATORS, "selection_pressure": "selection pressure"}.items():
        groups[label] = {name: {"color": color(0), "linewidth": 1.2}}
    history, panels = feasible_columns(result.history, problem, final), []
    for name in [name for name in result.front_extras.keys() if name in set(history)][:6]:  # noqa: SIM118
        groups.setdefault(canvas.literal(name), {name: {"color": color(4), "linewidth": 1.2}})
    if islands := [name for name in history if name.endswith("/selection_pressure")]:
        styles = ({"color": color(i), "linewidth": 0.8} for i in range(len(islands)))
        groups["selection pressure"] = dict(zip(islands, styles, strict=True))
    recorded, evaluations = set(history), history["evaluations"]
    for label, looks in groups.items():
        columns = {name: history[name] for name in looks if name in recorded}
        series = {k: drawable(v) for k, v in columns.items() if v.ndim == 1 and v.dtype == float}
        if "best" in series and np.array_equal(series["best"], series.get("best_so_far", ())):
            del series["best_so_far"]
        if any(np.isfinite(values).any() for values in series.values()):
            panels.append(_Panel(partial(_curves, label, evaluations, series, looks)))
    for name in ("stage", "member"):
        if name in recorded and history[name].ndim == 1 and history[name].dtype == float:
            panels.append(_Panel(partial(_turns, name, evaluations, history[name])))
    return panels


def _marked(draw: Callable[[Axes], Any], changes: Sequence[Change], axes: Axes) -> None:
    """Draw over the evaluations, with a line wherever the run was changed."""
    draw(axes)
    for at, kinds in kinds_by_evaluations(changes).items():
        axes.axvline(at, color=GREY, linewidth=1, linestyle=":")
        place: Any = {"transform": axes.get_xaxis_transform(), "ha": "right", "va": "bottom"}
        axes.text(at, 0.02, kinds, rotation=90, fontsize=8, **place)


def _turns(name: str, evaluations: Array, at_work: Array, axes: Axes) -> None:
    """Draw a lane for each stage or member, filled over the evaluations that it spent."""
    starts = np.concatenate(([0], evaluations[:-1]))
    numbers = np.unique(at_work[np.isfinite(at_work)]).astype(int)
    for number in numbers:
        edges = np.flatnonzero(np.diff(at_work == number, prepend=False, append=False))
        first, last = starts[edges[::2]], evaluations[edges[1::2] - 1]
        bars = list(zip(first, last - first, strict=True))
        axes.broken_barh(bars, (number - 0.35, 0.7), color=color(number), linewidth=0.3)
    canvas.over_evaluations(axes, f"{name} at work", [])
    axes.set_yticks(numbers)
    axes.invert_yaxis()


def _curves(
    label: str,
    evaluations: Array,
    series: Mapping[str, Array],
    looks: Mapping[str, dict[str, Any]],
    axes: Axes,
) -> None:
    canvas.over_evaluations(axes, label, list(series.values()))
    for name, values in series.items():
        known = ~np.isnan(values)
        marker = "." if known.sum() < 20 else ""
        shown = name.removesuffix("/selection_pressure").replace("_", " ")
        axes.plot(evaluations[known], values[known], marker=marker, label=shown, **looks[name])
    if len(looks) > 1:
        axes.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=4,
            frameon=False,
            fontsize=9,
            columnspacing=1,
            handlelength=1.5,
        )
