"""What a run has found so far."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.names import brief
from opgraph.model.history import History, history_of
from opgraph.model.problem import Problem
from opgraph.model.ranking import total_violation
from opgraph.model.scope import Population, Scope
from opgraph.runtime.search import Search
from opgraph.runtime.state import State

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

    It can always be pickled. Where its objective cannot, `problem` comes back without one.
    """

    problem: Problem
    best_solution: Any
    best_quality: float
    front: Array
    front_solutions: Array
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

    @property
    def x(self) -> Any:
        """SciPy's name for `best_solution`."""
        return self.best_solution

    @property
    def fun(self) -> float:
        """SciPy's name for `best_quality`."""
        return self.best_quality

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the history and the front or tour, save it to `path` if given, and return it."""
        from opgraph.plots.run import Findings, plot_result

        return plot_result(Findings(*(getattr(self, name) for name in Findings._fields)), path)

    def __getstate__(self) -> dict[str, Any]:
        from opgraph.persistence.stand_in import pack  # cloudpickle is slow to import.

        return {**attrs.asdict(self, recurse=False), "problem": pack(self.problem)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from opgraph.persistence.stand_in import unpack

        if not isinstance(problem := state["problem"], Problem):
            problem = unpack(problem)
        Result.__init__(self, **{**state, "problem": problem})

    def __repr__(self) -> str:
        if not len(self.front):
            found = "no solution"
        elif self.problem.objectives > 1:
            found = f"a front of {len(self.front):,}"
        else:
            found = f"best quality {brief(self.best_quality)}"
        if len(self.front) and not self.feasible:
            found += f", nothing feasible (least violation {brief(self.violation)})"
        failures = f" ({self.failures:,} failed)" if self.failures else ""
        return (
            f"Result({found} after {self.evaluations:,} evaluations{failures} and "
            f"{self.generations:,} generations; stop_reason={self.stop_reason!r})"
        )


def collect(search: Search) -> Result:
    """Read a run's result, the finished rows of its open batches included."""
    state, problem = search.state, search.problem
    best, failures = state.findings(problem)
    front, solutions = np.zeros((0, problem.objectives)), np.zeros((0, problem.space.n))
    violation = np.inf
    if best is not None:
        front, solutions = np.array([[best.quality]]), best.solution[None].copy()
        violation = best.violation
    elif problem.objectives > 1:
        front, solutions, violation = _front(state, problem)
    return Result(
        problem=problem,
        best_solution=None if best is None else best.solution.copy(),
        best_quality=np.nan if best is None else best.quality,
        front=front,
        front_solutions=solutions,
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
        history=history_of(state.history),
    )


def _populations(scope: Scope) -> Iterator[Population]:
    for name in ("archive", "population"):
        found = scope.vars.get(name)
        if isinstance(found, Population) and "quality" in found.vars and len(found):
            yield found
            return
    for child in () if isinstance(scope, Population) else scope.children:
        yield from _populations(child)


def _front(state: State, problem: Problem) -> tuple[Array, Array, float]:
    """Return the front of the archives or populations, and of the batches under way."""
    from opgraph.pareto import nondominated

    parts = list(_populations(state.cursor.scope))
    places = sum(map(len, parts))
    for batch in state.batches():
        if (finished := batch.finished()) is not None:
            solution, quality, g = finished
            parts.append(Population.of({"solution": solution, "quality": quality}))
            if g is not None:
                parts[-1].vars["violation"] = total_violation(quality, g)
    if not parts:
        return np.zeros((0, problem.objectives)), np.zeros((0, problem.space.n)), np.inf
    columns = Population.merge(parts).vars
    quality = columns["quality"]
    violation = columns.get("violation", np.zeros(len(quality)))
    on_front = nondominated(quality, maximize=problem.maximize, violation=violation, distinct=True)
    rows = np.flatnonzero(on_front)
    if 0 < places < len(rows):
        # Of the batch, those that push a member out have the first claim to the free places.
        costs = problem.costs(quality)
        displaced = costs[:places][~on_front[:places]]
        claims = [row < places or (costs[row] <= displaced).all(axis=1).any() for row in rows]
        rows = rows[np.argsort(np.logical_not(claims), kind="stable")[:places]]
    rows = rows[np.lexsort(quality[rows].T[::-1])]
    return quality[rows], columns["solution"][rows], float(violation[rows].min(initial=np.inf))
