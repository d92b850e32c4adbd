"""The conformance suite: checks that a graph keeps opgraph's guarantee.

A plugin's tests need one line, `opgraph.testing.check_algorithm(my_algorithm())`. Each check
raises AssertionError, and compares whole runs: scope tree, random state, counters and history.
"""

import atexit
import contextlib
import functools
import itertools
import pickle
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import opgraph as og
from opgraph import registry
from opgraph.base.arrays import Array
from opgraph.contract_checks import CONTRACT_CHECKS, Replica, as_reply, evaluated, offering
from opgraph.model.equality import identical
from opgraph.persistence import layout
from opgraph.run import driver_of, search_of
from opgraph.space_checks import check_space
from opgraph.toolkit import Distances

__all__ = [
    "CHECKS",
    "assert_same",
    "check_algorithm",
    "check_ask_tell",
    "check_budget",
    "check_contract",
    "check_direction",
    "check_engines",
    "check_extending",
    "check_forking",
    "check_saving",
    "check_space",
    "registered_cases",
    "sample_problems",
]

_SEED = 7
_STOP = og.Stop(generations=4, evaluations=1500)


class _Sample:
    """A bumpy objective on any space, with a row's value independent of its batch.

    With one of the `limits` it has a constraint, and with two also an equality.
    """

    def __init__(self, objectives: int, limits: int) -> None:
        self.objectives, self.limits = objectives, limits

    def __call__(self, batch: Array | dict[str, Array]) -> Any:
        rows = np.column_stack([*batch.values()]) if isinstance(batch, dict) else batch
        x, steps = rows.astype(float), np.arange(1, rows.shape[1] + 1)
        goals = [(steps * (k + 1) + k) % 3 for k in range(self.objectives)]
        values = [1 + (np.abs(x - goal) * (1 + 0.1 * steps)).sum(axis=1) for goal in goals]
        quality = values[0] if self.objectives == 1 else np.stack(values, axis=1)
        g, h = x[:, :1] - x[:, 1:2], x[:, 2:3] + x[:, 3:4] - 1
        return (quality, g, h)[: 1 + self.limits] if self.limits else quality


def sample_problems(graph: og.Graph) -> dict[str, og.Problem]:
    """Return small problems by name: every kind that the graph accepts.

    A graph that accepts none without `Distances` gets a tour, or routes, or both.
    """
    real = og.Real(-3, 3, n=5)
    spaces = (real, og.Integer(-4, 9, n=6), og.Binary(14), og.Permutation(8))
    kinds = [(space, objectives, 0) for space in spaces for objectives in (1, 2)]
    problems, refusal = {}, None
    for space, objectives, limits in [*kinds, (real, 1, 2), (real, 3, 1)]:
        problem = og.Problem(
            _Sample(objectives, limits),
            space,
            objectives=objectives,
            constraints=min(limits, 1),
            equalities=limits // 2,
            tolerance=0.5,  # So wide that a short run has feasible solutions.
            vectorized=True,
        )
        try:
            og.Run(graph, problem)
        except og.GraphError as error:
            refusal = refusal or error
            continue
        name = f"{type(space).__name__.lower()}-{objectives}{'-constrained' * bool(limits)}"
        problems[name] = problem
    numbers: dict[str, og.Space] = {"rate": og.Real(0.01, 9, log=True), "k": og.Integer(-4, 9, n=2)}
    others = {"c": og.Choice([5, 0, 2]), "bits": og.Binary(3), "order": og.Permutation(4)}
    mixed = [og.Mixed({**numbers, **others}), og.Mixed(numbers)]
    problems |= _first_accepted(graph, "mixed", mixed, None)
    problems |= _first_accepted(graph, "open", [og.Real([0, None, None], None)], [2, -0.1, 0])
    problems = problems or _routing(graph)
    if not problems:
        raise AssertionError(f"The graph runs on no sample problem, so pass your own. {refusal}")
    return problems


def _routing(graph: og.Graph) -> dict[str, og.Problem]:
    cities, problems = np.random.default_rng(_SEED).random((21, 2)), {}
    fleet = Distances(cities, demands=np.arange(21) % 4, capacity=7, exact=True)
    for kind, distances in (("tour", Distances(cities[1:], exact=True)), ("routes", fleet)):
        problem = offering(distances)(distances.lengths, og.Permutation(20), vectorized=True)
        with contextlib.suppress(og.GraphError):
            og.Run(graph, problem)
            problems[f"{kind}-1"] = problem
    return problems


