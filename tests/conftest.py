import pytest

import opgraph as og
from opgraph.problems import Sphere


@pytest.fixture
def apply():
    """Run nodes once on the given variables, and return the root scope."""

    def run_nodes(*nodes, problem=None, seed=0, **variables):
        run = og.Run(og.Graph(nodes), problem or Sphere(2), seed=seed, variables=variables)
        run.execute()
        return run.scope

    return run_nodes
