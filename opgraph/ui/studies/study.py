"""A study's folder, read again whenever another process has written to it."""

import contextlib
import itertools
import time
from collections.abc import Iterator
from pathlib import Path

from opgraph.experiments import Experiment, Failure, Results, RunRecord, StudyError
from opgraph.experiments.analysis.curves import Curve, curves_of
from opgraph.experiments.planning.identity import run_seed
from opgraph.experiments.store.schema import DATABASE
from opgraph.run import Run
from opgraph.specs.toml_files import read_toml
from opgraph.specs.user_files import forget_edited
from opgraph.ui.studies.rebuilding import rebuilt_run


class Study:
    """`results` is None until the study has started, and `note` then says so.

    A folder holds no code. Runs of users' code are built by the `Experiment`, or from `file`.
    """

    def __init__(self, what: Experiment | Path, file: Path | None = None) -> None:
        self._experiment = what if isinstance(what, Experiment) else None
        self.folder = what.folder if isinstance(what, Experiment) else what
        self.results: Results | None = None if self._experiment else Results(self.folder)
        self.file = file if self._experiment else next(_files_of(self.folder), None)
        self.note = ""
        self._written, self._due = 0, 0.0
        self._curves: dict[tuple[object, ...], Curve | None] = {}
        self.refresh()

    @property
    def has_code(self) -> bool:
        """Whether the study itself is at hand, and not just its folder."""
        return self._experiment is not None

    def refresh(self) -> bool:
        """Read the folder if it has changed, at most a tenth of the time. Tell whether it had."""
        start, written = time.monotonic(), -1
        with contextlib.suppress(OSError):
            written = (self.folder / DATABASE).stat().st_mtime_ns
        if written == self._written or start < self._due:
            return False
        try:
            self.results, self.note = Results(self.folder), ""
        except StudyError as error:
            self.note = str(error)
        self._written, self._due = written, start + 10 * (time.monotonic() - start)
        return True

    def curve(self, record: RunRecord, name: str, maximize: bool) -> Curve | None:
        """Return a finished run's curve, which is read once."""
        key = (record.configuration, record.repetition, record.seconds, name)
        if key not in self._curves:
            self._curves[key] = curves_of(record, [name], maximize).get(name)
        return self._curves[key]

    def use_file(self, path: str | Path) -> None:
        """Build runs from this TOML file. That runs the Python files that it names."""
        quick = self.results is not None and self.results.quick
        forget_edited()
        experiment = Experiment.from_file(path, quick=quick)
        experiment.folder = self.folder
        self._experiment, self.file = experiment, Path(path)

    def new_run(self, index: int, repetition: int) -> tuple[Run, str]:
        """Return a run of the configuration with this index at its start, and a title for it."""
        if self.results is None:
            raise StudyError(self.note)
        its = self.results.configurations[index]
        title = f"{its.algorithm} on {its.problem}, run {repetition}"
        seed = run_seed(its.key, repetition)
        if self._experiment is None:
            try:
                return rebuilt_run(self.folder, its, seed), title
            except StudyError:
                if self.file is None:
                    raise
        if self.file is not None:  # It, or the code that it names, may have been edited.
            self.use_file(self.file)
        assert self._experiment is not None
        labels = {"group": its.group, "algorithm": its.algorithm, "problem": its.problem}
        # It may be pending, so a record is made up for it.
        record = Failure(
            configuration=its.key,
            repetition=repetition,
            seed=seed,
            error="",
            traceback="",
            **labels,
        )
        return self._experiment.new_run(record), title


def _files_of(folder: Path) -> Iterator[Path]:
    """Yield the TOML files nearby that name this folder. Reading one runs no code."""
    folder = folder.resolve()
    places = dict.fromkeys([*folder.parents[:3], Path.cwd()])
    for place, pattern in itertools.product(places, ("*.toml", "*/*.toml")):
        with contextlib.suppress(OSError):
            for file in sorted(place.glob(pattern)):
                with contextlib.suppress(OSError, ValueError, TypeError):
                    own = Path(read_toml(file).get("folder", f"{file.stem}-results")).expanduser()
                    target = (file.parent / own).resolve()
                    if folder in (target, target / "quick"):
                        yield file