def _first_accepted(
    graph: og.Graph, kind: str, spaces: list[og.Mixed] | list[og.Real], start: object
) -> dict[str, og.Problem]:
    for space, k in itertools.product(spaces, (1, 2)):
        problem = og.Problem(_Sample(k, False), space, objectives=k, vectorized=True, initial=start)
        with contextlib.suppress(og.GraphError):
            og.Run(graph, problem)
            return {f"{kind}-{k}": problem}
    return {}


def registered_cases() -> Iterator[tuple[str, og.Graph, og.Problem]]:
    """Yield a name, a graph and a problem for every registered algorithm and kind of problem."""
    for name, algorithm in registry.entries("algorithms").items():
        graph = algorithm()
        for kind, problem in sample_problems(graph).items():
            yield f"{name}-{kind}", graph, problem


def assert_same(a: og.Run, b: og.Run, what: str = "The runs differ") -> None:
    """Assert that two runs are in the same state, bit for bit, clock time and `changes` aside."""
    first, second = (layout.flatten(search_of(run).state, search_of(run).program) for run in (a, b))
    for state in (first, second):
        _settle_batches(cursor := state.pop("cursor"))
        state.update({f"variable {k!r}": v for k, v in cursor.pop("scope").vars.items()}, **cursor)
        state["asked"] = list(state["asked"])
    differing = [
        key
        for key in {**first, **second}
        if key not in ("seconds", "changes") and not identical(first.get(key), second.get(key))
    ]
    if differing:
        raise AssertionError(f"{what} in: {', '.join(differing)}.")


def _settle_batches(cursor: dict[str, Any]) -> None:
    """A finished batch is the same whether its rows came at once or one by one."""
    batch = cursor["batch"]
    if batch and batch["done"] is not None and batch["done"].all():
        batch["done"] = None
    for branch in cursor["branches"] or ():
        _settle_batches(branch)


def _new(graph: og.Graph, problem: og.Problem, stop: og.Stop = _STOP) -> og.Run:
    return og.Run(graph, problem, seed=_SEED, stop=stop, horizon=_STOP.evaluations)


def _done(graph: og.Graph, problem: og.Problem, stop: og.Stop = _STOP) -> og.Run:
    run = _new(graph, problem, stop)
    run.execute()
    return run


@functools.cache
def _parallel_engine() -> og.ParallelEngine:
    """One engine for all checks, since starting workers takes longer than a check."""
    engine = og.ParallelEngine(workers=2, min_seconds=0).__enter__()
    atexit.register(engine.__exit__)
    return engine


def check_engines(graph: og.Graph, problem: og.Problem) -> None:
    """The sequential, parallel and debug engines give the same run."""
    expected = _done(graph, problem)
    for engine in (og.SequentialEngine(), _parallel_engine(), og.DebugEngine()):
        run = _new(graph, problem)
        run.execute(engine)
        assert_same(expected, run, f"{type(engine).__name__} differs")


def check_saving(graph: og.Graph, problem: og.Problem) -> None:
    """Saving and loading after every single operator changes nothing."""
    run = _new(graph, problem)
    while not run.finished:
        driver_of(run).drive(run, lambda session: session.step())
        run = pickle.loads(pickle.dumps(run))  # The bytes of a checkpoint file.
    assert_same(_done(graph, problem), run, "The saved and loaded run differs")


