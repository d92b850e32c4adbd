"""Sets our runs beside the printed figures, and counts the verdicts.

    python examples/reproductions/compare.py                    the counts of the recorded runs
    python examples/reproductions/compare.py FOLDER             the tables of a study's folder
    python examples/reproductions/compare.py --write [FOLDER]   record its runs; rewrite the tables

Recorded runs and tables are docs/figures/tables/reproduction-*, and the rules are explained in
docs/figures/reproductions.md. The CSV files beside this one hold the printed figures: Teufl 2014,
tables 4.1 to 4.52; Beume 2006, tables 4.3 to 4.5; and part of table 5 of Bader and Zitzler 2011.
"""

import argparse
import csv
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from significance import Printed, from_best_of_five, plausible_means, verdict, within

from opgraph.experiments import Results, compare

HERE = Path(__file__).parent
TABLES = HERE.parents[1] / "docs" / "figures" / "tables"
VERDICTS = ("agrees", "better", "worse", "open", "not comparable")
#: Teufl's values count as equal below this.
SOLVED = 1e-10
#: Means agree only within these factors, whatever the test says.
TEUFL_FACTOR, BEUME_FACTOR = 1.4, 1.001
#: A front has collapsed if it spans less than this in some objective.
COLLAPSED = 0.01
#: Table 5 of Bader and Zitzler has 17 problems, each at 7 numbers of objectives.
HYPE_ROWS = 17 * 7


class Cell(NamedTuple):
    """The final values of a configuration's runs, and whether each front has collapsed."""

    values: np.ndarray
    collapsed: np.ndarray


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def as_rows(results):
    """Return a row per configuration, with a star after the value of each collapsed run."""

    def star(run):
        spans = np.ptp(run.front, axis=0)
        return "*" if spans.size > 1 and spans.min() < COLLAPSED else ""

    return [
        {
            "group": c.group,
            "algorithm": c.algorithm,
            "problem": c.problem,
            "values": " ".join(f"{v:.9g}{star(r)}" for v, r in zip(c.values, c.runs, strict=True)),
        }
        for c in results.configurations
        if c.runs
    ]


def as_cells(rows):
    return {
        (row["group"], row["algorithm"], row["problem"]): Cell(
            np.array([float(word.rstrip("*")) for word in row["values"].split()]),
            np.array([word.endswith("*") for word in row["values"].split()]),
        )
        for row in rows
    }


def markdown(rows):
    """Return a table of dicts with the same keys."""
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)] if rows else []
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def tally(label, rows, printed, heading="Paper"):
    """Return the counts of verdicts, with the share of the printed cells that they cover."""
    counts = Counter(row["Verdict"] for row in rows)
    coverage = {heading: label, "Cells run": f"{len(rows)} of {printed}"}
    return coverage | {name.capitalize(): counts[name] for name in VERDICTS}


def teufl(cells):
    """Return the counts, and further sections by their headings."""
    ours = {group: (algorithm, cell) for (group, algorithm, _), cell in cells.items()}
    thesis = read(HERE / "teufl-es.csv") + read(HERE / "teufl-cma.csv")
    rows = [
        _teufl_row(row, *found)
        for row in thesis
        if (found := ours.get(f"{row['table']} n={row['n']}"))
    ]
    sizes = Counter(int(row["n"]) for row in thesis)
    by_size = [tally(f"n = {n}", [r for r in rows if r["n"] == n], sizes[n], "Part") for n in sizes]
    by_factor = [row | {"Verdict": row["By the factor alone"]} for row in rows]
    by_size.append(tally(f"By the factor of {TEUFL_FACTOR} alone", by_factor, len(thesis), "Part"))
    return tally("Teufl 2014", rows, len(thesis)), {"Parts": by_size, "Cells": rows}


def _teufl_row(row, algorithm, cell):
    values = np.maximum(cell.values, SOLVED)
    plausible, tested, by_factor = "", "not comparable", "not comparable"
    if row["mean"]:  # One mean is misprinted.
        printed = from_best_of_five(*(max(float(row[key]), SOLVED) for key in ("best", "mean")))
        printed = printed._replace(rounding=SOLVED / 2)
        low, high = plausible_means(values, printed)
        plausible = f"{max(low, 0):.6g} to {high:.6g}"
        tested = verdict(values, printed, TEUFL_FACTOR)
        by_factor = "better" if values.mean() < printed.mean else "worse"
        by_factor = "agrees" if within(TEUFL_FACTOR, values.mean(), printed.mean) else by_factor
    return {
        "Table": row["table"],
        "Algorithm": algorithm,
        "Function": row["function"].capitalize(),
        "n": int(row["n"]),
        "Printed best": f"{float(row['best']):.6g}",
        "Printed mean": row["mean"] and f"{float(row['mean']):.6g}",
        "Our runs": len(values),
        "Our best": f"{values.min():.6g}",
        "Our mean": f"{values.mean():.6g}",
        "Plausible printed means": plausible,
        "Verdict": tested,
        "By the factor alone": by_factor,
    }


