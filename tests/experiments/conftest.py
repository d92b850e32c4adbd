import contextlib
import functools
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


@pytest.fixture(scope="module")
def cluster():
    """Start a Dask cluster of one worker process at the first call, and return its client."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def start():
            distributed = pytest.importorskip("distributed")
            # Even without a dashboard the scheduler serves HTTP, so that gets a port on loopback.
            local = distributed.LocalCluster(
                n_workers=1,
                threads_per_worker=2,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            return stack.enter_context(distributed.Client(stack.enter_context(local)))

        yield start
