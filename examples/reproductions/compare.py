"""Sets a finished reproduction beside the printed figures, as the tables of docs/figures/reproductions.md.

    opgraph experiment examples/reproductions/teufl.toml
    python examples/reproductions/compare.py examples/reproductions/teufl-results

The CSV files beside this one hold the printed figures: Teufl 2014, tables 4.1 to 4.52; Beume 2006,
tables 4.3 to 4.5; and the performance scores in table 5 of Bader and Zitzler 2011.
"""

import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from opgraph.experiments import Results

SOLVED = 1e-10
FACTOR = 1.4
HYPERVOLUME_TOLERANCE = 0.001


def printed(name):
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def line(*cells):
    print(f"| {' | '.join(map(str, cells))} |")


def header(*cells):
    line(*cells)
    print("|---" * len(cells) + "|")


def teufl_verdict(values, best, mean):
    ours = max(values.min(), SOLVED), max(values.mean(), SOLVED)
    theirs = max(best, SOLVED), max(mean, SOLVED)
    if 1 / FACTOR <= ours[1] / theirs[1] <= FACTOR or (
        ours[0] <= theirs[1] and theirs[0] <= ours[1]
    ):
        return "agrees"
    return "better" if ours[1] < theirs[1] else "worse"


def teufl(results):
    ours = {(c.group.split()[0], c.problem): c for c in results.configurations}
    header(
        "Table",
        "Algorithm",
        "Function",
        "n",
        "Printed best",
        "mean",
        "Our best",
        "mean",
        "median",
        "",
    )
    for row in printed("teufl-es.csv") + printed("teufl-cma.csv"):
        function = row["function"].capitalize()
        if found := ours.get((row["table"], f"{function}(n={row['n']})")):
            values, best = np.array(found.values), float(row["best"])
            mean = float(row["mean"] or best)  # One mean is misprinted, so its best stands in.
            verdict = teufl_verdict(values, best, mean)
            figures = (
                f"{x:.4g}" for x in (best, mean, values.min(), values.mean(), np.median(values))
            )
            line(row["table"], found.algorithm, function, row["n"], *figures, verdict)
            yield verdict


def beume(results):
    names = {f"sms{i}": f"SMS {i}" for i in range(1, 6)} | {"nsga2": "NSGA-II", "spea2": "SPEA2"}
    header("Problem", *names.values())
    for row in printed("beume-hypervolume.csv"):
        problem, cells = row["problem"], []
        for key, name in names.items():
            found = results.find(name, problem)
            values = np.array(found.values)
            if problem == "DTLZ4" or (problem in ("ZDT2", "ZDT4") and key in ("sms4", "sms5")):
                values = values[[np.ptp(run.front, axis=0).min() > 0.01 for run in found.runs]]
            cell = f"{values.mean():.5f}" if len(values) else "collapsed"
            cell += f" of {len(values)}" if 0 < len(values) < len(found.runs) else ""
            if row[key]:
                gap = values.mean() / float(row[key]) - 1 if len(values) else -1
                verdict = (
                    "agrees"
                    if abs(gap) <= HYPERVOLUME_TOLERANCE
                    else "better"
                    if gap > 0
                    else "worse"
                )
                cell += f" ({row[key]}) {verdict}"
                yield verdict
            cells.append(cell)
        line(problem, *cells)


def hype(results):
    names = ["HypE", "HypE*", "IBEA", "NSGA-II", "SPEA2", "RS"]
    comparisons = results.compare()
    header("Problem", "Objectives", *names, "HypE's place")
    for row in printed("hype-scores.csv"):
        ours = comparisons["", f"{row['problem']}-{row['objectives']}"].scores
        theirs = {name: int(row[name]) for name in names}
        ahead = [
            sum(scores[name] < scores["HypE"] for name in names[2:]) for scores in (ours, theirs)
        ]
        verdict = "agrees" if ahead[0] == ahead[1] else "better" if ahead[0] < ahead[1] else "worse"
        line(
            row["problem"], row["objectives"], *(f"{ours[n]} ({theirs[n]})" for n in names), verdict
        )
        yield verdict


if __name__ == "__main__":
    if not sys.argv[1:]:
        print(__doc__)
    for folder in sys.argv[1:]:
        results = Results(folder)
        paper = next(f for f in (teufl, beume, hype) if f.__name__ in results.title.lower())
        print(f"\n{dict(Counter(paper(results)))}")
