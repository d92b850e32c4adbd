"""Results that no longer hold: finding them in the scopes, and putting new ones in their place."""

from collections.abc import Iterable, Iterator

import numpy as np

from opgraph.base.arrays import Array
from opgraph.graph.evaluate import RESULT_COLUMNS, result_columns
from opgraph.model.outcome import blank
from opgraph.model.problem import Problem, shape_of
from opgraph.model.scope import Population, Scope
from opgraph.runtime.known import keys_of
from opgraph.runtime.state import Batch, State

#: The population in the root that holds the solutions which a user has edited, until the run goes on.
EDITED = "edited_solutions"


def scopes_in(scope: Scope) -> Iterator[Scope]:
    """Yield a scope and all below it, without the rows of populations."""
    yield scope
    for child in () if isinstance(scope, Population) else scope.children:
        yield from scopes_in(child)


def populations_in(state: State) -> list[Population]:
    """Return the populations of solutions, those that the branches of a `ForEach` hold too."""
    scopes = {id(s): s for cursor in state.cursor.walk() for s in scopes_in(cursor.scope)}
    return [s for s in scopes.values() if isinstance(s, Population) and "solution" in s.vars]


def columns_of(problem: Problem, batch: Batch) -> dict[str, Array]:
    """Return a finished batch as a population's columns."""
    pairs = zip(RESULT_COLUMNS, result_columns(problem, batch, None), strict=True)
    columns = {name: column for name, column in pairs if isinstance(column, np.ndarray)}
    return {"solution": batch.solutions, **columns}


def failed_batch(problem: Problem, solutions: Array) -> Batch:
    """Return a finished batch in which nothing is known."""
    quality, g = blank(shape_of(problem), len(solutions))
    return Batch(solutions, solutions, 0, 0, quality, g)


def void(population: Population, rows: Array, problem: Problem) -> None:
    """Take the results of some rows away, so that no result reports them."""
    unknown = columns_of(problem, failed_batch(problem, population.vars["solution"][rows]))
    _put(population, rows, unknown)


def request(state: State, solutions: Iterable[Array]) -> None:
    """Have these solutions evaluated before the run goes on, each once."""
    earlier = [] if state.stale is None else [state.stale.solutions]
    if parts := [part for part in (*earlier, *solutions) if len(part)]:
        rows = np.concatenate(parts)
        rows = rows[list({key: i for i, key in enumerate(keys_of(rows))}.values())]
        state.stale = Batch(rows, rows, state.requested, len(rows))
        state.requested += len(rows)


def write_back(state: State, problem: Problem, batch: Batch) -> None:
    """Give every evaluated population the results of those of its solutions that are in the batch."""
    places, columns = (
        {key: i for i, key in enumerate(keys_of(batch.solutions))},
        columns_of(problem, batch),
    )
    for population in (each for each in populations_in(state) if "quality" in each.vars):
        found = np.array([places.get(key, -1) for key in keys_of(population.vars["solution"])], int)
        if len(rows := np.flatnonzero(found >= 0)):
            _put(population, rows, {name: column[found[rows]] for name, column in columns.items()})


def _put(population: Population, rows: Array, results: dict[str, Array]) -> None:
    results = {
        "extras": np.full(len(rows), {}, object),
        **results,
        "raw_quality": results["quality"],
    }
    for name in results.keys() & population.vars.keys() - {"solution"}:
        column = population.vars[name].copy()
        column[rows] = results[name]
        population.vars[name] = column
