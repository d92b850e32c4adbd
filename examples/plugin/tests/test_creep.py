from opgraph_creep import Zakharov, creep_search

import opgraph as og
from opgraph.testing import check_algorithm


def test_it_keeps_the_guarantee():
    check_algorithm(creep_search(lam=4))
    check_algorithm(creep_search(lam=4), Zakharov(3))


def test_it_nears_the_optimum():
    run = og.Run(creep_search(), Zakharov(3), seed=1, stop=og.Stop(evaluations=4000))
    assert run.execute().best_quality < 0.01
