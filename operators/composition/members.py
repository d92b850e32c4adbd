"""Operators that give whole algorithms, each in a sub-scope of its own, their turns.

The variable `role` in a member's scope says which algorithm it runs.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem, Scope, Stop, Var
from opgraph.operators._shared.evaluated import (
    beats,
    best_first,
    best_of,
    distinct,
    is_evaluated,
    joined,
    results_in,
    true_quality,
)
from opgraph.operators.analysis.quality import Record
from opgraph.operators.flow.schedule import planned
from opgraph.toolkit import Array, Read, check_number, flag, integer, variable

#: What a new member must not find in the scopes around it.
_OWN = {"progress": None, "archive": None, "immigrants": None, "pool": None, "taken": 0}


def new_member(role: int, given: Population | None, **variables: object) -> Scope:
    """Return the scope of an algorithm that is yet to be set up."""
    return Scope({**_OWN, "role": role, "fresh": True, "given_solutions": given, **variables})


@functools.lru_cache(maxsize=64)
def _variables_in(limit: object) -> dict[str, Var]:
    fields = attrs.asdict(limit, recurse=False) if isinstance(limit, Stop) else {}
    return {name: value for name, value in fields.items() if isinstance(value, Var)}


def gain(new: Population, old: Population | None, problem: Problem) -> float:
    """Return 1 if the best is new; of a front, five times the share that is beaten, at most 1."""
    if old is None:
        return 1.0
    rows: Array = np.arange(len(old) * len(new))
    wins = beats(new.take(rows % len(new)), old.take(rows // len(new)), problem)
    return min(1.0, 5 * float(wins.reshape(len(old), -1).any(axis=1).mean()))


@attrs.frozen(kw_only=True)
class CreateMembers(Operator):
    """Makes a scope with `count` sub-scopes, whose `role` goes round from 0 to `roles` - 1."""

    on_population = False
    writes = ("into",)

    count: int = integer()
    roles: int = integer()
    into: str = variable()

    def apply(self, given_solutions: Population | None = None) -> Scope:
        members = (new_member(i % self.roles, given_solutions) for i in range(self.count))
        return Scope({str(i): member for i, member in enumerate(members)})


@attrs.frozen(kw_only=True)
class KeepBest(Operator):
    """Keeps in `best_found` the best solution that this scope's population has held, or the front."""

    on_population = False
    writes = ("best_found",)

    def apply(self, scope: Scope, problem: Problem) -> Any:
        """Return the best so far."""
        old, current = scope.vars.get("best_found"), scope.vars.get("population")
        if old is not None and problem.objectives == 1 and _is_behind(current, old, problem):
            return UNCHANGED
        found = results_in(scope, problem)
        if not found:
            return UNCHANGED
        return best_of(found if old is None else [old, *found], problem, 100)


def _is_behind(population: Any, best: Population, problem: Problem) -> bool:
    """Tell quickly that no quality is better than that of a feasible best."""
    if not is_evaluated(population) or ("violation" in best.vars and best.vars["violation"][0]):
        return False
    costs = problem.costs(true_quality(population.vars))
    return bool(costs.min(initial=np.inf) >= problem.costs(best.vars["quality"])[0])


def _limits(limits: Iterable[Stop | float | None]) -> tuple[Stop | float | None, ...]:
    checked: list[Stop | float | None] = []
    for limit in (Stop(**given) if isinstance(given, Mapping) else given for given in limits):
        if isinstance(limit, Stop) and limit.seconds is not None:
            raise ValueError(
                "A stage cannot end by seconds, or no seed would repeat the run. Give it "
                "evaluations, generations or a share of the budget."
            )
        if not isinstance(limit, Stop | Var | None):
            name = "A stage's limit, unless it is an og.Stop, is a share of the budget and"
            limit = check_number(name, limit, 0.0, 1.0, above=True)
        checked.append(limit)
    return tuple(checked)


