"""Checks that a graph keeps its contract, by planting a solution that beats all others."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

import opgraph as og
from opgraph import registry
from opgraph.base.arrays import Array
from opgraph.model.outcome import Values
from opgraph.model.problem import compute, shape_of
from opgraph.run import driver_of
from opgraph.toolkit import Distances

_FAR_BETTER = -1e6
#: A portfolio or a sequence may take some generations to hand a solution on.
_PATIENCE = og.Stop(generations=6, evaluations=20_000)


class _Offering(og.Problem):
    def __init__(self, distances: Distances, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.routing, self._trusted = distances, False
        self.roads = distances  # Where a plugin for release 1.1 looks.


def offering(distances: Distances | None) -> Callable[..., og.Problem]:
    """Return what makes a problem that offers these distances, if they are any."""
    return og.Problem if distances is None else functools.partial(_Offering, distances)


def evaluated(problem: og.Problem, batch: object) -> Values:
    """Return all that the objective says of these solutions, its extras too."""
    if problem.noisy:
        raise ValueError(f"{problem.name} is noisy. The checks need a deterministic problem.")
    return compute(problem, problem.space.to_rows(batch).astype(problem.space.dtype, order="C"))


def as_reply(problem: og.Problem, values: Values) -> Any:
    """Return a batch's values as a vectorised objective gives them."""
    quality, g, extras = values
    g, h = (None, None) if g is None else np.hsplit(g, [problem.constraints])
    parts: list[Any] = [
        quality,
        g if problem.constraints else None,
        h if shape_of(problem).equalities else None,
    ]
    if extras is None:
        return og.Outcome(*parts)
    return [
        attrs.evolve(og.Outcome(*(None if p is None else p[i] for p in parts)), extras=its or None)
        for i, its in enumerate(extras)
    ]


class Replica(og.Problem):
    """A problem with another vectorised objective, and all else of the `original`."""

    def __init__(
        self, original: og.Problem, function: Callable[[Any], Any], **changes: Any
    ) -> None:
        options: dict[str, Any] = {
            "maximize": original.maximize,
            "initial": original.initial,
        } | changes
        shape = shape_of(original)._asdict()
        super().__init__(function, original.space, vectorized=True, **shape, **options)
        self.original, self._trusted = original, False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "original":
            raise AttributeError(name)
        return getattr(self.original, name)


class Planted:
    """A problem in which one solution is feasible and by far the best, with a count of its calls."""

    def __init__(self, problem: og.Problem) -> None:
        self.original, self.calls = problem, 0
        self.rows = problem.space.sample(1500, np.random.default_rng(20))
        self.solution = self.rows[-1]

    def __call__(self, rows: Array) -> Any:
        """Return the original's values, but for the planted solution."""
        quality, g, extras = evaluated(self.original, rows)
        quality, hit = np.array(quality), self.among(rows)
        quality[hit] = _FAR_BETTER * np.where(self.original.maximize, -1, 1)
        g = None if g is None else np.where(hit[:, None], 0.0, g)
        self.calls += int(hit.sum())
        return as_reply(self.original, (quality, g, extras))

    def among(self, rows: Array) -> Array:
        """Tell which rows are the planted solution."""
        return np.asarray((rows == self.solution).all(axis=1))

    def problem(self, initial: Array | None = None) -> og.Problem:
        """Return the problem."""
        space = self.original.space
        start = None if initial is None else space.to_batch(initial)
        return Replica(self.original, lambda batch: self(space.to_rows(batch)), initial=start)

    def donor(self) -> og.Graph:
        """Return an algorithm that holds the planted solution, and knows no column of its own."""

        @og.operator(writes="population", on=".")
        def create() -> og.Population:
            return og.Population({"solution": self.solution[None]})

        @og.operator(on=".")
        def rest() -> None:
            pass

        nodes = {"create": create(), "evaluate_initial": og.Evaluate(on="population")}
        return og.Graph({**nodes, "generations": og.Loop(rest())})

    def arrives(self, run: og.Run, path: str) -> bool:
        """Step until a `population` in or below that scope holds it, or the run is over."""
        while not run.finished:
            driver_of(run).drive(run, lambda session: session.step())
            for population in _populations(run.scope.get(path or "/")):
                if "quality" in population.vars and self.among(population["solution"]).any():
                    return True
        return False


def _populations(scope: og.Scope | None) -> Iterator[og.Population]:
    for child in () if scope is None else scope.children:
        if not isinstance(child, og.Population):
            yield from _populations(child)
        elif child.name == "population":
            yield child


