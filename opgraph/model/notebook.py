"""Runs and results as a notebook shows them. Every value is escaped, so it stays text."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from opgraph.base.mappings import by_path
from opgraph.base.text import printable
from opgraph.model.display import value_text

#: The most names of a solution, and the most points of a front.
_NAMES, _POINTS = 20, 10


def card(title: str, facts: Mapping[str, object], result: Any = None) -> str:
    """Return a heading, some facts, and what an `og.Result` holds."""
    rows, front = list(facts.items()), ""
    if result is not None:
        rows += _findings(result)
        front = _front(result) if result.problem.objectives > 1 and len(result.front) else ""
    body = "".join(f"<tr>{_cell('th', name)}{_cell('td', value)}</tr>" for name, value in rows)
    return f"<div><b>{_text(title)}</b><table>{body}</table>{front}</div>"


def _findings(result: Any) -> list[tuple[str, object]]:
    failed = f" ({result.failures:,} failed)" * bool(result.failures)
    rows: list[tuple[str, object]] = [
        ("problem", result.problem.name),
        ("evaluations", f"{result.evaluations:,}{failed}"),
        ("generations", f"{result.generations:,}"),
        ("time", f"{result.seconds:,.2f} s"),
        ("seed", str(result.seed)),
    ]
    if not len(result.front):
        return [*rows, ("found", "no solution")]
    best = "best" if result.feasible else "infeasible"
    if not result.feasible:
        rows += [("nothing is feasible", f"the least violation is {result.violation:.6g}")]
        rows += _named("violated by", result.violated)
    if result.problem.objectives > 1:
        return [*rows, ("front" if result.feasible else "infeasible points", len(result.front))]
    rows += [(f"{best} quality", result.best_quality)]
    rows += _named(f"{best} solution", result.best_solution)
    rows += _named("recommended", result.recommended) * result.problem.noisy
    return rows + _named("extras", result.best_extras)


def _named(title: str, value: object) -> list[tuple[str, object]]:
    if not isinstance(value, Mapping):
        return [(title, value)]
    rows: list[tuple[str, object]] = [(f"{title}: {name}", part) for name, part in by_path(value)]
    return rows[:_NAMES] + [(title, f"{len(rows) - _NAMES:,} more")] * (len(rows) > _NAMES)


def _front(result: Any) -> str:
    """Show points from all along the front, with both ends."""
    count = len(result.front)
    chosen = sorted({round(i * (count - 1) / (_POINTS - 1)) for i in range(_POINTS)})
    goals = [f"f{k + 1}" for k in range(result.problem.objectives)]
    head = ["", *goals, "solution" if result.feasible else "infeasible solution"]
    rows = ([i, *result.front[i].tolist(), result.front_solutions[i]] for i in chosen)
    return f"<table>{_rows('th', [head])}{_rows('td', rows)}</table>"


def _rows(tag: str, rows: Iterable[Sequence[object]]) -> str:
    return "".join(f"<tr>{''.join(_cell(tag, value) for value in row)}</tr>" for row in rows)


def _cell(tag: str, value: object) -> str:
    return f'<{tag} style="text-align: left">{_text(value_text(value, 8))}</{tag}>'


def _text(text: str) -> str:
    """A dollar sign in an element of its own starts no formula."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")
