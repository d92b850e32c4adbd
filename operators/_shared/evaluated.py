"""Evaluated solutions on their way between algorithms, which agree on nothing but the results."""

from collections.abc import Mapping, Sequence

import numpy as np

from opgraph import Population, Problem, Scope
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.toolkit import Array, better, order

#: The columns that mean the same in every algorithm.
RESULTS = ("solution", "quality", "constraints", "equalities", "violation", "extras")


def best_first(population: Population, problem: Problem) -> Array:
    """Return the rows from best to worst; with several objectives, in NSGA-II's order."""
    costs, violation = problem.costs(population.vars["quality"]), population.vars.get("violation")
    if costs.ndim == 1:
        return order(costs, violation)
    return order(dominance_kernels.crowding(as_table(costs, violation)))


def slots_of(children: Population, size: int) -> Array | slice:
    """Return each child's row in a population of `size`, which may have shrunk meanwhile."""
    slots = children.vars.get("slot")
    if slots is not None:
        return np.asarray(slots % size)
    return slice(len(children)) if len(children) <= size else np.arange(len(children)) % size


def by_slot(children: Population, ranked: Array) -> Array:
    """Return for each `slot` in turn the first of the `ranked` rows that belongs to it."""
    return np.asarray(ranked[np.unique(children.vars["slot"][ranked], return_index=True)[1]])


def beats(new: Population, old: Population, problem: Problem) -> Array:
    """Tell, row by row, whether `new` is strictly better than `old`, or dominates it."""
    a, b = problem.costs(new.vars["quality"]), problem.costs(old.vars["quality"])
    ours, theirs = new.vars.get("violation"), old.vars.get("violation")
    if a.ndim == 1:
        return better(a, b, ours, theirs)
    a, b = (np.where(np.isnan(c).any(axis=1, keepdims=True), np.inf, c) for c in (a, b))
    wins = (a <= b).all(axis=1) & (a < b).any(axis=1)
    if ours is not None and theirs is not None:
        wins = (ours < theirs) | ((ours == theirs) & wins)
    return np.asarray(wins)


def true_quality(columns: Mapping[str, Array]) -> Array:
    """Return the objective's own values, whether or not `quality` was rewritten."""
    return columns.get("raw_quality", columns["quality"])


def results(population: Population) -> Population:
    """Return the solutions with their results as they were evaluated, and no other column."""
    columns = {**population.vars, "quality": true_quality(population.vars)}
    return Population.of({name: columns[name] for name in RESULTS if name in columns})


def is_evaluated(value: object) -> bool:
    """Tell a population of solutions with their quality from whatever else a variable may hold."""
    return isinstance(value, Population) and {"solution", "quality"} <= value.vars.keys()


def results_in(scope: Scope, problem: Problem) -> list[Population]:
    """Return the results that an algorithm's own scope holds."""
    names = ["population"]
    if problem.objectives > 1:
        names = [
            "earlier_front",
            "archive" if is_evaluated(scope.vars.get("archive")) else names[0],
        ]
    return [results(scope.vars[name]) for name in names if is_evaluated(scope.vars.get(name))]


def joined(parts: Sequence[Population]) -> Population:
    """Join populations, with the columns that they all have."""
    first = parts[0].vars
    if all(part.vars.keys() == first.keys() for part in parts):
        shapes = [(name, column.shape[1:]) for name, column in first.items()]
        if all(part.vars[name].shape[1:] == shape for part in parts for name, shape in shapes):
            return Population.merge(parts)
    if not all(map(is_evaluated, parts)):
        return Population.merge(parts)
    plain = [results(part) for part in parts]
    names = [n for n in RESULTS if n == "extras" or all(n in part.vars for part in plain)]
    return Population.merge(
        [Population.of({n: part.vars[n] for n in names if n in part.vars}) for part in plain]
    )


def best_of(parts: Sequence[Population], problem: Problem, most: int = 1000) -> Population:
    """Return the best solution, or the front thinned to `most`. Ties go to the earlier part."""
    pool = joined(parts)
    if problem.objectives == 1:
        return pool.take(best_first(pool, problem)[:1])
    from opgraph.pareto import nondominated

    quality, violation = pool.vars["quality"], pool.vars.get("violation")
    on_front = nondominated(quality, maximize=problem.maximize, violation=violation, distinct=True)
    pool = pool.take(on_front) if on_front.any() else pool.take([0])
    return pool if len(pool) <= most else pool.take(best_first(pool, problem)[:most])


def distinct(population: Population) -> Population:
    """Return the first of each group of equal solutions, in their order."""
    rows = population.vars["solution"]
    if rows.dtype.hasobject:
        return population
    return population.take(np.sort(np.unique(rows, axis=0, return_index=True)[1]))


def with_columns_of(newcomers: Population, residents: Population) -> Population:
    """Return the newcomers with the residents' columns. One that they lack is copied row by row."""
    theirs, own = newcomers.vars, residents.vars
    if "quality" in theirs and ("raw_quality" in theirs) != ("raw_quality" in own):
        true = true_quality(theirs)
        theirs = {**theirs, "quality": true, "raw_quality": true}
    columns = {}
    for name, column in own.items():
        if name in theirs and theirs[name].shape[1:] == column.shape[1:]:
            columns[name] = theirs[name]
        elif name != "extras":
            columns[name] = column[np.arange(len(newcomers)) % len(column)]
    return Population.of(columns)


def replaced(population: Population, rows: Array, newcomers: Population) -> Population:
    """Return the population with the newcomers in these rows."""
    places = np.arange(len(population))
    places[rows] = len(population) + np.arange(len(rows))
    return Population.merge([population, newcomers]).take(places)
