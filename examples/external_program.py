"""An external program as the objective: on two workers, with a time limit, and failing at times.

beam/study.toml runs the same program from a study file.
"""

from pathlib import Path

import opgraph as og
from opgraph.algorithms import es

simulate = og.Command(
    ["simulate.py", "deck.in"],
    template="deck.in.template",
    timeout=60,
    home=Path(__file__).parent / "beam",
)
space = {
    "width": og.Real(0.005, 0.1, log=True),
    "height": og.Real(0.02, 0.2),
    "material": og.Choice(["steel", "aluminium"]),
}
run = og.Run(
    es(mu=4, rho=2, lam=12),
    og.Problem(simulate, space, constraints=2),
    seed=1,
    stop=og.Stop(evaluations=40),
    on_failure=og.OnFailure(then="worst"),
    journal=True,
)
result = run.execute(og.ParallelEngine(workers=2))
print(result, result.best_solution, result.best_extras, sep="\n")
print(next(filter(None, result.journal.error), "No evaluation has failed."))
assert result.feasible