def beume(cells):
    """Return the counts, and further sections by their headings."""
    thesis = read(HERE / "beume-hypervolume.csv")
    ours = {(group == "bounded", *labels): cell for (group, *labels), cell in cells.items()}
    clipped, bounded = (
        [
            # Clipping lands on ZDT6's optimum, which lies on the bound.
            _beume_row(row, cell, comparable=is_bounded or row["problem"] != "ZDT6")
            for row in thesis
            if (cell := ours.get((is_bounded, row["algorithm"], row["problem"])))
        ]
        for is_bounded in (False, True)
    )
    sections = {"Cells": clipped, "With bounded SBX and mutation (not counted)": bounded}
    return tally("Beume 2006", clipped, len(thesis)), sections


def _beume_row(row, cell, comparable):
    problem, algorithm, runs = row["problem"], row["algorithm"], int(row["runs"])
    # The thesis leaves collapsed runs out in just these cells.
    leaves_out = algorithm.startswith("SMS") and runs < 10
    values = cell.values[~cell.collapsed] if leaves_out else cell.values
    rounding = 10.0 ** Decimal(row["mean"]).as_tuple().exponent / 2
    printed = Printed(float(row["mean"]), float(row["deviation"]), runs, runs - 1, rounding)
    found = {"Our mean": "", "Our deviation": "", "Plausible printed means": "", "Verdict": "open"}
    if len(values):
        found = {
            "Our mean": f"{values.mean():.6f}",
            "Our deviation": f"{values.std(ddof=1):.2g}" if len(values) > 1 else "",
            "Plausible printed means": "{:.6f} to {:.6f}".format(*plausible_means(values, printed)),
            "Verdict": verdict(values, printed, BEUME_FACTOR, maximize=True),
        }
    return {
        "Problem": problem,
        "Algorithm": algorithm,
        "Printed mean": row["mean"],
        "Printed deviation": f"{printed.deviation:.2g}",
        "Printed runs": f"{runs} of 10" if leaves_out else runs,
        "Our runs": f"{len(values)} of {len(cell.values)}" if leaves_out else len(values),
        **found,
        "Verdict": found["Verdict"] if comparable else "not comparable",
    }


def hype(cells):
    """Return the counts, and further sections by their headings."""
    names, rows = ["HypE", "HypE*", "IBEA", "NSGA-II", "SPEA2", "RS"], []
    for row in read(HERE / "hype-scores.csv"):
        problem = f"{row['problem']}-{row['objectives']}"
        samples = {key[1]: cell.values for key, cell in cells.items() if key[2] == problem}
        if len(samples) < len(names):
            continue
        ours, theirs = compare(samples, maximize=True).scores, {n: int(row[n]) for n in names}
        mine, printed = (sum(s[n] < s["HypE"] for n in names[2:]) for s in (ours, theirs))
        place = "agrees" if mine == printed else "better" if mine < printed else "worse"
        rows.append(
            {
                "Problem": row["problem"],
                "Objectives": row["objectives"],
                "Our runs": min(map(len, samples.values())),
                **{name: f"{ours[name]} ({theirs[name]})" for name in names},
                "Verdict": place,
            }
        )
    counts = tally("Bader and Zitzler 2011", rows, HYPE_ROWS)
    return counts, {"Performance scores, with the printed ones in brackets": rows}


PAPERS = {"teufl": teufl, "beume": beume, "hype": hype}


def judged(paper, rows=None):
    """Return a paper's counts and its page, from these runs or else the recorded ones."""
    rows = rows or read(TABLES / f"reproduction-{paper}.csv")
    counts, sections = PAPERS[paper](as_cells(rows))
    parts = [
        f"# {counts['Paper']}, cell by cell",
        f"`examples/reproductions/compare.py` generates this page from [each run's final value]"
        f"(reproduction-{paper}.csv). [Reproductions](../reproductions.md) has the rules.",
        markdown([counts]),
        *(f"## {heading}\n\n{markdown(table)}" for heading, table in sections.items()),
    ]
    return counts, "\n\n".join(parts) + "\n"


def record(paper, rows):
    with (TABLES / f"reproduction-{paper}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folders", nargs="*", metavar="FOLDER")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    for folder in given.folders:
        results = Results(folder)
        paper = next((name for name in PAPERS if name in results.title.lower()), None)
        if paper is None or not results.runs:
            parser.error(f"{folder} holds no runs of teufl.toml, beume.toml or hype.toml.")
        if given.write:
            record(paper, as_rows(results))
        else:
            print(judged(paper, as_rows(results))[1])
    if given.write or not given.folders:
        pages = {paper: judged(paper) for paper in PAPERS}
        for paper, (_, page) in pages.items() if given.write else ():
            (TABLES / f"reproduction-{paper}.md").write_text(page, "utf-8")
        print(markdown([counts for counts, _ in pages.values()]))


if __name__ == "__main__":
    main()
