"""What turns one descent into many: where the next one starts, and when one is not worth ending."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Population, Problem
from opgraph.operators.flow.subscopes import Create
from opgraph.operators.methods.sqp import OnSmooth, spans_at
from opgraph.operators.methods.sqp.state import Differences, Line
from opgraph.toolkit import Array, Coordinates, integer, number

#: So many line searches in a row may each meet several failures.
_MOST_BLOCKED = 3


@attrs.frozen(kw_only=True)
class CreateHops(Create):
    """Makes the candidates for the start of a descent: `count` per variable, in whole `batch`es.

    The first descent has only the solutions to start from, if there are any. Later ones get, by
    equal chance, random solutions, or the run's best with some variables drawn anew, or the run's best with
    all variables moved by 3 to 30% of their range.
    """

    batch: int = integer(1)

    def apply(
        self,
        rng: np.random.Generator,
        problem: Problem,
        given_solutions: Population | None = None,
        restarts: int = 0,
        best_solution: Array | None = None,
    ) -> Population:
        if not restarts and (given_solutions is not None or problem.initial is not None):
            return Create(count=1).apply(rng, problem, given_solutions)
        space, box = problem.space, Coordinates.of(problem.space)
        count = -(-min(self.count * space.n, 100) // self.batch) * self.batch
        rows, kind = space.sample(count, rng), rng.integers(3)
        if best_solution is None or not restarts or not kind:
            return Population.of({"solution": rows})
        best = box.encode(best_solution[None])
        spans = spans_at(best[0], problem)
        if kind == 1:
            free = np.flatnonzero(spans)
            drawn = rng.permutation(free)[: 1 + rng.binomial(len(free), min(1.5 / len(free), 0.5))]
            points = best.repeat(count, 0)
            points[:, drawn] = box.encode(rows)[:, drawn]
            far = (np.abs(points - best)[:, drawn] / spans[drawn]).max(axis=1) > 0.1
            points = np.where(far[:, None], points, box.encode(rows))
        else:
            points = best + 0.3 * 0.1 ** rng.random() * spans * rng.normal(size=rows.shape)
        return Population.of({"solution": box.decode(points, best_solution[None])})


@attrs.frozen(kw_only=True)
class AbandonDescent(OnSmooth):
    """Writes a `stop_reason` when a descent will hardly get below the earlier ones.

    That is when it lies above the lowest feasible cost by `margin` times what its last three steps
    gained, or has come within a hundredth of the ranges of the run's best solution. The first descent
    ends with "plateau" if it has gained nothing and even coarse differences mostly change nothing. One
    that leads ends with "failing region" if three line searches in a row have each failed repeatedly.
    """

    writes = ("descents", "stop_reason")

    margin: float = number(10.0, 0.0)

    def apply(
        self,
        population: Population,
        line: Line,
        probing: Differences,
        problem: Problem,
        best_solution: Array | None = None,
        descents: Any = None,
        restarts: int = 0,
    ) -> tuple[dict[str, Any], Any]:
        """Return the lowest costs and the latest gains, and the reason if there is one."""
        old = descents or {"restarts": restarts, "gains": (), "lowest": math.inf, "rival": math.inf}
        if old["restarts"] != restarts:
            old = {**old, "restarts": restarts, "gains": (), "rival": old["lowest"]}
            old.pop("blocked", None)
        new = {**old, "gains": (*old["gains"][-2:], line["merit"] - line["best"])}
        columns = population.vars
        if "violation" not in columns or not columns["violation"][0]:
            new["lowest"] = min(old["lowest"], problem.costs(columns["quality"]).item(0))
        stuck = not restarts and probing["coarseness"] == 2 and not any(new["gains"])
        if stuck and probing["changes"].any(axis=2).sum() < probing["probed"].sum() / 2:
            return new, "plateau"
        gap = line["best"] - old["rival"]
        blocked = new.pop("blocked", 0) + 1
        if sum(level == math.inf for _, level in line["tried"]) > 1:
            new["blocked"] = blocked
            if blocked >= _MOST_BLOCKED and gap < 0:
                return new, "failing region"
        if not gap > 0 or best_solution is None:
            return new, UNCHANGED
        best = Coordinates.of(problem.space).encode(best_solution[None])[0]
        returned = (np.abs(line["end"] - best) <= 0.01 * spans_at(best, problem)).all()
        slow = len(new["gains"]) > 2 and gap > self.margin * sum(new["gains"])
        hopeless = (returned and new["lowest"] == old["rival"]) or slow
        return new, "cannot catch up" if hopeless else UNCHANGED
