"""A study: algorithms x parameter grids x problems x repetitions."""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs

from opgraph.base.names import brief
from opgraph.base.validation import Checked, check_flag, check_number, checked
from opgraph.engines.parallel.workers import Workers
from opgraph.experiments.analysis.records import Failure, RunRecord
from opgraph.experiments.analysis.results import Results
from opgraph.experiments.analysis.table import Table
from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.planning import key_paths
from opgraph.experiments.planning.plan import STUDY_KEYS, make_plan
from opgraph.experiments.running.fronts import measure_fronts
from opgraph.experiments.running.interruption import noticed
from opgraph.experiments.running.progress import Progress, displayed
from opgraph.experiments.running.scheduler import Scheduler
from opgraph.experiments.store import schema, writer
from opgraph.experiments.store.lineage import Tracer
from opgraph.model.stop import OnFailure, Stop
from opgraph.run import Run
from opgraph.specs.toml_files import read_toml

PathLike = str | os.PathLike[str]
_IN_DOUBT = (
    "{} runs anew. Its graph differs from that of the stored runs, and as the built-in algorithm "
    "has changed too, an edit of yours cannot be ruled out. The old results stay in the folder, "
    "and return if the edit is undone."
)


class Experiment(Checked):
    """Runs every algorithm on every problem `repetitions` times, and keeps the results in `folder`.

    Everything is built and checked here, and nothing is written before `run`. An error names its
    key, such as `groups[2].algorithms[1].grid.mu`, counting from 1. A study of more than a million
    runs is refused. Each run's seed follows from `seed`. With `journal`, each run that begins from
    then on records all its evaluations. `title` is that of the report.

    **Entries.** `algorithms` and `problems` are lists of entries, or mappings of names to entries.
    An entry is the value of `use`, or a dict with these keys:

    - `use` is a registered name, a call such as "Ackley(n=20)", "file.py:name", a file of cities or
      a problem's TOML file. It may also be a graph, a problem, or a function or class that makes
      one.
    - `name` is the label in tables, to which a grid's values are added. By default it is `use` with
      all parameters. A ready graph needs one.
    - `grid` has a list of values per parameter. Every combination runs.
    - `stop` has limits for this algorithm or problem.
    - `splices` lists functions such as `with_offspring_selection`, which are applied to an
      algorithm in order. Each is a name, or a dict of `use`, parameters and a `grid`.
    - `reference_point` bounds the hypervolume of a problem with several objectives. It is one
      number or a list.
    - `version` is that of your own code, 1 by default.
    - Any other key is a parameter of what `use` names. "none" is None, an operator with arguments
      is a dict with its own `use`, and combinations take lists of algorithms, as in `stages =
      [["ga", 0.3], ["es(mu=5)", { generations = 50 }], "cma_es"]`.

    A problem may have the keys of a problem file, among them `command`. In Python, wrap an
    objective in `og.Problem`. To vary its arguments, `use` a function that makes the problem, and
    give that a `grid`. If its objective cannot be pickled, each worker calls the function again.
    It may also return a problem of ioh: `{"use": ioh.get_problem, "dimension": 5, "grid": {"fid":
    [1, 2]}}`.

    **Groups** are independent studies in one folder. Each of the `groups` is a dict with a `name`,
    and takes from the study whichever of `algorithms`, `problems`, `stop` and `repetitions` it does
    not set. Algorithms are compared within their group. A run that occurs in several groups runs
    once.

    **Stops** merge limit by limit: a group's replaces the study's, a problem's the group's, and an
    algorithm's the problem's. Infinity means no limit, so `stop = { evaluations = inf, generations
    = 200 }` replaces a budget with one of another kind.
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        algorithms: Any = None,
        problems: Any = None,
        stop: Stop | None = None,
        repetitions: int = 10,
        seed: int = 0,
        groups: Sequence[Mapping[str, Any]] | None = None,
        on_failure: OnFailure | None = None,
        title: str | None = None,
        journal: bool = False,
    ) -> None:
        self.folder = _folder(folder)
        description = {
            "algorithms": algorithms,
            "problems": problems,
            "stop": stop,
            "repetitions": repetitions,
            "seed": seed,
            "groups": groups,
            "on_failure": on_failure,
            "title": title,
            "journal": journal,
        }
        given = {key: value for key, value in description.items() if value is not None}
        self._plan = make_plan(given, Path(), quick=False)

    @classmethod
    @checked
    def from_file(
        cls, path: PathLike, *, quick: bool = False, folder: PathLike | None = None
    ) -> Self:
        """Read a study from a TOML file. This runs the Python files that it names.

        `folder` replaces the file's own. With `quick`, the file's quick setting applies, and the
        results go to the sub-folder `quick`.

        The file has the constructor's keys, and by default keeps the results of `study.toml` in
        `study-results`. Its paths are relative to the file. It may be UTF-8 or UTF-16, with or
        without a byte-order mark, and with any line endings.

        ```toml
        [quick]
        repetitions = 2                   # at most
        stop = { evaluations = 10_000 }   # at most
        problems = ["*(n=20)", "ZDT1"]    # names or labels to keep; also algorithms and groups
        ```

        A group or an entry can have a `quick` of its own: `quick = false` leaves it out, and a
        table such as `quick = { mu = 10 }` replaces those keys. A folder never takes both kinds of
        run.
        """
        file, study = Path(path).expanduser().absolute(), object.__new__(cls)
        try:
            with key_paths.at(""):
                description = key_paths.table("", read_toml(file), (*STUDY_KEYS, "folder"))
            own = key_paths.text("folder", description.pop("folder", f"{file.stem}-results"))
            if check_flag("quick", quick) and "quick" not in description:
                raise StudyError(
                    "it has no quick setting. Add a table [quick], with repetitions = 2 for example."
                )
            study._plan = make_plan(description, file.parent, quick=False)
            if "quick" in description:
                try:
                    reduced = make_plan(description, file.parent, quick=True)
                except StudyError as error:
                    raise StudyError(f"in the quick setting, {error}") from error.__cause__
                study._plan = reduced if quick else study._plan
        except StudyError as error:
            raise StudyError(f"{os.fspath(path)}: {error}") from error.__cause__
        study.folder = _folder(file.parent / Path(own).expanduser() if folder is None else folder)
        study.folder /= "quick" if quick else ""
        return study

    def plan(self) -> Table:
        """Return the configurations that `run` runs."""
        cells = self._plan.cells
        start = 0 if cells[0].group else 1
        rows = [
            (c.group, c.problem.label, c.algorithm.label, repr(c.stop), c.repetitions)
            for c in cells
        ]
        return Table(
            columns=("group", "problem", "algorithm", "stop", "runs")[start:],
            rows=tuple(row[start:] for row in rows),
        )

    @checked
    def run(
        self,
        *,
        workers: int | None = None,
        executor: Any = None,
        retry: bool = False,
        rerun_older: bool = False,
        rerun_changed: bool = False,
        accept_changed: bool = False,
        checkpoint_seconds: float = 60.0,
        progress: bool | Callable[[Progress], object] = True,
    ) -> Results:
        """Run what the folder lacks, going on from any checkpoints, and return all results.

        Runs go to `workers` processes, by default one per core, or to an `executor`: a Dask client
        or any of `concurrent.futures`. With `retry`, runs that failed earlier are tried again.
        With `rerun_older`, so are those of another release; each old result stays until its new one
        is there. `rerun_changed` does the same for the runs whose code you have changed since, and
        `accept_changed` keeps those for good. `progress` shows a bar, or is a function to call with
        a `Progress` a few times a second. Ctrl-C and SIGTERM save the runs under way before they take effect.
        """
        seconds = check_number("checkpoint_seconds", checkpoint_seconds, 0.0, above=True)
        retry, rerun_older = check_flag("retry", retry), check_flag("rerun_older", rerun_older)
        rerun_changed = check_flag("rerun_changed", rerun_changed)
        if check_flag("accept_changed", accept_changed) and rerun_changed:
            raise ValueError("Give either rerun_changed or accept_changed.")
        with contextlib.ExitStack() as stack:
            pool = Workers(workers, executor)
            interruption = stack.enter_context(noticed())
            store = stack.enter_context(writer.opened(self.folder))
            stack.enter_context(pool)
            lineages = store.set_plan(self._plan, rerun_changed)
            if accept_changed:
                store.accept_changed()
            if retry:
                store.forget_failures(lineages)
            known = Results(self.folder)
            unsure = dict.fromkeys(its.cell.algorithm.label for its in lineages if its.is_in_doubt)
            doubts = () if rerun_changed else known.warnings  # What is left is told at the end.
            for warning in (*map(_IN_DOUBT.format, unsure), *doubts):
                warnings.warn(warning, StudyWarning, stacklevel=3)
            if not callable(progress):
                shown = check_flag("progress", progress)
                progress = stack.enter_context(displayed()) if shown else lambda _: None
            Scheduler(
                lineages,
                store,
                pool,
                checkpoint_seconds=seconds,
                rerun_older=rerun_older,
                rerun_changed=rerun_changed,
                keeps_journals=self._plan.journal,
                is_borrowed=executor is not None,
            ).run(progress, interruption)
            if any(cell.problem.thing.objectives > 1 for cell in self._plan.cells):
                measure_fronts(store, pool)
        results = Results(self.folder)
        for warning in results.warnings:
            if warning not in doubts:
                warnings.warn(warning, StudyWarning, stacklevel=3)
        return results

    def new_run(self, record: RunRecord | Failure) -> Run:
        """Return a recorded run at its start, to repeat it, to extend it or to debug its failure.

        It has the recorded seed, and the graph that the study builds now.
        """
        origins = [(cell, cell.key) for cell in self._plan.cells]
        with contextlib.suppress(StudyError), schema.connected(self.folder) as database:
            origins[:0] = [its[:2] for its in Tracer(database).trace(self._plan.cells)]
        for cell, origin in origins:
            if origin == record.configuration:
                return attrs.evolve(cell, key=origin).new_run(record.repetition)
        raise ValueError("That run belongs to no configuration of this study.")

    def __repr__(self) -> str:
        return f"Experiment({str(self.folder)!r}, {len(self._plan.cells):,} configurations)"


def _folder(folder: PathLike) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be a path such as 'results', not {brief(folder)}.")
    return Path(folder).expanduser().absolute()
