from concurrent.futures import ThreadPoolExecutor

import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import Sphere


@pytest.fixture
def run():
    """Run an experiment in this process, which spares starting workers."""
    with ThreadPoolExecutor(1) as executor:
        yield lambda study, **options: study.run(
            executor=executor, **{"progress": False, **options}
        )


@pytest.fixture
def study(tmp_path):
    """Make a small experiment, with any of its settings replaced."""

    def make(folder="results", **settings):
        defaults = {
            "algorithms": {"ES": es(mu=2, lam=6)},
            "problems": [Sphere(3)],
            "stop": og.Stop(evaluations=50),
            "repetitions": 3,
        }
        return og.Experiment(tmp_path / folder, **defaults | settings)

    return make


@pytest.fixture
def random_search():
    """A graph that fits any number of objectives."""
    from opgraph.operators import Create

    def make(count=10):
        return og.Graph([Create(count=count), og.Evaluate()])

    return make
