"""A division's runs, the file that keeps their scores, and the table that is made of it."""

import csv
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

TABLES = Path(__file__).parents[2] / "docs" / "figures" / "tables"
#: What tells one run from another, such as {"problem": "f1", "budget": 200, "seed": 1}.
Case = Mapping[str, Any]
#: A solver, its case and its scores. What looks like a number is one.
Row = dict[str, Any]
#: Runs a case and returns its scores by name, or None if it does not take part in that case.
Solver = Callable[[Case], Mapping[str, float] | None]


class Division(NamedTuple):
    """One comparison. Solvers whose name starts with "auto" are ours, and the others are peers.

    `report` turns the rows into Markdown, which starts with the method.
    """

    name: str
    cases: Sequence[Case]
    solvers: Mapping[str, Solver]
    report: Callable[[list[Row]], str]

    @property
    def path(self) -> Path:
        """The file of scores."""
        return TABLES / f"league-{self.name}.csv"

    def rows(self) -> list[Row]:
        """Return the scores that are kept."""
        if not self.path.exists():
            return []
        with self.path.open(newline="") as file:
            return [{k: _parsed(v) for k, v in row.items() if v} for row in csv.DictReader(file)]

    def play(self, solver: str, *, again: bool) -> None:
        """Run a solver on the cases that it has no score for, or `again` on all."""
        rows = [row for row in self.rows() if not (again and row["solver"] == solver)]
        names = list(self.cases[0])
        done = {tuple(row.get(name) for name in names) for row in rows if row["solver"] == solver}
        for case in self.cases:
            if tuple(_parsed(str(case[name])) for name in names) in done:
                continue
            if (scores := self.solvers[solver](case)) is not None:
                rows.append(
                    {"solver": solver, **case, **{k: f"{v:.9g}" for k, v in scores.items()}}
                )
                self._keep(rows)

    def publish(self) -> str:
        """Write the report beside the scores, and return it."""
        text = f"# League: {self.name}\n\n{self.report(self.rows()).strip()}\n"
        self.path.with_suffix(".md").write_text(text)
        return text

    def _keep(self, rows: list[Row]) -> None:
        TABLES.mkdir(exist_ok=True)
        names = list(dict.fromkeys(name for row in rows for name in row))
        with (draft := self.path.with_suffix(".tmp")).open("w", newline="") as file:
            writer = csv.DictWriter(file, names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(sorted(rows, key=lambda row: row["solver"]))
        draft.replace(self.path)


def _parsed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def table(
    rows: Iterable[Row],
    by: Sequence[str],
    score: str,
    *,
    average: Callable[[list[float]], float] = statistics.fmean,
    form: str = ".0%",
    best: Callable[[Iterable[float]], float] = max,
) -> str:
    """Return a Markdown table with a line for each value of `by` and a column for each solver."""
    lines: dict[tuple[Any, ...], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if score in row:
            lines[tuple(row[name] for name in by)][row["solver"]].append(row[score])
    solvers = sorted(
        {name for line in lines.values() for name in line},
        key=lambda name: (not name.startswith("auto"), name.lower()),
    )
    text = [[*by, *solvers], ["---"] * len(by) + ["---:"] * len(solvers)]
    for key, line in lines.items():
        cells = {name: format(average(scores), form) for name, scores in line.items()}
        winner = format(best(average(scores) for scores in line.values()), form)
        marked = {name: f"**{cell}**" if cell == winner else cell for name, cell in cells.items()}
        text.append([*map(str, key), *(marked.get(name, "") for name in solvers)])
    return "\n".join(f"| {' | '.join(line)} |" for line in text)
