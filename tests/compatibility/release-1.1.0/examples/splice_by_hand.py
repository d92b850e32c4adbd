"""What `with_offspring_selection` does, edit by edit."""

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.problems import Ackley

plain = es(mu=20, rho=2)

# Judge each batch of children, and take them until enough have beaten their parents.
graph = plain.insert_after("evaluate", op.ParentComparator(), name="compare")
graph = graph.insert_after(
    "compare", op.OffspringSelector(success_ratio=0.85), name="select_offspring"
)

# Repeat that span in batches of 40, and record how many children it took.
graph = graph.wrap("select_parents", "select_offspring", og.Loop, until="offspring_complete")
graph = graph.insert_before("loop", op.Assign(values={"lam": 40}))
graph = graph.insert_after("loop", op.OffspringSelectionAnalyzer())
print(plain.diff(graph))

by_hand, built_in = (
    og.Run(each, Ackley(10), seed=1, stop=og.Stop(evaluations=30_000)).execute()
    for each in (graph, os_es(mu=20, rho=2, success_ratio=0.85))
)
print(by_hand)
assert by_hand.history == built_in.history
