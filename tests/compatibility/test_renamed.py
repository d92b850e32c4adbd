"""What release 1.1.0 knew by another name still works by that, and keeps its studies' keys."""

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import pareto, problems, registry, toolkit
from opgraph.experiments.planning.identity import Canonical, digest

CITIES = np.random.default_rng(0).random((12, 2))


def de_with(**options):
    return al.de().replace("mutate", op.DifferentialMutation(**options))


@pytest.mark.parametrize(
    ("thing", "key_in_the_release"),
    [
        (al.basin_hopping(), "269e9044af4705883809cbbcd0e0adc2"),
        (al.separable_search(), "d2ab542325f9d2029fa15a58bafe5fec"),
        (al.pso(), "745efbac22c872c8354a7d216ea0151e"),
        (al.iterated_local_search(), "fb0a721be3eaca5dd2a30c3075e571a7"),
        (al.ga(crossover=op.DifferenceVectorCrossover()), "1928746fbec68c2849c0c2d4077c6cc1"),
        (de_with(ordinal=True), "ec0f55c4b0075636d95cebc7602a769c"),
        (de_with(ladders=True), "ec0f55c4b0075636d95cebc7602a769c"),
        (toolkit.Distances([[0, 0], [3, 4]]), "729af8370fbe00fee19700390f20d57a"),
    ],
    ids=["hopping", "separable", "pso", "ils", "crossover", "ordinal", "ladders", "distances"],
)
def test_a_study_keeps_its_keys(thing, key_in_the_release):
    assert digest(Canonical()(thing)) == key_in_the_release


def test_each_old_name_is_the_new_thing():
    aliases = {name: getattr(op, name) for name in op.__all__ if getattr(op, name).__name__ != name}
    assert {"ByRoads", "DifferenceCrossover", "EstimateSlopes"} <= aliases.keys()
    for old, kind in aliases.items():
        assert kind._released_names[kind.__name__] == old
        assert registry.find("operators", old) is getattr(op, kind.__name__)
    assert toolkit.Roads is toolkit.Distances and toolkit.road_length is toolkit.edge_length
    assert pareto.ranks is pareto.nondomination_ranks


def test_both_names_make_a_choice_ordinal():
    problem = og.Problem(lambda x: sum(abs(v - 11) for v in x), og.Choice(list(range(30)), n=4))

    def averages(**options):
        run = og.Run(de_with(**options), problem, seed=1, stop=og.Stop(evaluations=200))
        return run.execute().history["average"].tolist()

    assert averages(ladders=True) == averages(ordinal=True) != averages()


@pytest.mark.parametrize(("name", "other"), [("roads", "routing"), ("routing", "roads")])
def test_a_problem_offers_its_distances_under_either_name(name, other):
    offer = toolkit.Distances(CITIES[::-1], exact=True)
    for problem in (og.Problem(offer.lengths, og.Permutation(12)), problems.TSP(CITIES)):
        setattr(problem, name, offer)
        assert toolkit.Distances.of(problem) is offer
        setattr(problem, other, "something else")
        assert toolkit.Distances.of(problem) is offer


def test_a_tour_that_withdraws_its_roads_offers_nothing():
    problem = problems.TSP(CITIES)
    assert problem.roads is problem.routing is toolkit.Distances.of(problem) is not None
    problem.roads = None
    assert toolkit.Distances.of(problem) is None
