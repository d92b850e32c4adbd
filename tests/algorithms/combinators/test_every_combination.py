"""Every algorithm through every combinator and pair of them: refused clearly, or conforming.

A seeded sample runs by default. OPGRAPH_COMBINATIONS=500 takes that many, and "all" takes all.
"""

import itertools
import os
import random

import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import registry, testing

SOON = og.Stop(generations=2)
HOW_MANY = os.environ.get("OPGRAPH_COMBINATIONS", "3")


@og.operator(writes="stop_reason", on=".")
def impatient(generation):
    return "enough" if generation % 2 == 0 else None


def other():
    """An algorithm that fits every problem."""
    return al.one_plus_one_ea()


def stopping(graph):
    steps = [path for path in graph if path.rpartition("/")[0] in graph.paths_of("generations")[:1]]
    return graph.insert_after(steps[-1], impatient()) if steps else graph


COMBINATORS = {
    "islands": lambda g: al.with_islands(g, islands=2, interval=1),
    "mixed_islands": lambda g: al.with_islands([other(), g], interval=1),
    "restarts": lambda g: al.with_restarts(stopping(g), growth=1.2),
    "bipop": lambda g: al.with_restarts(stopping(g), growth=1.2, bipop=True),
    "offspring_selection": lambda g: al.with_offspring_selection(
        g, max_pressure=2, at_limit="continue"
    ),
    "local_search": lambda g: al.with_local_search(g, steps=2, share=0.01),
    "searched_by_graph": lambda g: al.with_local_search(g, other(), steps=2, share=0.01),
    "as_local_search": lambda g: al.with_local_search(other(), g, steps=1),
    "async": lambda g: al.with_async(g, in_flight=3),
    "lagrangian": al.with_augmented_lagrangian,
    "epsilon_level": al.with_epsilon_level,
    "surrogate": al.with_surrogate,
    "first_stage": lambda g: al.in_sequence((g, SOON), other()),
    "second_stage": lambda g: al.in_sequence((other(), SOON), g),
    "portfolio": lambda g: al.in_portfolio(g, other(), turn=1),
}
CHAINS = [*itertools.product(COMBINATORS), *itertools.product(COMBINATORS, repeat=2)]
CASES = list(itertools.product(sorted(registry.entries("algorithms")), CHAINS))


def small(name):
    make = registry.find("algorithms", name)
    for options in ({"mu": 6, "lam": 8}, {"mu": 6}, {"lam": 8}):
        try:
            return make(**options)
        except (TypeError, ValueError):
            continue
    return make()


def combined(name, chain):
    """Return the graph, or None after a refusal that says what to do."""
    graph = small(name)
    try:
        for step in chain:
            graph = COMBINATORS[step](graph)
    except og.GraphError as error:
        assert len(str(error).split(". ")) > 1, error
        return None
    return graph


def fits(graph, problem):
    """Only a ranking for constraints or a surrogate may refuse a problem that the algorithm alone takes."""
    try:
        og.Run(graph, problem)
    except og.GraphError as error:
        assert "adapt_ranking" in str(error) or "ScreenChildren" in str(error), error
        return False
    return True


def sample():
    cases = random.Random(14).sample(CASES, len(CASES))
    if HOW_MANY == "all":
        return cases
    return list(itertools.islice((case for case in cases if combined(*case)), int(HOW_MANY)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "chain"), sample(), ids=lambda part: part if isinstance(part, str) else "+".join(part)
)
def test_it_is_refused_clearly_or_conforms(name, chain):
    if graph := combined(name, chain):
        problems = list(testing.sample_problems(small(name)).values())
        problem = random.Random(str(chain)).choice(problems)
        if fits(graph, problem):
            testing.check_algorithm(graph, problem)


def renamed(graph):
    return graph.rename({path: f"node {i}" for i, path in enumerate(graph)})


def swapped(graph):
    """Each node takes the name of its next sibling, so that the usual names mislead."""
    levels = {}
    for path in graph:
        levels.setdefault(path.rpartition("/")[0], []).append(path)
    pairs = (zip(paths, paths[1:] + paths[:1], strict=True) for paths in levels.values())
    return graph.rename({a: b.rpartition("/")[2] for a, b in itertools.chain(*pairs)})


def outline(graph, chain, rename=lambda graph: graph):
    """Return the combination's nodes without their names, or None if it is refused."""
    try:
        for step in chain:
            graph = COMBINATORS[step](rename(graph))
    except og.GraphError:
        return None
    return [(path.count("/"), node.describe()) for path, node in graph.walk()]


@pytest.mark.parametrize("name", sorted(registry.entries("algorithms")))
def test_combinators_go_by_roles_and_not_by_names(name):
    graph, pairs = small(name), CHAINS[len(COMBINATORS) :]
    for chain in CHAINS[: len(COMBINATORS)]:
        usual = outline(graph, chain)
        assert outline(graph, chain, renamed) == usual == outline(graph, chain, swapped), chain
    for chain in pairs if HOW_MANY == "all" else random.Random(name).sample(pairs, 12):
        assert outline(graph, chain, renamed) == outline(graph, chain), chain


@pytest.mark.parametrize("name", sorted(registry.entries("algorithms")))
def test_a_renamed_graph_gives_the_same_bits(name):
    problem = next(iter(testing.sample_problems(small(name)).values()))
    steps = random.Random(name).sample(list(COMBINATORS), len(COMBINATORS))
    step = next(s for s in steps if (graph := combined(name, [s])) and fits(graph, problem))
    plain, other = (
        og.Run(COMBINATORS[step](graph), problem, seed=1, stop=og.Stop(evaluations=60)).execute()
        for graph in (small(name), swapped(small(name)))
    )
    assert plain.front.tolist() == other.front.tolist()
    assert repr(dict(plain.history)) == repr(dict(other.history))


@pytest.mark.parametrize("name", sorted(registry.entries("algorithms")))
def test_each_algorithm_keeps_its_contract(name):
    problems = list(testing.sample_problems(small(name)).values())
    for problem in problems if HOW_MANY == "all" else [random.Random(name).choice(problems)]:
        testing.check_contract(small(name), problem)
