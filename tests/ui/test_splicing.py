"""Edits of a graph, and the code that repeats them."""

import pytest

import opgraph as og
from opgraph.algorithms import es, with_islands
from opgraph.problems import Sphere
from opgraph.testing import assert_same
from opgraph.ui import spelling

OWN = """
import opgraph as og

@og.operator(writes="sigma")
def cool(sigma, *, factor=0.5):
    return sigma * factor

def cost(x):
    return float(x @ x)
"""


def start(user, problem="Sphere", **fields):
    algorithm = {"spec": "es", "fields": {"mu": "3", "lam": "6"}}
    problem = {"spec": problem, "fields": {"n": "2", **fields}}
    user.do("start", algorithm=algorithm, problem=problem, seed="", limits={"evaluations": "3e2"})


def edit(user, action, node="", spec="", **fields):
    user.do("splice", action=action, node=node, spec=spec, fields=fields)
    return user.see("splice")["draft"]


def assert_code_repeats(user):
    user.do("compare")
    copied = {}
    exec(user.see("splice")["draft"]["code"], copied)
    assert_same(copied["run"], user.workspace.comparison.runs[1])


def test_a_splice_takes_the_code_that_a_file_holds_now(user, tmp_path):
    text = "import opgraph as og\n@og.operator(writes='../mark')\ndef mark():\n    return {}\n"
    file = tmp_path / "ui_edited.py"
    file.write_text(text.format(1))
    start(user)
    edit(user, "insert_before", "mutate", f"{file}:mark")
    user.do("debug_draft")
    file.write_text(text.format(2))
    edit(user, "replace", "mark", f"{file}:mark")
    user.do("compare")
    for run, expected in zip(user.workspace.comparison.runs, (1, 2), strict=True):
        run.save(tmp_path / "edited.ckpt")
        loaded = og.load(tmp_path / "edited.ckpt")
        loaded.execute(stop=og.Stop(generations=run.generations + 1))
        assert loaded.scope["mark"] == expected


def test_each_kind_of_edit_is_repeated_by_its_code(user, tmp_path):
    (tmp_path / "ui_parts.py").write_text(OWN)
    start(user, f"{tmp_path}/ui_parts.py:cost", bounds="[-1, 1]")
    edit(user, "replace", "mutate", "NormalMutation", probability="Var('p', 1 / 2)")
    edit(user, "insert_before", "mutate", f"{tmp_path}/ui_parts.py:cool")
    edit(user, "configure", "cool", factor="0.9")
    edit(user, "insert_after", "analyze", "VariableAnalyzer", name="sigma", summary="max")
    edit(user, "configure", "parameters", values="{'mu': 4, 'lam': 8}")
    edit(user, "remove", "analyze")
    user.do("debug_draft")
    draft = edit(user, "splice", spec="in_sequence", **{"*": "(cma_es(), 0.5)"})
    assert "algorithms.es(mu=3, lam=6)" in draft["code"]
    assert "(algorithms.cma_es(), 0.5)" in draft["code"]
    assert "saved" not in draft["code"]
    assert_code_repeats(user)


def test_the_verdict_follows_each_edit(user):
    start(user)
    draft = edit(user, "remove", "evaluate")
    assert draft["verdict"]["kind"] == "error"
    assert "quality" in draft["verdict"]["message"]
    assert edit(user, "insert_after", "mutate", "Evaluate")["verdict"]["kind"] == "fits"
    assert edit(user, "insert_after", "evaluate", "NormalMutation")["verdict"]["kind"] == "warning"
    with pytest.raises(ValueError, match="probability"):
        edit(user, "configure", "normal_mutation", probability="2")
    user.do("undo_splice")
    assert user.see("splice")["draft"]["edits"] == 2


def test_the_old_graph_is_run_once_for_several_comparisons(user):
    start(user)
    user.do("compare")
    old = user.workspace.comparison.runs[0]
    edit(user, "splice", spec="with_offspring_selection")
    assert user.see("splice")["comparison"]["outdated"]
    user.do("compare")
    assert user.workspace.comparison.runs[0] is old
    assert user.workspace.debugger.run.evaluations == 0


def test_what_has_no_name_comes_from_a_checkpoint(user, tmp_path):
    problem = og.Problem(lambda x: x[0], og.Real(0, 1, n=2))
    graph = with_islands(es(mu=2, lam=4), islands=2)
    user.workspace.open_run(og.Run(graph, problem, stop=og.Stop(generations=3), variables={"a": 1}))
    assert "Save the run first" in edit(user, "remove", "migrate")["code"]
    user.do("save", path=str(tmp_path / "it's.ckpt"))
    assert_code_repeats(user)


def test_every_entry_of_the_catalogue_has_a_form(user):
    catalogue = {
        kind: [name for group in groups for name in group["entries"]]
        for kind, groups in user.do("catalogue").items()
    }
    assert {"with_islands", "in_portfolio"} <= set(catalogue["splices"])
    for kind, entries in catalogue.items():
        for name in entries:
            names = [field["name"] for field in user.do("form", kind=kind, spec=name)["fields"]]
            assert (kind, names[:1]) != ("splices", ["graph"])


def test_a_graph_is_recognised_or_spelt_out(user):
    user.workspace.open_run(og.Run(es(mu=4, lam=9), Sphere(2)))
    assert "graph = algorithms.es(mu=4, lam=9)" in user.see("splice")["draft"]["code"]
    graph = es(rho=2, sigma_limit=0.3)
    assert spelling.evaluate(spelling.spell(graph)) == graph


@pytest.mark.parametrize("text", ['"); import os #', "it's \\ \n", "\ud800é"])
def test_text_in_code_stays_text(text):
    assert eval(spelling.spell({text: [text]})) == {text: [text]}
