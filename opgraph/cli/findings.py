"""What a run has found, as text and as JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from opgraph import Result
from opgraph.base.mappings import by_path
from opgraph.base.text import printable
from opgraph.cli.output import strict_json, table
from opgraph.model.display import value_text
from opgraph.model.problem import shape_of

_FRONT_ROWS, _NAMED_ROWS, _CAUSES = 15, 60, 5
Rows = list[tuple[str, object]]


def as_json(result: Result, errors: Mapping[str, int]) -> str:
    """Return a result under the names of its attributes."""
    one = ("best_quality", "best_solution", "recommended", "best_extras")
    names = (
        *(("front", "front_solutions") if result.problem.objectives > 1 else one),
        *("feasible", "violation", "violated", "evaluations", "generations", "failures", "retries"),
        *("seconds", "seed", "finished", "stop_reason"),
    )
    values = {name: getattr(result, name) for name in names}
    if result.changes:
        values["changes"] = [change._asdict() for change in result.changes]
    if result.problem.objectives > 1:
        values["front_extras"] = list(result.front_extras)
    return strict_json({"problem": repr(result.problem), **values, "errors": errors})


def as_text(result: Result, errors: Mapping[str, int]) -> str:
    """Return a result for a reader, with the causes of its failures."""
    rows: Rows = [("problem", _problem(result))]
    several = result.problem.objectives > 1
    if not len(result.front):
        rows.append(("best quality", "none: no evaluation has succeeded"))
    elif several:
        rows.append(("front", f"{len(result.front):,} solutions"))
    else:
        rows.append(("best quality", f"{result.best_quality:.10g}"))
        rows += named("best solution", result.best_solution)
        if result.problem.noisy:
            rows += named("recommended", result.recommended)
        rows += named("extras", result.best_extras)
    if len(result.front) and shape_of(result.problem).names():
        least = f"no; the least violation is {result.violation:.6g}"
        rows.append(("feasible", "yes" if result.feasible else least))
        rows += named("violated by", result.violated)
    counts = {"failed": result.failures, "retried": result.retries}
    trouble = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    rows += [
        ("evaluations", f"{result.evaluations:,}" + (f" ({trouble})" if trouble else "")),
        ("generations", f"{result.generations:,}"),
        ("seconds", f"{result.seconds:.2f}"),
        ("seed", result.seed),
        *(("" if i else "changed", str(change)) for i, change in enumerate(result.changes)),
        ("stopped by", result.stop_reason) if result.finished else ("finished", "no"),
    ]
    front = _front(result) if several and len(result.front) else ""
    return "\n\n".join(filter(None, (table(rows), front, causes(errors, result.failures))))


def named(title: str, value: object) -> Rows:
    """Return the rows of a table for a value, one for each name in it."""
    if not isinstance(value, Mapping):
        return [(title, value_text(value))]
    parts = [(printable(name), part) for name, part in by_path(value)]
    width = max((len(name) for name, _ in parts), default=0)
    lines = [f"{name:{width}} = {value_text(part)}" for name, part in parts[:_NAMED_ROWS]]
    lines += [f"... {len(parts) - len(lines):,} more; --json gives all"] * (len(parts) > len(lines))
    return [("" if i else title, line) for i, line in enumerate(lines)]


def causes(errors: Mapping[str, int], failures: int = 0) -> str:
    """Return the most frequent kinds of error, each by its first instance."""
    rows = [
        ("", "" if i else f"{count:,} x", line[:300])
        for error, count in list(errors.items())[:_CAUSES]
        for i, line in enumerate(error.splitlines()[:14])
    ]
    if rest := sum(list(errors.values())[_CAUSES:]):
        rows.append(("", f"{rest:,} x", "Errors of other kinds."))
    if rows and (unexplained := failures - sum(errors.values())) > 0:
        rows.append(("", f"{unexplained:,} x", "Returned NaN, or failed before this command."))
    return f"Why evaluations failed\n{table(rows)}" if rows else ""


def _problem(result: Result) -> str:
    """The call that makes a problem is too long to read if it holds a program or named parts."""
    text = repr(result.problem)
    return result.problem.name if "=Mixed(" in text or "=Command(" in text else text


def _front(result: Result) -> str:
    size = len(result.front)
    shown = np.linspace(0, size - 1, min(size, _FRONT_ROWS)).round().astype(int)
    extras = result.front_extras.keys()[:8]

    def parts(i: int) -> list[tuple[str, Any]]:
        solution = result.front_solutions[i]
        return [
            *((f"f{k + 1}", value) for k, value in enumerate(result.front[i])),
            *by_path(solution if isinstance(solution, Mapping) else {"solution": solution}),
            *((name, result.front_extras[i].get(name, "")) for name in extras),
        ]

    rows = [[value_text(value, 4) for _, value in parts(i)] for i in shown.tolist()]
    note = f"\n{len(rows)} of {size:,} are shown; --json and --csv give all." * (size > len(rows))
    return table([[name for name, _ in parts(0)], *rows]) + note
