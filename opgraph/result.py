"""What a run has found so far."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.csv_writing import write_csv
from opgraph.base.names import brief
from opgraph.journal import Journal, journal_of
from opgraph.model.change import Change
from opgraph.model.columns import flat_columns
from opgraph.model.extras import ExtrasTable, extras_column
from opgraph.model.history import History, history_of
from opgraph.model.notebook import card
from opgraph.model.outcome import warn_if_wrapped
from opgraph.model.problem import Problem, shape_of
from opgraph.model.spaces.mixed import leaves
from opgraph.model.start import Earlier
from opgraph.runtime.front import front_of
from opgraph.runtime.recommendation import recommended
from opgraph.runtime.search import Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(kw_only=True, eq=False, repr=False, getstate_setstate=False)
class Result:
    """A copy of a run's findings, which later steps leave alone.

    With one objective, `best_solution` is the best ever evaluated; it is None, and `best_quality`
    NaN, if every evaluation failed. With several, `front` holds the distinct non-dominated
    qualities of the archive or else of the population. The finished rows of a batch that was cut
    short join it, as far as that population has places. `feasible` is false if no feasible
    solution was found; the result then holds the least infeasible, whose total is `violation`.
    `violated` says by how much each of its constraints fails, as in `{"g[1]": 0.3}`.

    `recommended` is the solution to use: under noise the centre of the best phase of the search,
    and else `best_solution`. `best_extras` and `front_extras` are the objective's extra outputs.
    `journal` holds every evaluation, if the run keeps one. `changes` says what was changed on the way.

    It can always be pickled. Where its objective cannot, `problem` comes back without one.

    Under noise, that phase is the latest that is not clearly worse than an earlier one, and its
    centre is that of its better half. `front_extras` takes a position or a name.

    `stop_reason` is the name of the limit, "callback", "end of graph" or the algorithm's own text.
    While the run is not `finished`, it is "paused", "error" or "ask".
    """

    problem: Problem
    best_solution: Any
    best_quality: float
    front: Array
    front_solutions: Any
    feasible: bool
    violation: float
    evaluations: int
    generations: int
    failures: int
    retries: int
    seconds: float
    seed: int
    finished: bool
    stop_reason: str | None
    history: History
    recommended: Any = attrs.Factory(lambda self: self.best_solution, takes_self=True)
    violated: Mapping[str, float] = attrs.Factory(dict)
    best_extras: Mapping[str, Any] = attrs.Factory(dict)
    front_extras: ExtrasTable = attrs.Factory(ExtrasTable)
    journal: Journal | None = None
    changes: tuple[Change, ...] = ()
    _g: Array | None = attrs.field(default=None, alias="_g")
    _rows: Array = attrs.field(
        default=attrs.Factory(lambda self: self.front_solutions, takes_self=True), alias="_rows"
    )

    @property
    def x(self) -> Any:
        """SciPy's name for `best_solution`. With several objectives it is None: see `front_solutions`."""
        self._warn_of_front("x is None", "front_solutions")
        return self.best_solution

    @property
    def fun(self) -> float:
        """SciPy's name for `best_quality`. With several objectives it is NaN: see `front`."""
        self._warn_of_front("fun is NaN", "front")
        return self.best_quality

    @property
    def success(self) -> bool:
        """SciPy's flag: the run found a feasible solution, and ended but not by its callback.

        Spending the budget is the usual end, so this does not say that the search has converged.
        """
        return self.finished and self.feasible and self.stop_reason != "callback"

    @property
    def message(self) -> str:
        """SciPy's text: the `stop_reason` in a sentence, and whether nothing was feasible."""
        state = f"Stopped: {self.stop_reason}." if self.finished else "Not finished."
        lack = "no feasible solution" if len(self.front) else "no solution"
        return state if self.feasible else f"{state} It has found {lack}."

    @property
    def nfev(self) -> int:
        """SciPy's name for `evaluations`."""
        return self.evaluations

    @property
    def nit(self) -> int:
        """SciPy's name for `generations`."""
        return self.generations

    def _warn_of_front(self, fact: str, name: str) -> None:
        if self.problem.objectives > 1:
            warnings.warn(
                f"With several objectives no solution is the best, so result.{fact}. Use "
                f"result.{name}.",
                stacklevel=3,
            )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the history and the front or tour, save it to `path` if given, and return it.

        This needs the extra `report`, but no screen. The path's suffix chooses the format. A
        notebook shows the matplotlib figure, `figure.show()` opens a window, and `figure.axes` has
        the panels:

        - With one objective, the best, average and worst quality over the evaluations. Under
          constraints, these are of the feasible solutions alone.
        - The selection pressure under offspring selection, with a line per island.
        - A lane for each stage of a sequence or member of a portfolio, filled where it was at work.
        - The front: with two objectives over the true one, if that is known; with three in 3D; and
          from three on as parallel coordinates, each axis from its least to its greatest value.
        - What an `IndicatorAnalyzer` or an `ExtraAnalyzer` without a `label` has recorded.
        - The best solution by name, its extras, and the constraints that it violates.
        - The best tour of a problem over permutations that has `coordinates`, a row per city, and
          each vehicle's route if it also has `routes(solution)` and `depot`.

        A curve's axis is logarithmic if positive values span two decades or more, except for a
        hypervolume. NaN, infinity and values beyond ±1e150 are left out.
        """
        from opgraph.plots.run import Findings, plot_result

        return plot_result(Findings(*(getattr(self, name) for name in Findings._fields)), path)

    def to_columns(self) -> dict[str, Array]:
        """Return the best solution or the front as a flat table, under the variables' names."""
        variables = self.problem.space.to_columns(self._rows)
        return flat_columns(
            variables, shape_of(self.problem), self.front, self._g, self.front_extras, {}
        )

    def to_csv(self, path: str | os.PathLike[str], *, encoding: str | None = None) -> None:
        """Write `to_columns` with all digits. Text that a spreadsheet would run gets an apostrophe.

        Without an `encoding` it is UTF-8, with the byte order mark that Excel needs unless all is
        ASCII. If writing fails, an earlier file stays as it was.
        """
        write_csv(path, self.to_columns(), encoding)

    def __opgraph_earlier__(self) -> Earlier:
        if self.journal is not None and not np.dtype(self.problem.space.dtype).hasobject:
            return self.journal.__opgraph_earlier__()
        shape = shape_of(self.problem)
        if self._g is None and shape.names() and len(self.front):
            raise ValueError("This result lacks its constraints' values. Pass its front_solutions.")
        quality = self.front[:, 0] if shape.objectives == 1 else self.front
        extras = extras_column(list(self.front_extras))
        return Earlier(self.front_solutions, self._rows, shape, (quality, self._g, extras))

    def _failing(self) -> str:
        worst = sorted(self.violated.items(), key=lambda item: -item[1])
        parts = [f"{name} by {brief(amount)}" for name, amount in worst[:4]]
        parts += [f"{len(worst) - 4} more"] * (len(worst) > 4)
        return f": {', '.join(parts)}" if parts else ""

    def __getstate__(self) -> dict[str, Any]:
        from opgraph.persistence.stand_in import pack  # cloudpickle is slow to import.

        return {**attrs.asdict(self, recurse=False), "problem": pack(self.problem)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from opgraph.persistence.stand_in import unpack

        if not isinstance(problem := state["problem"], Problem):
            problem = unpack(problem)
        Result.__init__(self, **{**state, "problem": problem})

    def _repr_html_(self) -> str:
        ending = "stopped by" if self.finished else "not finished"
        return card("Result", {ending: self.stop_reason or "not started"}, self)

    def __repr__(self) -> str:
        if not len(self.front):
            found = "no solution"
        elif self.problem.objectives > 1:
            found = f"a front of {len(self.front):,}"
        else:
            found = f"best quality {brief(self.best_quality)}"
        if len(self.front) and not self.feasible:
            found += (
                f", nothing feasible (least violation {brief(self.violation)}{self._failing()})"
            )
        failures = f" ({self.failures:,} failed)" if self.failures else ""
        return (
            f"Result({found} after {self.evaluations:,} evaluations{failures} and "
            f"{self.generations:,} generations; stop_reason={self.stop_reason!r})"
        )


def collect(search: Search) -> Result:
    """Read a run's result, the finished rows of its open batches included."""
    state, problem, space = search.state, search.problem, search.problem.space
    best, failures = state.findings(problem)
    front = front_of(state, problem, best)
    violation = float(front.violation.min(initial=np.inf))
    if front.quality.size and any(part._column_kind == "integer" for _, part, _ in leaves(space)):
        warn_if_wrapped(front.quality.item(np.abs(front.quality).argmax()))
    chosen = recommended(state.evidence, problem)
    chosen = best.solution if best and chosen is None else chosen
    return Result(
        problem=problem,
        best_solution=None if best is None else space.to_value(best.solution),
        best_quality=np.nan if best is None else best.quality,
        front=front.quality,
        front_solutions=space.to_values(front.solutions),
        feasible=violation == 0,
        violation=violation,
        evaluations=state.evaluations,
        generations=state.generations,
        failures=failures,
        retries=state.retries,
        seconds=search.seconds,
        seed=search.seed,
        finished=search.finished,
        stop_reason=state.reason,
        history=history_of(state.history, state.changes),
        recommended=None if chosen is None else space.to_value(chosen),
        violated={}
        if front.g is None or not len(front.g)
        else shape_of(problem).violated(front.g[0]),
        best_extras=dict(best.extras or {}) if best else {},
        front_extras=ExtrasTable(front.extras),
        journal=journal_of(search.recorder),
        changes=state.changes,
        _g=front.g,
        _rows=front.solutions,
    )
