"""The summary of a journal."""

import contextlib
import datetime
import os
from typing import Any

import numpy as np

from opgraph import Journal
from opgraph.cli import findings, output
from opgraph.model.ranking import order
from opgraph.runtime.causes import Causes
from opgraph.runtime.journal.blocks import MAGIC
from opgraph.runtime.journal.timing import under_way

_SILENT = "The objective gave None or NaN."


def is_journal(path: str | os.PathLike[str]) -> bool:
    """Tell by how the file begins."""
    with contextlib.suppress(OSError), open(os.path.expanduser(path), "rb") as file:
        return file.read(len(MAGIC)) == MAGIC
    return False


def summary(journal: Journal) -> dict[str, Any]:
    """Return the figures, as plain values."""
    quality, violation, errors = journal.quality, journal.violation, journal.error
    costs = quality.reshape(len(journal), len(journal.maximize)) * np.where(journal.maximize, -1, 1)
    failed = np.isnan(np.hstack([costs, journal.constraints, journal.equalities])).any(axis=1)
    found: dict[str, Any] = {
        "problem": journal.problem_name,
        "seed": journal.seed,
        "evaluations": len(journal),
        "failures": int(failed.sum()),
        "generation": int(journal.generation.max(initial=0)),
        "errors": Causes(error or _SILENT for error in errors[failed]).counts(),
    }
    if journal.constraints.shape[1] + journal.equalities.shape[1]:
        found["feasible_evaluations"] = int((violation[~failed] == 0).sum())
    if len(good := np.flatnonzero(~failed)):
        best = [int(good[order(column[good], violation[good])[0]]) for column in costs.T]
        if len(best) > 1:
            found["best_of_each_objective"] = quality[best, range(len(best))]
        else:
            found["best_quality"], found["best_evaluation"] = quality[best[0]], best[0] + 1
            found["best_solution"] = journal.solutions[best[0]]
            found["best_extras"], found["violation"] = journal.extras[best[0]], violation[best[0]]
    if (timed := np.isfinite(journal.start + journal.duration)).any():
        start, duration = journal.start[timed], journal.duration[timed]
        most, mean = under_way(start, duration, journal.worker[timed])
        found |= {
            "first_start": start.min(),
            "last_end": (start + duration).max(),
            "median_duration": np.median(duration),
            "longest_duration": duration.max(),
            "workers": most,
            "mean_under_way": mean,
            "busy": mean / most,
        }
    return found


def as_text(found: dict[str, Any]) -> str:
    """Return a summary for a reader."""
    counts = {"failed": found["failures"] or None, "feasible": found.get("feasible_evaluations")}
    notes = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count is not None)
    rows: findings.Rows = [
        ("journal of", found["problem"]),
        ("seed", found["seed"]),
        ("evaluations", f"{found['evaluations']:,}" + f" ({notes})" * bool(notes)),
        ("generation", f"{found['generation']:,}"),
    ]
    if "best_quality" in found:
        flaw = f", with a violation of {found['violation']:.6g}" * bool(found["violation"])
        where = f"evaluation {found['best_evaluation']:,}{flaw}"
        rows.append(("best quality", f"{found['best_quality']:.10g} ({where})"))
        rows += findings.named("best solution", found["best_solution"])
        rows += findings.named("extras", found["best_extras"])
    if "best_of_each_objective" in found:
        rows += findings.named("best of each", found["best_of_each_objective"])
    if "busy" in found:
        rows += [
            ("first start", _timestamp(found["first_start"])),
            ("last result", _timestamp(found["last_end"])),
            (
                "seconds each",
                "median {median_duration:.3g}, longest {longest_duration:.3g}".format(**found),
            ),
            (
                "busy workers",
                "{mean_under_way:.2f} on average, at most {workers:,} at once".format(**found),
            ),
        ]
    return "\n\n".join(filter(None, (output.table(rows), findings.causes(found["errors"]))))


def _timestamp(seconds: float) -> str:
    return f"{datetime.datetime.fromtimestamp(seconds).astimezone():%Y-%m-%d %H:%M:%S %Z}"
