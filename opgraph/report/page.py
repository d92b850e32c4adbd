"""The whole report: overview, problems, algorithms, failures and versions."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path

import numpy as np

from opgraph.base.validation import checked
from opgraph.base.writing import write_atomically
from opgraph.experiments import Comparison, Configuration, Outline, Results
from opgraph.experiments.analysis import releases, targets
from opgraph.report.diagram import diagram
from opgraph.report.markup import Html, keyed, number, table, tag
from opgraph.report.problems import Rivals, problem_section

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
#: Up to this many graphs are unfolded at first.
_OPEN_GRAPHS = 6


@checked
def write_report(
    results: Results | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    alpha: float = 0.01,
) -> Path:
    """Write the report on a study's results or folder, and return its path.

    That is `report.html` in the folder by default. `alpha` is the level of the tests.

    The study may still be running, and none of its code runs. The report has:

    - the median and the performance score of each algorithm on each problem;
    - for each problem the summary, the tests, convergence bands, box plots, and the front of each
      algorithm's median run;
    - each graph, with the spliced nodes marked;
    - the best solutions, under the variables' names and with their extras;
    - each failed run's error, with a traceback per configuration, and the libraries' versions.

    A band shows the median and the quartiles over the runs, and a run that ends early keeps its
    last value. With several objectives, there are bands for the indicators that an
    `IndicatorAnalyzer` records.
    """
    if not isinstance(results, Results):
        results = Results(results)
    target = results.folder / "report.html" if path is None else Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
        raise ValueError(f"The report is one HTML file, not {str(target)!r}. End it in .html.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(target.parent)!r}. Create it first.")
    write_atomically(target, [b"<!doctype html>\n", _page(results, alpha).encode()])
    return target


def _page(results: Results, alpha: float) -> Html:
    title = results.title or results.folder.name
    sheet = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(sheet)),
    )
    problems = _colored(results)
    comparisons = results.compare(alpha=alpha)
    parts = {
        "Overview": _overview(problems, comparisons, alpha),
        "Problems": _problems(problems, comparisons),
        "Algorithms": _algorithms(results),
        **({"Failures": _failures(results)} if results.failures else {}),
        "Versions": _versions(results),
    }
    body = tag(
        "body",
        tag("h1", title),
        _status(results),
        tag("nav", (tag("a", name, href=f"#{name.lower()}") for name in parts)),
        (tag("section", tag("h2", name), part, id=name.lower()) for name, part in parts.items()),
    )
    return tag("html", head, body, lang="en")


def _colored(results: Results) -> dict[tuple[str, str], Rivals]:
    """Return the rivals by group and problem. An algorithm has one colour within its group."""
    colors: dict[str, dict[str, int]] = defaultdict(dict)
    for c in results.configurations:
        colors[c.group].setdefault(c.algorithm, len(colors[c.group]))
    return {
        key: {colors[c.group][c.algorithm]: c for c in rivals}
        for key, rivals in results.by_problem().items()
    }


def _status(results: Results) -> Iterator[Html]:
    yield tag("p", f"Finished runs: {len(results.runs):,}. Seed: {results.seed}.", class_="note")
    notes = {
        "These are the results of the study's quick setting.": results.quick,
        f"The study is not complete. Pending runs: {results.pending:,}.": results.pending,
        f"Failed runs, which count nowhere: {len(results.failures):,}.": results.failures,
    }
    found = [text for text, applies in notes.items() if applies]
    for note in (
        *found,
        *releases.notes(results.configurations, results.releases),
        *results.warnings,
    ):
        yield tag("p", note, class_="warning")


def _overview(
    problems: Mapping[tuple[str, str], Rivals],
    comparisons: Mapping[tuple[str, str], Comparison],
    alpha: float,
) -> Iterator[Html]:
    yield tag(
        "p",
        "Medians of the best quality or the hypervolume, the best in bold. The score in brackets "
        f"counts the algorithms that are significantly better at the level {alpha:g}. Where runs "
        "stop at a target, the medians are of the evaluations that it took.",
        class_="note",
    )
    anchors = {key: f"#problem-{i}" for i, key in enumerate(problems, 1)}
    for group in dict.fromkeys(group for group, _ in problems):
        keys = [key for key in problems if key[0] == group]
        labels = {index: c.algorithm for key in keys for index, c in problems[key].items()}
        rows: list[list[str | None]] = []
        for key in keys:
            cells = _medians(problems[key], comparisons[key])
            rows.append([tag("a", key[1], href=anchors[key]), *map(cells.get, labels)])
        tested = [comparisons[key].scores for key in keys if comparisons[key].scores]
        if len(tested) > 1:
            scores = [[its[name] for its in tested if name in its] for name in labels.values()]
            rows.append(["mean score", *(f"{np.mean(s):.2f}" if s else None for s in scores)])
        if group:
            yield tag("h3", group)
        yield table(["problem", *(keyed(name, index) for index, name in labels.items())], rows)


def _medians(rivals: Rivals, comparison: Comparison) -> dict[int, Html]:
    to_target = comparison.measure == targets.TO_TARGET
    samples = {
        index: targets.evaluations_to_target(c) if to_target else c.values[~np.isnan(c.values)]
        for index, c in rivals.items()
    }
    with np.errstate(invalid="ignore", over="ignore"):
        medians = {i: float(np.median(values)) for i, values in samples.items() if len(values)}
    medians = {index: median for index, median in medians.items() if not np.isnan(median)}
    infeasible = {i: sum(not run.feasible for run in c.runs) for i, c in rivals.items()}
    # A median that leaves infeasible runs out cannot be the best.
    whole = [m for i, m in medians.items() if len(samples[i]) == len(rivals[i].runs)]
    cells = {}
    for index, c in rivals.items():
        median, score = medians.get(index), comparison.scores.get(c.algorithm)
        best = (max if c.maximize and not to_target else min)(whole, default=None)
        text = "mostly missed" if to_target and median == np.inf else number(median)
        is_best = len(whole) and len(rivals) > 1 and median == best and text != "mostly missed"
        cells[index] = tag(
            "span",
            tag("b", text) if is_best else text,
            None if score is None else tag("small", f" ({score})"),
            tag("small", f" {infeasible[index]:,} infeasible") if infeasible[index] else None,
        )
    return cells


def _problems(
    problems: Mapping[tuple[str, str], Rivals], comparisons: Mapping[tuple[str, str], Comparison]
) -> Iterator[Html]:
    for i, (key, rivals) in enumerate(problems.items(), 1):
        heading = tag("h3", ": ".join(filter(None, key)))
        yield tag("article", heading, problem_section(rivals, comparisons[key]), id=f"problem-{i}")


def _algorithms(results: Results) -> Iterator[Html]:
    uses: dict[tuple[str, Outline], list[Configuration]] = defaultdict(list)
    for configuration in results.configurations:
        uses[configuration.algorithm, configuration.graph].append(configuration)
    cards = []
    for (label, outline), its in uses.items():
        spliced = sum(node.spliced for node in outline.nodes)
        facts = [f"Built on {outline.base}." if outline.base else "", f"Spliced nodes: {spliced}."]
        if sum(name == label for name, _ in uses) > 1:
            facts.append(f"Used in: {', '.join(dict.fromkeys(c.group for c in its))}.")
        cards.append(
            tag(
                "details",
                tag("summary", label),
                tag("p", " ".join(facts), class_="note"),
                diagram(outline),
                open=len(uses) <= _OPEN_GRAPHS,
            )
        )
    yield tag("div", cards, class_="graphs")


def _failures(results: Results) -> Iterator[Html]:
    for c in results.configurations:
        if c.failures:
            first, place = c.failures[0], ": ".join(filter(None, (c.group, c.problem)))
            rows = [(str(f.repetition), str(f.seed), f.error) for f in c.failures]
            yield tag(
                "details",
                tag("summary", f"{place}, {c.algorithm}: {len(c.failures):,} failed"),
                table(("repetition", "seed", "error"), rows, texts=3),
                tag("p", f"The traceback of repetition {first.repetition}:"),
                tag("pre", first.traceback),
            )


def _versions(results: Results) -> Iterator[Html]:
    found = (f"{name} {' and '.join(versions)}" for name, versions in results.versions.items())
    yield tag("p", ", ".join(found) or "No run has finished yet.", class_="note")
    summary = results.table("summary")
    if "release" in summary.columns:
        names = [n for n in summary.columns if n in ("group", "problem", "algorithm", "release")]
        rows = [[row[summary.columns.index(name)] for name in names] for row in summary.rows]
        yield table(names, rows, texts=len(names))
