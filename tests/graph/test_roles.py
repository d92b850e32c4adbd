import pickle

import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph.problems import Sphere
from opgraph.ui import spelling


def best(graph):
    return og.Run(graph, Sphere(3), seed=1, stop=og.Stop(evaluations=200)).execute().best_quality


def own(evaluate, analyze, roles=None):
    step = {
        "select_parents": op.RandomSelector(count=og.Var("lam")),
        "copy": op.Clone(),
        "change": op.NormalMutation(),
        evaluate: op.Evaluate(),
        "add_parents": op.Merge(sources=("offspring", "population"), into="offspring"),
        "select_survivors": op.BestSelector(count=4, into="population"),
        analyze: op.QualityAnalyzer(),
    }
    return og.Graph(
        {
            "parameters": op.Assign(values={"mu": 4, "lam": 8}),
            "create": op.Create(count=4),
            "first": op.Evaluate(),
            "loop": og.Loop(step),
        },
        variation=og.Variation(references={"parents": og.Reference(compare=op.ParentComparator())}),
        contract=og.Contract(steady={}),
        roles=roles,
    )


@pytest.mark.parametrize(
    "splice",
    [
        al.with_async,
        al.with_islands,
        al.with_local_search,
        al.with_offspring_selection,
        al.with_surrogate,
    ],
)
def test_declared_roles_do_what_the_usual_names_do(splice):
    declared = own("simulate", "report", {"simulate": "evaluate", "loop/report": "analyze"})
    assert best(splice(declared)) == best(splice(own("evaluate", "analyze")))


def test_a_node_inserted_after_the_evaluation_joins_the_variation():
    graph = own("simulate", "analyze", {"simulate": "evaluate"})
    assert graph.insert_after("simulate", op.Skip()).variation.last == "skip"


def test_edits_keep_roles():
    graph = al.es().rename({"evaluate": "simulate"})
    assert graph.variation.last == "simulate"
    for edited, path in [
        (graph.replace("simulate", op.Evaluate(on="offspring")), "simulate"),
        (graph.remove("mutate").insert_before("simulate", op.Skip()), "simulate"),
        (graph.insert_before("create", op.Evaluate()), "simulate"),
        (graph.wrap("mutate", "simulate", og.Loop, times=1, name="once"), "once/simulate"),
        (pickle.loads(pickle.dumps(graph)), "simulate"),
        (spelling.evaluate(spelling.spell(graph), {}), "simulate"),
        (og.Run(graph, Sphere(2)).bound_graph, "simulate"),
    ]:
        assert edited.paths_of("evaluate") == [f"generations/{path}"]
    assert graph.remove("simulate").paths_of("evaluate") == []
    assert graph.rename({"simulate": "evaluate"}) == al.es() != graph


def test_a_declaration_outranks_a_name():
    nodes = {"evaluate": op.Evaluate(), "again": op.Evaluate()}
    assert og.Graph(nodes, roles={"again": "evaluate"}).paths_of("evaluate") == ["again"]
    assert og.Graph(nodes, roles={"evaluate": None}).paths_of("evaluate") == []


def test_roles_are_printed_and_compared():
    plain, declared = (
        own("simulate", "analyze", roles) for roles in (None, {"simulate": "evaluate"})
    )
    assert "simulate: Evaluate()  (role: evaluate)" in repr(declared)
    assert plain.diff(declared).changed == ("loop/simulate",)


def test_a_name_alone_is_no_obstacle():
    graph = al.ga(mu=6).insert_after("mutate", op.Skip(), name="restart")
    assert best(al.with_async(graph)) == best(al.with_async(al.ga(mu=6)))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: og.Graph({"a": op.Skip()}, roles={"a": "evalute"}), "'evaluate'"),
        (lambda: og.Graph({"a": op.Skip()}, roles={"evaluate": "a"}), "Write {'a': 'evaluate'}"),
        (lambda: al.es().rename({"mutate": "evaluate"}), "already a node"),
        (lambda: own("simulate", "analyze", {"simulat": "evaluate"}), "'simulate'"),
        (lambda: al.es().rename({"evaluate": "x"})["evaluate"], "role of 'generations/x'"),
        (lambda: al.es().rename({"mutat": "x"}), "'mutate'"),
        (lambda: al.es().rename({"mutate": "a/b"}), "without '/'"),
        (lambda: al.with_async(own("simulate", "analyze")), "roles="),
        (lambda: al.with_islands(al.es().rename({"analyze": "gather"})), "Rename"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(og.GraphError, match=message):
        mistake()
