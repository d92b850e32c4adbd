"""Evaluating children a few at a time, the most promising first, until a model ranks the rest."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, GraphError, Operator, Population, Problem
from opgraph.operators._shared.columns import ColumnNames, Known, creates
from opgraph.operators._shared.evaluated import RESULTS, is_evaluated, slots_of
from opgraph.operators.constraints.ranking import constraint_columns, values_of
from opgraph.operators.methods.surrogate.model import MOST_TERMS, Model, concordance, fit, sizes
from opgraph.operators.methods.surrogate.values import costs_and_violations, with_values
from opgraph.toolkit import (
    Array,
    Coordinates,
    better,
    flag,
    integer,
    number,
    one_blas_thread,
    order,
    ranks,
)

State = dict[str, Any]
#: A model is validated on so many of the latest points, or more in a large population.
_VALIDATED = 15
#: The `tried` optimum, how many generations the last miss has cost, and how many of them are left.
_FRESH = {"tried": None, "pause": 0, "wait": 0}
_LONGEST_PAUSE = 8


def _learnt(state: State, found: list[Population], room: int, problem: Problem) -> State:
    """Return the state with these results as its latest, and a model fitted anew.

    It keeps twice as many distinct points as the richest model has terms, and at least `room`.
    """
    axes = Coordinates.of(problem.space)
    points, values = [state["points"]], [state["values"]]
    for part in found:
        new = values_of(part.vars, problem)
        rows = order(*costs_and_violations(new, problem))[::-1]  # The best stay longest.
        points.append(axes.encode(part.vars["solution"][rows]))
        values.append(new[rows])
    at, of = np.concatenate(points), np.concatenate(values)
    latest = sorted({point.tobytes(): i for i, point in enumerate(at)}.values())
    rows = np.array(latest[-max(room, 2 * sizes(at.shape[1])[-1], _VALIDATED) :], int)
    state = {**state, "points": at[rows], "values": of[rows]}
    model = fit(*_best_first(state, problem))
    return {**state, "model": model and tuple(model)}


def _best_first(state: State, problem: Problem) -> tuple[Array, Array]:
    """Return the points and the values of the evaluations that did not fail."""
    rows = order(*costs_and_violations(state["values"], problem))
    rows = rows[np.isfinite(state["values"][rows]).all(axis=1)]
    return state["points"][rows], state["values"][rows]


@attrs.frozen(kw_only=True)
class ScreenChildren(Operator):
    """Copies the children that are to be evaluated next into `screened`, with their `row`.

    They are the best by the model: a fiftieth of all at first, and then half as many as are
    `checked` so far, rounded up to a multiple of `batch`. With `slots`, all children that are
    expected to beat their member come first. With `optimum`, the last child gives way to the model's
    optimum within the bounds, near the points that are known, and goes first. Each time that it is
    not the best of them, the pause before the next doubles, up to 8 generations.

    Children that are known already come last. The first model of each start learns from the
    `given_solutions` and the `population`.
    """

    needs_objectives = "one"
    writes = ("solution", "../screened", "../surrogate")
    columns = creates("screened", "row")

    batch: int = integer(1)
    optimum: bool = flag(True)
    slots: bool = flag()

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse what a polynomial cannot model."""
        super().for_problem(problem)
        if not set(Coordinates.of(problem.space).kinds) <= {"real", "integer", "binary"}:
            raise GraphError(
                f"the surrogate needs numbers that have an order, but the space is "
                f"{problem.space!r}. Leave out with_surrogate, or use turbo()."
            )
        if not sizes(problem.space.n):
            raise GraphError(
                f"the surrogate takes fewer than {MOST_TERMS} variables. Leave out with_surrogate."
            )
        return self

    def apply(
        self,
        solution: Array,
        scope: Population,
        problem: Problem,
        surrogate: State | None = None,
        checked: Population | None = None,
        population: Population | None = None,
        given_solutions: Population | None = None,
        restarts: int = 0,
    ) -> tuple[Any, ...]:
        """Return the solutions, those to evaluate, and the state."""
        axes, count = Coordinates.of(problem.space), len(solution)
        with one_blas_thread(), np.errstate(all="ignore"):
            if surrogate is None or surrogate["restarts"] != restarts:
                width = 1 + problem.constraints + problem.equalities
                empty = {"points": np.empty((0, problem.space.n)), "values": np.empty((0, width))}
                found = [p for p in (given_solutions, population) if p and _has_results(p, problem)]
                surrogate = _learnt(
                    {**empty, **_FRESH, "restarts": restarts}, found, count, problem
                )
            rows, leads, done = np.arange(count), False, 0 if checked is None else len(checked)
            wanted = math.ceil(done / 2) if done else 1 + count // 50
            if surrogate["model"] is not None:
                model = Model(*surrogate["model"])
                if self.optimum and not done and count > 1:
                    surrogate = _next_optimum(surrogate, problem)
                    if leads := surrogate["tried"] is not None:
                        solution = np.concatenate((solution[:-1], surrogate["tried"]))
                points = axes.encode(solution)
                expected = costs_and_violations(model(points), problem)
                rows = order(*expected)
                if self.slots and population is not None:
                    promising = _promising(expected, scope, population, problem)
                    rows = rows[np.argsort(~promising[rows], kind="stable")]
                    wanted = wanted if done else max(wanted, int(promising.sum()))
                rows = rows[np.argsort(_places(points, surrogate)[rows] >= 0, kind="stable")]
        if leads:
            rows = np.r_[count - 1, rows[rows != count - 1]]
        if checked is not None:
            rows = rows[~np.isin(rows, checked.vars["row"])]
        rows = rows[: wanted + -wanted % self.batch]
        return solution, Population.of({"solution": solution[rows], "row": rows}), surrogate


