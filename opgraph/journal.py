"""Every evaluation of a run, as columns."""

import functools
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from opgraph.base.arrays import Array, protected
from opgraph.base.csv_writing import write_csv
from opgraph.base.errors import JournalError
from opgraph.model.columns import flat_columns
from opgraph.model.extras import ExtrasTable, extras_column
from opgraph.model.outcome import Shape
from opgraph.model.problem import Problem
from opgraph.model.ranking import failed, total_violation
from opgraph.model.start import Earlier
from opgraph.runtime.journal import blocks, files
from opgraph.runtime.journal.blocks import Block, Header
from opgraph.runtime.journal.header import space_in
from opgraph.runtime.journal.recorder import Recorder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Journal:
    """A run's evaluations in their order of arrival, from `result.journal` or `og.read_journal`.

    Each property has one entry per evaluation. Repeats that a cache has answered are none.

    An error that stopped the run is listed until its evaluation is made good. If the file cannot be
    written, the run stops with `JournalError`, and can go on once it can.

    A new run on an existing file replays it, takes its seed and its `horizon` unless they are
    given, and then adds to it. So a larger budget extends the run. With another graph, the run
    warns and evaluates anew. A journal of another seed, space or objective is refused. After a change
    in the helpers, constants or objects that the objective uses, or in a space of your own, the run
    warns and writes a new file instead. `og.Run(values="keep")` replays it in either case. A change in
    a data file or a library shows only in a `spot_check`.
    """

    def __init__(self, _header: Header, _source: tuple[Path, int] | Sequence[bytes]) -> None:
        self._header, self._source = _header, _source
        self._shape = Shape(*(_header[name] for name in Shape._fields))

    @property
    def problem_name(self) -> str:
        """The name of the problem."""
        return str(self._header["problem"])

    @property
    def seed(self) -> int:
        """The run's seed."""
        return int(self._header["seed"])

    @property
    def maximize(self) -> tuple[bool, ...]:
        """Whether higher is better, for each objective."""
        return tuple(np.broadcast_to(self._header["maximize"], self._shape.objectives).tolist())

    @property
    def solutions(self) -> Any:
        """The solutions, as `ask` gives them. Of a space of one's own: the rows, or their text."""
        space = space_in(self._header)
        return self._rows() if space is None else space.to_values(self._rows())

    @property
    def variables(self) -> dict[str, Array]:
        """The solutions as a column per variable's name."""
        rows, space = self._rows(), space_in(self._header)
        if space is None:
            return {f"x{j}": column for j, column in enumerate(rows.T)}
        return space.to_columns(rows)

    @property
    def quality(self) -> Array:
        """The objective's values, NaN for a failure. With several objectives, a column for each."""
        quality = self._field("quality")
        return quality[:, 0] if self._shape.objectives == 1 else quality

    @property
    def constraints(self) -> Array:
        """The values `g`."""
        return self._field("g")[:, : self._shape.constraints]

    @property
    def equalities(self) -> Array:
        """The values `h`."""
        return self._field("g")[:, self._shape.constraints :]

    @property
    def violation(self) -> Array:
        """The total violation: 0 if feasible, and infinite for a failure."""
        return total_violation(self.quality, self._shape.excess(self._field("g")))

    @property
    def extras(self) -> ExtrasTable:
        """The extra outputs, by position or by name."""
        return ExtrasTable(map(self._block.extras.get, range(len(self))))

    @property
    def error(self) -> Array:
        """What the objective raised, or "" if nothing."""
        errors = np.full(len(self), "", object)
        errors[list(self._block.errors)] = list(self._block.errors.values())
        return errors

    @property
    def generation(self) -> Array:
        """The generation in which the result arrived."""
        return self._field("generation")

    @property
    def start(self) -> Array:
        """When it began, in seconds since 1970 by the worker's clock."""
        return self._field("start")

    @property
    def duration(self) -> Array:
        """Its seconds, retries included. Rows of one vectorised call share that call's time."""
        return self._field("duration")

    @property
    def worker(self) -> Array:
        """The machine, process and thread that evaluated it, or "outside" if it was told."""
        return np.array(self._block.workers, dtype=object)[self._field("worker")]

    def spot_check(self, problem: Problem) -> bool:
        """Evaluate the last successful entry again, and tell whether it gives the recorded values."""
        solutions: Any = self.__opgraph_earlier__().solutions
        for row in np.flatnonzero(~failed(self.quality, self._field("g")))[-1:]:
            found = problem.evaluate(solutions[row : row + 1])
            again = np.concatenate(
                [np.ravel(v) for v in (found if isinstance(found, tuple) else [found])]
            )
            recorded = np.append(self.quality[row], self._field("g")[row])
            return again.shape == recorded.shape and np.allclose(again, recorded, rtol=1e-9, atol=0)
        raise ValueError("The journal holds no successful evaluation to repeat.")

    def to_columns(self) -> dict[str, Array]:
        """Return a flat table: the variables by name, the results, and where and when each ran."""
        g = self._field("g")
        further = {"violation": self.violation} if g.shape[1] else {}
        for name in ("error", "generation", "start", "duration", "worker"):
            further[name] = getattr(self, name)
        extras = self.extras if self._block.extras else ExtrasTable()
        return flat_columns(self.variables, self._shape, self.quality, g, extras, further)

    def to_pandas(self) -> "DataFrame":
        """Return `to_columns` as a data frame. This needs pandas."""
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "Run `pip install pandas`, or use to_columns() or to_csv()."
            ) from None
        return pandas.DataFrame(self.to_columns())

    def to_csv(self, path: str | os.PathLike[str], *, encoding: str | None = None) -> None:
        """Write `to_columns`, as `Result.to_csv` does."""
        source, target = self._source, Path(path).expanduser()
        if isinstance(source, tuple) and target.exists() and target.samefile(source[0]):
            raise ValueError("That would overwrite the journal itself. Choose another name.")
        write_csv(path, self.to_columns(), encoding)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, variables: Sequence[str] | None = None
    ) -> "Figure":
        """Draw each variable, or these, against quality, and the workers' timeline.

        It is saved to `path` if that is given.

        A log-scaled variable gets a log axis, and a choice a column per option. Marks darken with
        time. The best is a star, infeasible ones are hollow, and failures are crosses on the upper
        rim. There are at most 24 panels, unless `variables` names more, and 5,000 evenly spaced
        marks in each.

        Below, each worker has a row with a bar for each of the last 20,000 evaluations, red if it
        failed. The title says how many were busy at once, on average and at most. The start of the
        workers does not count, nor does the pause before a resume in other processes.
        """
        from opgraph.plots.journal import Evaluations, plot_journal

        found = Evaluations(*(getattr(self, name) for name in Evaluations._fields))
        failures = failed(self.quality, self._field("g"))
        return plot_journal(found, failures, space_in(self._header), path, variables)

    def __len__(self) -> int:
        return len(self._block.records)

    def __repr__(self) -> str:
        return f"Journal({len(self):,} evaluations of {self.problem_name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Journal, (self._header, [blocks.encode(self._block)])

    def __opgraph_earlier__(self) -> Earlier:
        g = self._field("g")
        extras = extras_column(list(self.extras)) if self._block.extras else None
        if self._block.texts:
            raise ValueError(
                "A journal holds only the text of such solutions. Start from a result."
            )
        return Earlier(
            self.solutions,
            self._rows(),
            self._shape,
            (self.quality, g if g.shape[1] else None, extras),
        )

    @functools.cached_property
    def _block(self) -> Block:
        header, source = self._header, self._source
        if not isinstance(source, tuple):
            found = blocks.read_blocks(io.BytesIO(b"".join(source)), header, "The journal")
            return blocks.joined(list(found), header)
        path, size = source
        with files.opened(path) as (file, _):
            whole = list(blocks.read_blocks(file, header, name := repr(str(path)), size))
            if file.tell() < size:
                files.warn_of_loss(name)
        return blocks.joined(whole, header)

    def _field(self, name: str) -> Array:
        column: Array = protected(self._block.records[name])
        return column

    def _rows(self) -> Array:
        texts = self._block.texts
        return (
            np.array([texts[i] for i in sorted(texts)], object)
            if texts
            else self._field("solution")
        )


def read_journal(path: str | os.PathLike[str]) -> Journal:
    """Return what a journal's file holds now, also while its run goes on. No code from it runs."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a journal's file, not {path!r}.")
    file_path = Path(path).expanduser().absolute()
    with files.opened(file_path) as (file, header):
        if header is None:
            raise JournalError(f"The journal {str(path)!r} is empty. Wait for its run to start.")
        journal = Journal(header, (file_path, os.fstat(file.fileno()).st_size))
    len(journal)
    return journal


def journal_of(recorder: Recorder) -> Journal | None:
    """Return what a run has recorded so far. A file is read only when the journal is used."""
    if recorder.path is not None and recorder.size:
        return Journal(recorder.header, (recorder.path, recorder.size))
    return Journal(recorder.header, list(recorder.chunks or ())) if recorder.keeps_all else None