def check_extending(graph: og.Graph, problem: og.Problem) -> None:
    """A run that is extended several times, also from the middle of a batch, is the same."""
    expected, run = _done(graph, problem), _new(graph, problem)
    total = expected.evaluations
    for budget in sorted({1, total // 3 + 1, total // 2 + 1, max(total - 1, 1)}):
        run.execute(stop=og.Stop(evaluations=budget, generations=_STOP.generations))
    run.execute(stop=_STOP)
    assert_same(expected, run, "The extended run differs")


def check_forking(graph: og.Graph, problem: og.Problem) -> None:
    """A fork goes on as its parent does, and one with a replaced operator as a graph that branches."""
    parent = _new(graph, problem)
    parent.execute(stop=og.Stop(generations=2, evaluations=_STOP.evaluations))
    engines = (og.SequentialEngine(), _parallel_engine(), og.DebugEngine())
    expected = _done(graph, problem)
    for engine in engines:
        (fork := parent.fork(stop=_STOP)).execute(engine)
        assert_same(expected, fork, f"The fork under {type(engine).__name__} differs")
    loops = graph.paths_of("generations")[:1]
    steps = [path for path in graph if path.rpartition("/")[0] in loops]
    if not steps or parent.result.stop_reason != "generations":
        return

    def ending_in(node: og.Operator | og.Branch) -> og.Graph:
        return graph.insert_after(steps[-1], node, name="drawn").with_variation(graph.variation)

    old, new = _draw(count=1), _draw(count=2)
    parent = _done(ending_in(old), problem, og.Stop(generations=2))
    expected = _done(ending_in(og.Branch(_is_early(), old, new)), problem)
    for engine in engines:
        (fork := parent.fork(graph=ending_in(new), stop=_STOP)).execute(engine)
        search_of(fork).state.improved = search_of(expected).state.improved
        assert_same(expected, fork, f"The changed fork under {type(engine).__name__} differs")


@og.operator(on=".")
def _draw(rng: np.random.Generator, *, count: int) -> None:
    """Change every random number that follows."""
    rng.random(count)


@og.operator(on=".")
def _is_early(generation: int) -> bool:
    return generation <= 2


def check_ask_tell(graph: og.Graph, problem: og.Problem) -> None:
    """Ask and tell, with a save and a load between them, give the same run."""
    run = _new(graph, problem)
    while len(rows := run.ask()):
        run = pickle.loads(pickle.dumps(run))
        run.tell(as_reply(problem, evaluated(problem, rows)))
    assert_same(_done(graph, problem), run, "The run driven by ask and tell differs")


def check_budget(graph: og.Graph, problem: og.Problem) -> None:
    """The objective sees only solutions of its space, and as many as are counted and allowed."""
    seen: list[Array] = []

    def watch(rows: Array) -> Any:
        seen.append(problem.space.to_rows(rows))
        return as_reply(problem, evaluated(problem, rows))

    for budget in (1, 257):
        seen.clear()
        run = _done(graph, Replica(problem, watch), og.Stop(evaluations=budget))
        rows = np.concatenate(seen)
        if not len(rows) == run.evaluations <= budget:
            raise AssertionError(f"{len(rows)} calls, {run.evaluations} counted, {budget} allowed.")
        if not problem.space.contains(rows).all():
            raise AssertionError(f"The objective was given a solution outside {problem.space!r}.")


def check_direction(graph: og.Graph, problem: og.Problem) -> None:
    """Maximising the negated objective finds the same solutions, with negated qualities."""

    def signed(sign: int, rows: Array) -> Any:
        quality, g, extras = evaluated(problem, rows)
        return as_reply(problem, (sign * quality, g, extras))

    flipped = np.logical_not(problem.maximize).tolist()
    plain = _done(graph, Replica(problem, functools.partial(signed, 1))).result
    mirror = _done(graph, Replica(problem, functools.partial(signed, -1), maximize=flipped)).result
    if not (
        np.array_equal(plain.front, -mirror.front[::-1])
        and identical(list(plain.front_solutions), list(mirror.front_solutions[::-1]))
    ):
        raise AssertionError("Maximising the negated objective finds other solutions.")


CHECKS: Mapping[str, Callable[[og.Graph, og.Problem], None]] = {
    "engines": check_engines,
    "saving": check_saving,
    "extending": check_extending,
    "forking": check_forking,
    "ask_tell": check_ask_tell,
    "budget": check_budget,
    "direction": check_direction,
}


def check_algorithm(graph: og.Graph, problem: og.Problem | None = None) -> None:
    """Run all checks, on a deterministic `problem` or on every sample problem that fits."""
    for case in sample_problems(graph).values() if problem is None else [problem]:
        for check in CHECKS.values():
            check(graph, case)


def check_contract(graph: og.Graph, problem: og.Problem | None = None) -> None:
    """Check what the graph declares for combining, on `problem` or every sample problem that fits."""
    for case in sample_problems(graph).values() if problem is None else [problem]:
        for check in CONTRACT_CHECKS:
            check(graph, case)