def _places(points: Array, state: State) -> Array:
    """Return each point's row among the known ones, or -1."""
    known = {point.tobytes(): row for row, point in enumerate(state["points"])}
    return np.array([known.get(point.tobytes(), -1) for point in points], int)


def _has_results(found: Population, problem: Problem) -> bool:
    return is_evaluated(found) and all(name in found.vars for name in constraint_columns(problem))


def _next_optimum(state: State, problem: Problem) -> State:
    """Return the state with the solution to be `tried`, if it is time for one and that is new."""
    axes, (points, values) = Coordinates.of(problem.space), _best_first(state, problem)
    pause, wait = state["pause"], state["wait"]
    if state["tried"] is not None:
        is_best = np.array_equal(axes.encode(state["tried"])[0], points[0])
        pause = wait = 0 if is_best else min(max(2 * pause, 1), _LONGEST_PAUSE)
    state = {**state, "tried": None, "pause": pause, "wait": max(wait - 1, 0)}
    if wait or (model := fit(points, values, local=True)) is None:
        return state
    if not np.isfinite(tries := model.descents(axes.lower, axes.upper)).all():
        return state
    tries = axes.decode(tries)
    best = tries[order(*costs_and_violations(model(axes.encode(tries)), problem))[:1]]
    is_known = (np.abs(state["points"] - axes.encode(best)) <= 1e-9 * model.scale).all(axis=1).any()
    return state if is_known else {**state, "tried": best}


def _promising(
    expected: tuple[Array, Any], children: Population, population: Population, problem: Problem
) -> Array:
    """Tell which children may beat their member, also if it is ranked by more than its violation."""
    members = population.take(slots_of(children, len(population)))
    costs, violation = costs_and_violations(values_of(members.vars, problem), problem)
    wins = better(expected[0], costs, expected[1], violation)
    return np.asarray(wins | (expected[0] < costs) if "raw_quality" in members.vars else wins)


@attrs.frozen(kw_only=True)
class EstimateChildren(Operator):
    """Learns from the `screened` children, and says in `screening_complete` whether they suffice.

    They do when Kendall's tau between the model and the latest 15 or more results reaches
    `agreement`; failed ones count as the worst. The evaluated children then get their results. The
    others get the model's, which their column `estimate` repeats, or with `slots` they get NaN.
    """

    needs_objectives = "one"

    agreement: float = number(0.85, 0.0, 1.0)
    slots: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The children themselves, the state and the progress."""
        names = self.on or "offspring", "surrogate", "checked", "screened", "screening_complete"
        return tuple(f"../{name}" for name in names)

    def apply(
        self,
        scope: Population,
        screened: Population,
        surrogate: State,
        problem: Problem,
        checked: Population | None = None,
    ) -> tuple[Any, ...]:
        """Return the children with their results, or else those checked so far."""
        checked = screened if checked is None else Population.merge((checked, screened))
        count, estimate = len(scope), np.full((len(scope), surrogate["values"].shape[1]), np.nan)
        with one_blas_thread(), np.errstate(all="ignore"):
            surrogate = _learnt(surrogate, [screened], count, problem)
            if len(checked) < count:
                latest = int(max(_VALIDATED, min(1.2 * len(checked), 0.75 * count, 500)))
                true = values_of(checked.vars, problem)
                if not np.isfinite(true[:, 0]).any() or not self._agrees(
                    surrogate, latest, problem
                ):
                    return UNCHANGED, surrogate, checked, REMOVED, False
                if not self.slots:
                    estimate = _estimates(scope, checked, surrogate, problem)
        children = _completed(scope, checked, estimate, problem)
        if not self.slots:
            children["estimate"] = estimate
        return Population.of(children), surrogate, REMOVED, REMOVED, True

    def _agrees(self, state: State, latest: int, problem: Problem) -> bool:
        if state["model"] is None or len(state["points"]) < state["points"].shape[1] + 2:
            return False
        true = state["values"][-latest:]
        expected = Model(*state["model"])(state["points"][-latest:])
        sides = [costs_and_violations(values, problem) for values in (true, expected)]
        return concordance(*(ranks(*side).astype(float) for side in sides)) >= self.agreement

    def columns(self, known: Known) -> ColumnNames:
        """The children gain what an evaluation writes."""
        return {self.on or "offspring": known(".") | (known("screened") - {"row"})}


def _estimates(children: Population, checked: Population, state: State, problem: Problem) -> Array:
    """Return what is known or else the model's values, shifted to be right at the best checked."""
    points = Coordinates.of(problem.space).encode(children.vars["solution"])
    rows, true = checked.vars["row"], values_of(checked.vars, problem)
    expected, best = Model(*state["model"])(points), order(*costs_and_violations(true, problem))[0]
    expected += np.nan_to_num(true[best] - expected[rows[best]])
    places = _places(points, state)
    expected[places >= 0] = state["values"][places[places >= 0]]
    expected[rows] = np.nan
    return np.where(np.isfinite(expected).all(axis=1, keepdims=True), expected, np.nan)


def _completed(
    children: Population, checked: Population, estimate: Array, problem: Problem
) -> dict[str, Array]:
    """Return the children's columns with the results of those checked, and else the estimates."""
    count, rows = len(children), checked.vars["row"]
    places = np.arange(count)
    places[rows] = count + np.arange(len(rows))
    bare = Population.of({"solution": children.vars["solution"]})
    found = Population.merge((bare, checked)).take(places).vars
    own = {name: column for name, column in children.vars.items() if name not in RESULTS}
    own |= {name: column for name, column in found.items() if name != "row"}
    return with_values(own, places < count, estimate, problem)
