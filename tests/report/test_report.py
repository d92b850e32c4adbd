"""The report of small studies, read back with an HTML parser."""

import base64
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import opgraph as og
from opgraph.algorithms import es, nsga2, os_es
from opgraph.cli import main
from opgraph.experiments import Outline, OutlineNode
from opgraph.operators import IndicatorAnalyzer
from opgraph.problems import DTLZ2, ZDT1, Sphere
from opgraph.report import write_report
from opgraph.report.diagram import diagram

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAME = "_$x^$ <script>\"'5%漢"


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def find(self, name):
        return [attributes for tag, attributes in self.elements if tag == name]


def read(path):
    return Page(path.read_text(encoding="utf-8"))


def run(folder, **study):
    study = {"stop": og.Stop(generations=3), "repetitions": 2} | study
    return og.Experiment(folder, **study).run(workers=1, progress=False)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    watched = nsga2(mu=8).insert_after("analyze", IndicatorAnalyzer())
    groups = [
        {"name": NAME, "algorithms": {NAME: es(), "OS": os_es()}, "problems": {NAME: Sphere(3)}},
        {
            "name": "several",
            "algorithms": {"plain": nsga2(mu=8), "watched": watched},
            "problems": [ZDT1(3), DTLZ2(), DTLZ2(objectives=4)],
        },
    ]
    return run(tmp_path_factory.mktemp("study"), title=NAME, groups=groups, repetitions=5)


@pytest.fixture(scope="module")
def page(results):
    return read(write_report(results, alpha=0.05))


def test_tables_and_tests_hold_the_studys_figures(results, page):
    for configuration in results.configurations:
        assert f"{np.median(configuration.values):.6g}" in page.text
        assert f"{np.std(configuration.values, ddof=1):.6g}" in page.text
    for comparison in results.compare(alpha=0.05).values():
        assert f"p = {comparison.p_value:.3g}" in page.text


def test_every_kind_of_picture_is_there(page):
    captions = [image["alt"] for image in page.find("img")]
    expected = {"best quality": 1, "pressure": 1, "of the hypervolume": 3, "final": 4, "front": 5}
    assert {word: sum(word in c for c in captions) for word in expected} == expected


def test_it_is_self_contained_and_names_stay_text(page):
    assert not page.find("script") and not page.find("link")
    ids = {f"#{attributes.get('id')}" for _, attributes in page.elements}
    assert {link["href"] for link in page.find("a")} <= ids
    assert f"{NAME}: {NAME}" in page.text
    labels = set()
    for image in page.find("img"):
        kind, data = image["src"].split(",")
        assert kind == "data:image/svg+xml;base64"
        labels |= {node.text for node in ElementTree.fromstring(base64.b64decode(data)).iter()}
    assert NAME in labels


def test_the_spliced_nodes_are_marked(page):
    marked = {a["title"] for a in page.find("div") if "spliced" in a.get("class", "")}
    added = {path.split("/")[-1] for path in os_es()} - {path.split("/")[-1] for path in es()}
    assert len(marked) == len(added) + 1
    assert added < {path.split("/")[-1] for path in marked}


def test_the_diagram_names_edges_that_the_layout_does_not_show():
    after = {"a": (), "b": ("a",), "c": ("a",), "d": ("b",), "e": ("d",)}
    common = {"parent": None, "kind": "operator", "label": "", "spliced": False}
    nodes = tuple(OutlineNode(path=path, after=its, **common) for path, its in after.items())
    page = Page(diagram(Outline(base=None, nodes=nodes)))
    assert sum(a.get("class") == "layer" for a in page.find("div")) == 4
    assert page.text == "a b c d after be "


def test_failed_flat_and_infeasible_runs(tmp_path):
    def broken(x):
        raise RuntimeError("<b>no licence</b>")

    space = og.Real(0, 1, n=2)
    problems = {
        "broken": og.Problem(broken, space),
        "flat": og.Problem(lambda x: 0.0, space),
        "endless": og.Problem(lambda x: np.inf, space),
        "infeasible": og.Problem(lambda x: (x[0], 1.0), space, constraints=1),
    }
    several = {"none": og.Problem(lambda x: (x, 1.0), space, objectives=2, constraints=1)}
    groups = [
        {"name": "one", "algorithms": {"a": es(), "b": es(mu=3)}, "problems": problems},
        {"name": "two", "algorithms": {"c": nsga2(mu=4)}, "problems": several},
    ]
    page = read(write_report(run(tmp_path, groups=groups)))
    assert "RuntimeError: <b>no licence</b>" in page.text
    assert "2 found no feasible solution" in page.text
    assert "nan" not in page.text.lower().split()


def test_the_command(tmp_path):
    def report(*words):
        return CliRunner().invoke(main, ["report", *map(str, words)])

    run(tmp_path / "first", algorithms=["es"], problems=[Sphere(2)], repetitions=1)
    folder = shutil.move(tmp_path / "first", tmp_path / "study" / "quick")
    done = report(tmp_path / "study", "--quick")
    assert (done.exit_code, done.stdout) == (0, f"{folder / 'report.html'}\n")
    assert report(folder, "-o", tmp_path / "again.html").exit_code == 0
    assert (tmp_path / "again.html").read_bytes() == (folder / "report.html").read_bytes()

    stored = (folder / "study.sqlite").read_bytes()
    refusals = {
        "End it in .html": (folder, "-o", folder / "study.sqlite"),
        "no folder": (folder, "-o", tmp_path / "missing" / "report.html"),
        "is a file": (folder / "study.sqlite",),
        "study": (tmp_path,),
    }
    for message, words in refusals.items():
        done = report(*words)
        assert done.exit_code == 2 and message in done.stderr
    assert (folder / "study.sqlite").read_bytes() == stored
