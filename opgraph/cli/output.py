"""Results and tables as text and as JSON."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np

from opgraph import Result
from opgraph.base.text import printable

_FRONT_ROWS = 15


def table(rows: Iterable[Sequence[object]]) -> str:
    """Align rows of equal length in columns, with control characters spelt out."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def show(text: str) -> None:
    """Print text, in plain ASCII trees if the terminal's encoding has no box characters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "─".encode(encoding, "ignore"):
        text = text.translate(str.maketrans("├└│─", "+`|-"))
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def strict_json(value: Any) -> str:
    """Return JSON in which NaN and the infinities are null."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            item = item.tolist()
        if isinstance(item, Mapping):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), allow_nan=False)


def as_json(result: Result) -> str:
    """Return a result under the names of its attributes."""
    several = result.problem.objectives > 1
    names = (
        *(("front", "front_solutions") if several else ("best_quality", "best_solution")),
        *("feasible", "violation", "evaluations", "generations", "failures", "retries"),
        *("seconds", "seed", "finished", "stop_reason"),
    )
    values = {name: getattr(result, name) for name in names}
    return strict_json({"problem": repr(result.problem), **values})


def as_text(result: Result) -> str:
    """Return a result for a reader."""
    rows: list[tuple[str, object]] = [("problem", repr(result.problem))]
    several = result.problem.objectives > 1
    if not len(result.front):
        rows.append(("best quality", "none: no evaluation has succeeded"))
    elif several:
        rows.append(("front", f"{len(result.front):,} solutions"))
    else:
        rows.append(("best quality", f"{result.best_quality:.10g}"))
        rows.append(("best solution", _vector(result.best_solution, 20)))
    if len(result.front) and result.problem.constraints:
        least = f"no; the least violation is {result.violation:.6g}"
        rows.append(("feasible", "yes" if result.feasible else least))
    counts = {"failed": result.failures, "retried": result.retries}
    trouble = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    rows += [
        ("evaluations", f"{result.evaluations:,}" + (f" ({trouble})" if trouble else "")),
        ("generations", f"{result.generations:,}"),
        ("seconds", f"{result.seconds:.2f}"),
        ("seed", result.seed),
        ("stopped by", result.stop_reason) if result.finished else ("finished", "no"),
    ]
    return table(rows) + (f"\n\n{_front(result)}" if several and len(result.front) else "")


def _front(result: Result) -> str:
    size = len(result.front)
    shown = np.linspace(0, size - 1, min(size, _FRONT_ROWS)).round().astype(int)
    head = [*(f"f{k + 1}" for k in range(result.problem.objectives)), "solution"]
    rows = [
        [*(f"{value:.6g}" for value in result.front[i]), _vector(result.front_solutions[i], 4)]
        for i in shown
    ]
    note = f"\n{len(rows)} of {size:,} are shown; --json gives all." if size > len(rows) else ""
    return table([head, *rows]) + note


def _vector(values: Any, most: int) -> str:
    real = values.dtype.kind == "f"
    shown = values[: most if real else 5 * most]
    cells = [f"{value:.6g}" if real else str(int(value)) for value in shown]
    more = [f"... {len(values) - len(shown):,} more"] if len(shown) < len(values) else []
    return f"[{', '.join(cells + more)}]"