def _combined(name: str, *graphs: object, **options: object) -> og.Graph | None:
    """Return the combination, or None if it is refused with a reason."""
    try:
        graph: og.Graph = registry.find_maker("algorithms", name)(*graphs, **options)
    except og.GraphError:
        return None
    return graph


def check_initial(graph: og.Graph, problem: og.Problem) -> None:
    """The best of more starting solutions than there are places is in a first population."""
    planted = Planted(problem)
    run = og.Run(graph, planted.problem(planted.rows), seed=1, stop=og.Stop(generations=1))
    if not planted.arrives(run, ""):
        raise AssertionError(
            "The best row of `initial` is in no first population. Create that with op.Create, or "
            "give your creator `use_initial` and `count`, and let it read `given_solutions`."
        )


def check_given(graph: og.Graph, problem: og.Problem) -> None:
    """As a second stage it takes up the first one's best solution, without evaluating it again."""
    planted = Planted(problem)
    both = _combined("in_sequence", (planted.donor(), og.Stop(generations=1)), graph)
    if both is None:
        return
    if not planted.arrives(og.Run(both, planted.problem(), seed=1, stop=_PATIENCE), "stages/1"):
        raise AssertionError("The best of the `given_solutions` never reaches its population.")


def check_immigrants(graph: og.Graph, problem: og.Problem) -> None:
    """On an island it takes up a migrant that has nothing but results, and can go on from it."""
    planted = Planted(problem)
    both = _combined("with_islands", [planted.donor(), graph], interval=1)
    if both is None:
        return
    run = og.Run(both, planted.problem(), seed=1, stop=_PATIENCE)
    if not planted.arrives(run, "islands/1") and not run.scope.get("islands/1/stop_reason"):
        raise AssertionError(
            "The best of the `immigrants` never reaches its population. Declare `slots` or `admit`."
        )
    run.execute(stop=og.Stop(generations=run.generations + 3, evaluations=run.evaluations + 3000))


def check_sizes(graph: og.Graph, problem: og.Problem) -> None:
    """A restart that doubles its sizes doubles its population, unless that is a point or two."""

    @og.operator(writes="stop_reason", on=".")
    def give_up(population: og.Population, record: Callable[..., None]) -> str:
        record(rows=len(population))
        return "to be restarted"

    graph = og.GraphPlaceholder.fill(graph, problem)
    main = [name for name, node in graph.nodes.items() if isinstance(node, og.Loop)][-1]
    last = [path for path in graph if path.rpartition("/")[0] == main][-1]
    restarted = _combined("with_restarts", graph.insert_after(last, give_up()))
    if restarted is not None:
        run = og.Run(restarted, problem, seed=1, stop=og.Stop(generations=2), horizon=10**9)
        first, second = run.execute().history["rows"]
        if problem.objectives == 1 and second < 1.5 * first and first > 2:
            raise AssertionError(
                f"A restart takes the population from {first:g} to {second:g}, not to twice that. "
                "Declare the `sizes`, and multiply one that the set-up derives by `size_factor`."
            )


def check_slots(graph: og.Graph, problem: og.Problem) -> None:
    """If its children belong to slots, a generation evaluates one for each member."""
    plain = not any(map(graph.paths_of, ("offspring_selection", "local_search")))
    if plain and graph.contract is not None and graph.contract.slots:
        run = og.Run(graph, problem, seed=1)
        before = run.execute(stop=og.Stop(generations=1)).evaluations
        size = len(run.scope["population"])
        if (made := run.execute(stop=og.Stop(generations=2)).evaluations - before) != size:
            raise AssertionError(f"It declares slots, but made {made} children for {size} members.")


def check_steady(graph: og.Graph, problem: og.Problem) -> None:
    """If it takes children one at a time, doing so never shrinks it, nor loses its best solution."""
    if (steady := _combined("with_async", graph, in_flight=3)) is None:
        return
    planted = Planted(problem)
    runs = [
        og.Run(each, planted.problem(planted.solution[None]), seed=1, stop=og.Stop(generations=2))
        for each in (graph, steady)
    ]
    for run in runs:
        run.execute()
    plain, kept = (run.scope["population"] for run in runs)
    if not planted.among(kept["solution"]).any() or 2 * len(kept) < len(plain):
        raise AssertionError("It declares `steady`, but a single child ousts better members.")


CONTRACT_CHECKS = (
    check_initial,
    check_given,
    check_immigrants,
    check_sizes,
    check_slots,
    check_steady,
)
