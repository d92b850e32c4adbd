import random

import networkx as nx
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.problems import Sphere


@og.operator(writes="log")
def note(log=(), *, word):
    return (*log, word)


def notes(words, edges=None):
    return og.Graph({word: note(word=word) for word in words}, edges)


def trace(graph):
    run = og.Run(graph, Sphere(2), seed=0)
    run.execute()
    return "".join(run.scope["log"])


@pytest.mark.parametrize("seed", range(20))
def test_order_is_topological_with_ties_by_insertion(seed):
    rng = random.Random(seed)
    hidden = rng.sample("abcdefg", 7)
    edges = [(a, b) for i, a in enumerate(hidden) for b in hidden[i + 1 :] if rng.random() < 0.3]
    expected = ""
    while len(expected) < 7:
        ready = (n for n in "abcdefg" if all(a in expected for a, b in edges if b == n))
        expected += next(n for n in ready if n not in expected)
    graph = notes("abcdefg", edges)
    assert trace(graph) == expected
    anchor = rng.choice(hidden)
    assert trace(graph.insert_after(anchor, note(word="X"))) == expected.replace(
        anchor, anchor + "X"
    )
    assert trace(graph.insert_before(anchor, note(word="X"))) == expected.replace(
        anchor, "X" + anchor
    )
    assert trace(graph.remove(anchor)) == expected.replace(anchor, "")
    assert trace(graph.replace(anchor, note(word="X"))) == expected.replace(anchor, "X")
    assert trace(graph) == expected


def test_wrap_and_edits_inside_blocks():
    graph = notes("abcd").wrap("b", "c", og.Loop, times=2, name="twice")
    assert trace(graph) == "abcbcd"
    assert graph.path("c") == "twice/c"
    graph = graph.wrap("c", "c", lambda span: og.Branch(lambda log: len(log) > 3, span, notes("z")))
    assert trace(graph) == "abzbcd"
    assert trace(graph.insert_after("z", notes("xy"))) == "abzxybcd"
    assert trace(graph.wrap("c", "d", og.Loop, times=0).insert_after("a", note(word="!"))) == "a!"
    assert trace(graph.replace("a", notes("pq")).remove("q")) == "pbzbcd"


def test_loop_conditions():
    def short(log=()):
        return len(log) < 3

    assert trace(og.Graph([og.Loop(notes("a"), while_=short)])) == "aaa"
    assert trace(og.Graph([og.Loop(notes("a"), until=short)])) == "a"
    assert trace(og.Graph([og.Loop(og.Loop(notes("a"), 2), og.Var("k", 3))])) == "a" * 6


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda: notes("abc", [("a", "b"), ("b", "c"), ("c", "a")]), "cycle: a -> b -> c -> a"),
        (lambda: notes("ab", [("a", "c")]), "unknown node 'c'"),
        (lambda: es().remove("mutat"), "Did you mean 'mutate'"),
        (lambda: es().insert_after("mutate", op.Skip(), name="evaluate"), "already a node"),
        (lambda: es().wrap("evaluate", "mutate", og.Loop), "runs after"),
        (
            lambda: es().insert_after("create", op.Skip(), name="mutate").remove("x/mutate"),
            "no node",
        ),
        (
            lambda: og.Graph([og.Loop(notes("a"), 1), og.Loop(notes("a"), 1)]).remove("a"),
            "ambiguous",
        ),
    ],
)
def test_bad_edits(edit, message):
    with pytest.raises(og.GraphError, match=message):
        edit()


@pytest.mark.parametrize(
    ("node", "hint"), [(note, "Call it"), (op.Skip, "Call it"), (lambda x: x, "og.operator")]
)
def test_a_node_must_be_an_operator(node, hint):
    with pytest.raises(TypeError, match=hint):
        es().insert_after("mutate", node)


def test_diff():
    assert not es().diff(es())
    assert es() == es() != es(mu=5)
    new = es(mu=5).remove("analyze").insert_after("mutate", op.Skip())
    assert es().diff(new) == og.Diff(
        ("generations/skip",), ("generations/analyze",), ("parameters",)
    )
    assert len(notes("abc").diff(notes("bca")).moved) == 1


def test_the_order_of_edits_does_not_matter():
    a, b = ("mutate", note(word="a")), ("recombine", note(word="b"))
    first = es().insert_after(*a, name="a").insert_after(*b, name="b")
    assert first == es().insert_after(*b, name="b").insert_after(*a, name="a")


def test_exports_hold_every_node():
    graph = os_es().wrap("mutate", "mutate", op.StochasticBranch, probability=0.5)
    dag = graph.to_networkx()
    assert list(dag) == list(graph)
    assert nx.is_directed_acyclic_graph(dag)
    assert nx.has_path(dag, graph.path("mutate"), graph.path("analyze"))
    for text in (graph.to_dot(), graph.to_mermaid(), repr(graph), graph._repr_html_()):
        assert all(path.rpartition("/")[2] in text for path in graph)


def test_names_stay_text():
    graph = og.Graph({'x"]; <script>\n\x1b\\': op.Skip()})
    assert "<script>" not in graph.to_mermaid() + graph._repr_html_()
    assert graph.to_mermaid().count('"') == 2
    assert r"x\"]; <script>\\n\\x1b\\\n" in graph.to_dot()
    assert "\x1b" not in repr(graph)
