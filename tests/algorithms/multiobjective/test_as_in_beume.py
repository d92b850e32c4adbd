"""Who becomes a parent in ESP, and how SMS-EMOA starts and crosses."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import esp, nsga2, sms_emoa
from opgraph.problems import ZDT1


def run_for(graph, generations):
    run = og.Run(graph, ZDT1(), seed=1, stop=og.Stop(generations=generations))
    run.execute()
    return run


@pytest.mark.parametrize("size", [1, 2, 7])
@pytest.mark.parametrize("count", [3, 7, 16])
def test_everyone_leads_a_family_before_anyone_leads_two(size, count):
    members = og.Population.of({"number": np.arange(size)})
    parents = op.RoundRobinSelector(count=count, group=2).apply(members, np.random.default_rng(1))
    leaders, partners = parents["number"].reshape(count, 2).T
    assert np.ptp(np.bincount(leaders, minlength=size)) == (count % size > 0)
    assert size == 1 or (leaders != partners).all()


def test_every_member_of_esp_has_two_children():
    members = run_for(esp(mu=9), 0).scope["population/solution"]
    parents = run_for(esp(mu=9), 1).scope["parents/solution"]
    assert sorted(parents.tolist()) == sorted(2 * members.tolist())


@pytest.mark.parametrize("variant", [1, 4, 5])
@pytest.mark.parametrize("size", [1, 4, 30])
@pytest.mark.slow
def test_the_starting_size(variant, size):
    run = run_for(sms_emoa(mu=8, variant=variant, initial_size=size), 0)
    assert len(run.scope["population"]) == run.result.evaluations == size
    run.execute(stop=og.Stop(generations=1))
    assert len(run.scope["population"]) <= min(size + 1, 8)
    sizes = []
    run.execute(
        stop=og.Stop(generations=400), callback=lambda r: sizes.append(len(r.scope["population"]))
    )
    assert max(sizes) == 8


@pytest.mark.parametrize(("algorithm", "share"), [(sms_emoa, 1), (nsga2, 0.5)])
def test_the_share_of_crossed_variables(algorithm, share):
    crossover = run_for(algorithm(mu=4), 0).bound_graph["recombine"]
    parents = np.tile([[0.4], [0.6]], (100, 1, 30))
    children = crossover.cross(parents, np.random.default_rng(1), ZDT1().space)
    assert (children != 0.4).mean() == pytest.approx(share, abs=0.03)
