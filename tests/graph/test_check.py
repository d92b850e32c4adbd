"""The check before a run."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Sphere


def finished(graph, generations=2, **options):
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=generations), **options)
    run.execute()
    return run


@og.operator(writes="solution")
def fill(solution, *, value=0.0):
    return np.full_like(solution, value)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (es().remove("evaluate"), "select_survivors' reads 'quality'"),
        (es(plus=True).remove("evaluate"), "select_survivors' reads 'quality'"),
        (es().remove("create_step_sizes"), "mutate' reads 'sigma'"),
        (es().remove("select_parents"), "recombine"),
        (
            es().insert_after("mutate", fill().rebind(solution="solutions")),
            "Did you mean 'solution'",
        ),
        (es().insert_after("mutate", op.VariableAnalyzer(name="quality")), "'population' has it"),
        (es().insert_after("mutate", fill(value=og.Var("nothing"))), "fill' reads 'nothing'"),
        (es().insert_after("mutate", op.Remove(name="offspring")), "works on 'offspring'"),
        (es().wrap("mutate", "mutate", og.Loop, until="never"), "reads 'never'"),
        (es().replace("mutate", og.Placeholder()), "empty slot"),
    ],
)
def test_the_check_names_the_node(graph, message):
    with pytest.raises(og.GraphError, match=message):
        og.Run(graph, Sphere(3))


def test_the_check_knows_spaces_and_objectives():
    with pytest.raises(og.GraphError, match="recombine.*Real space.*Permutation"):
        og.Run(es(crossover=op.AverageCrossover()), og.Problem(sum, og.Permutation(4)))
    with pytest.raises(og.GraphError, match="select_survivors.*nsga2"):
        og.Run(es(), og.Problem(sum, og.Real(0, 1), objectives=2))


def test_a_branch_may_read_what_an_earlier_pass_wrote():
    later = og.Branch(lambda generation: generation > 1, op.VariableAnalyzer(name="passes"))
    graph = (
        es().insert_before("select_parents", later).insert_after("analyze", op.Count(name="passes"))
    )
    np.testing.assert_array_equal(finished(graph, 3).result.history["passes"], [np.nan, 1, 2])
