"""An algorithm built from parts. Each node works on the population that the one before it left."""

import opgraph as og
from opgraph import operators as op
from opgraph.problems import Rastrigin

generation = {
    "select_parents": op.TournamentSelector(count=60, group=2, size=2),
    "recombine": op.BlendCrossover(alpha=0.5),
    "mutate": op.PolynomialMutation(),
    "evaluate": op.Evaluate(),
    "add_parents": op.Merge(sources=["offspring", "population"], into="offspring"),
    "select_survivors": op.BestSelector(count=60, into="population"),
    "analyze": op.QualityAnalyzer(),
}
graph = og.Graph(
    {
        "create": op.Create(count=60),
        "evaluate_initial": op.Evaluate(),
        "generations": og.Loop(generation),
    }
)

run = og.Run(graph, Rastrigin(10), seed=1, stop=og.Stop(target=1e-3, evaluations=200_000))
result = run.execute()
print(graph, run.scope, result, sep="\n\n")
assert result.stop_reason == "target"