@attrs.frozen(kw_only=True)
class NextStage(Operator):
    """Follows the `stage` at work in `stages`, and hands its best to the next when it is over.

    A stage is over when it writes a `stop_reason` or reaches its entry in `limits`: an `og.Stop`, a
    share of the horizon, or None. The stage's population becomes that of the scope around it. After
    the last stage, which `stops` says can end by itself, the reason is passed on. With `cumulative`,
    evaluations count from the first stage's start.
    """

    on_population = False
    writes = ("population", "stage_state", "stages", "stage", "stop_reason")

    limits: tuple[Stop | float | None, ...] = attrs.field(converter=_limits)
    stops: bool = flag()
    cumulative: bool = flag()

    def variables_read(self) -> tuple[Read, ...]:
        """Also the limits that are given as `Var`."""
        inner = [v for limit in self.limits for v in _variables_in(limit).values()]
        named = [limit for limit in (*self.limits, *inner) if isinstance(limit, Var)]
        return *super().variables_read(), *(Read(v.name) for v in named if v.default is None)

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse a target for a front."""
        targets = (limit.target for limit in self.limits if isinstance(limit, Stop))
        if problem.objectives > 1 and any(target is not None for target in targets):
            raise ValueError("a stage's target needs one objective. End it by evaluations.")
        return self

    def apply(
        self,
        scope: Scope,
        stages: Scope,
        stage: int,
        begun: int,
        evaluations: int,
        problem: Problem,
        record: Record,
        stage_state: dict[str, Any] | None,
        horizon: int | None = None,
    ) -> tuple[Any, ...]:
        """Return the population, the counts, and the next stage if it is time."""
        record(stage=stage)
        member, limit = stages.children[0], self.limits[stage]
        if isinstance(limit, Var):
            (limit,) = _limits([scope.get(limit.name, limit.default)])
        if isinstance(limit, Stop) and (named := _variables_in(limit)):
            values = {field: scope.get(v.name, v.default) for field, v in named.items()}
            limit = attrs.evolve(limit, **values)
        old = stage_state or {"since": begun, "generations": 0, "idle": 0, "earlier": None}
        found, best = results_in(member, problem), member.vars.get("best_found")
        earlier = [] if old["earlier"] is None else [Population.of(old["earlier"])]
        population = joined([*found, *earlier]) if problem.objectives > 1 else found[0]
        state = {**old, "generations": old["generations"] + 1, "last": evaluations}
        if isinstance(limit, Stop) and limit.stagnation is not None and best is not None:
            mark = old.get("mark") and Population.of(old["mark"])
            gained = gain(best, mark, problem) > 0.25
            state |= {"mark": dict(best.vars), "idle": 0} if gained else {"idle": old["idle"] + 1}
        if isinstance(limit, float):
            limit = Stop(evaluations=max(1, round(limit * planned(horizon, problem))))
        # The next generation is taken to cost as much as this one.
        state["spent"] = 2 * evaluations - old.get("last", evaluations) - old["since"]
        reason = member.vars.get("stop_reason") or _reached(limit, state, best, problem)
        if not reason or stage + 1 == len(self.limits):
            return population, state, UNCHANGED, UNCHANGED, reason or UNCHANGED
        pool = [*_run_best(scope, problem), *earlier, *([] if best is None else [best]), *found]
        given = distinct(joined(pool))
        given = given.take(best_first(given, problem))
        kept = dict(best_of([given], problem).vars)
        since = begun if self.cumulative else evaluations
        state = {"since": since, "generations": 0, "idle": 0, "earlier": kept}
        following = Scope({str(stage + 1): new_member(stage + 1, given)})
        return population, state, following, stage + 1, UNCHANGED

    def may_stop(self) -> bool:
        """If its last stage can."""
        return self.stops or self.limits[-1] is not None

    def leaves(self) -> str:
        return "population"


def _reached(
    limit: Stop | None, state: dict[str, Any], best: Population | None, problem: Problem
) -> str | None:
    if limit is None:
        return None
    reached = {
        "evaluations": state["spent"] > (limit.evaluations or np.inf)
        or state["last"] - state["since"] == limit.evaluations,
        "generations": limit.generations is not None and state["generations"] >= limit.generations,
        "stagnation": state["idle"] >= (limit.stagnation or np.inf),
    }
    if limit.target is not None and best is not None and not best.vars.get("violation", [0])[0]:
        cost, goal = problem.costs(np.array([best.vars["quality"][0], limit.target]))
        reached["target"] = cost <= goal
    return next((f"the last stage's {name}" for name, done in reached.items() if done), None)


def _run_best(scope: Scope, problem: Problem) -> list[Population]:
    """Return the run's best, which no population may have kept, if it is this start's to hand on."""
    solution = scope.vars.get("best_solution")
    if solution is None or scope.vars.get("restarts") or problem.constraints or problem.equalities:
        return []
    return [Population({"solution": [solution], "quality": [scope.vars["best_quality"]]})]


@attrs.frozen(kw_only=True)
class NextMember(Operator):
    """Ends the turn of the `member` at work after `turn` evaluations, and chooses the next.

    A turn earns 1 for a new best of all, and a quarter for a new best of the member's own. Each
    member gets evaluations in proportion to 0.05 plus its recent earnings. By default a turn is a
    hundredth of the horizon. When all members have a `stop_reason`, it is passed on.
    """

    on_population = False
    writes = ("population", "account", "member", "stop_reason")

    turn: int | None = integer(None)
    stops: bool = flag()

    def apply(
        self,
        members: Scope,
        member: int,
        begun: int,
        evaluations: int,
        problem: Problem,
        record: Record,
        account: dict[str, Any] | None,
        horizon: int | None = None,
    ) -> tuple[Any, ...]:
        """Return what the members have together, and whose turn it is."""
        record(member=member)
        scopes, count = members.children, len(members.children)
        old = account or {
            "since": begun,
            "clock": (0.0,) * count,
            "credit": (0.5,) * count,
            "marks": (None,) * count,
        }
        population = joined([part for scope in scopes for part in results_in(scope, problem)])
        reasons = [scope.vars.get("stop_reason") for scope in scopes]
        spent, turn = evaluations - old["since"], self.turn or planned(horizon, problem) // 100
        if spent < turn and not reasons[member]:
            return population, old, UNCHANGED, UNCHANGED
        marks = [mark and Population.of(mark) for mark in old["marks"]]
        best, known = scopes[member].vars["best_found"], [mark for mark in marks if mark]
        overall = gain(best, best_of(known, problem) if known else None, problem)
        earned = max(overall, gain(best, marks[member], problem) / 4)
        credit = (old["credit"][member] + earned) / 2
        clock = old["clock"][member] + max(spent, 1) / (0.05 + credit)
        own = {"clock": clock, "credit": credit, "marks": dict(best.vars)}
        new: dict[str, Any] = {
            name: (*old[name][:member], value, *old[name][member + 1 :])
            for name, value in own.items()
        }
        waiting = [i for i in range(count) if not reasons[i]]
        following = min(waiting, key=new["clock"].__getitem__, default=member)
        reason = UNCHANGED if waiting else reasons[member]
        return population, {**new, "since": evaluations}, following, reason

    def may_stop(self) -> bool:
        """If all its members can."""
        return self.stops

    def leaves(self) -> str:
        return "population"
