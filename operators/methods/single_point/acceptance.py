"""Which point a single-point method goes on from."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Operator, Population, Problem
from opgraph.operators._shared.columns import copies
from opgraph.operators.methods.single_point._fields import (
    check_counts,
    check_size,
    for_each,
    per_objective,
)
from opgraph.operators.methods.single_point.rules import (
    ANNEALING_RULES,
    HUGE,
    THRESHOLD_RULES,
    changes,
    in_units,
    leaps,
)
from opgraph.toolkit import Array, check_choice, choice, flag, number, parameter


@attrs.frozen(kw_only=True)
class CurrentPoint(Operator):
    """Makes the one individual of the population the parent.

    With the probability `revisit`, a random member of the `archive` takes its place, if there is
    one. Without that, a search for several objectives stays in one corner of the front.
    """

    writes = ("../parents",)
    columns = copies(parents=".")

    revisit: float = number(0.0, 0.0, 1.0)

    def apply(self, scope: Population, rng: Generator, archive: Any = None) -> Population:
        if archive is not None and len(archive) and rng.random() < self.revisit:
            row = int(rng.random() * len(archive))
            return Population.of(
                {
                    k: archive.vars[k][row : row + 1] if k in archive.vars else v
                    for k, v in scope.vars.items()
                    if k != "raw_quality"  # That of the point which it replaces.
                }
            )
        return scope.copy()

    def leaves(self) -> str:
        return "parents"


@attrs.frozen(kw_only=True)
class Successor(Operator):
    """An operator that works on the children, and writes the next `population`."""

    writes = ("../population",)
    columns = copies(population=".")

    def leaves(self) -> str:
        return "population"


def one_by_one(children: Population, parents: Population) -> list[Population]:
    """Return a copy of each child, having checked that there is one parent."""
    if len(parents) != 1:
        raise ValueError(f"It takes one parent, not {len(parents)}. Select one with CurrentPoint.")
    count = len(children)
    return [children.copy()] if count == 1 else [children.take([i]) for i in range(count)]


def _escapes(new: Mapping[str, Array], old: Mapping[str, Array], problem: Problem) -> bool:
    """Tell whether the child leaves a huge penalty behind, which outweighs its other objectives."""
    child, parent = new["quality"], old["quality"]
    return leaps(parent, child, problem) and not leaps(child, parent, problem)


@attrs.frozen(kw_only=True)
class Acceptance(Successor):
    """Makes the child the `population` if `accepts` says so, and else its parent.

    Subclasses define `accepts`. It is not asked if the two differ in their violation, where the
    smaller wins, if an evaluation failed, or if the child escapes a huge penalty in one of several
    objectives. Further children, such as immigrants, follow in turn.
    """

    def accepts(self, deltas: list[float], temperature: Any, rng: Generator) -> bool:
        """Decide, given by how much the child is worse in each objective."""
        raise NotImplementedError(f"{type(self).__name__} must define accepts().")

    def apply(
        self,
        scope: Population,
        quality: Array,
        parents: Population,
        problem: Problem,
        rng: Generator,
        temperature: Any = 0.0,
    ) -> Population:
        current = parents.copy()
        for child in one_by_one(scope, parents):
            new, old = child.vars, current.vars
            deltas = self._changes(new["quality"], old["quality"], problem)
            if any(map(math.isnan, deltas)):
                accepted = bool(np.isnan(old["quality"]).any())
            elif "violation" in new and new["violation"][0] != old["violation"][0]:
                accepted = new["violation"][0] < old["violation"][0]
            elif len(deltas) > 1 and min(deltas) <= -HUGE and _escapes(new, old, problem):
                accepted = True
            else:
                accepted = self.accepts(deltas, temperature, rng)
            current = child if accepted else current
        return current

    def _changes(self, new: Array, old: Array, problem: Problem) -> list[float]:
        return changes(new, old, problem)


@attrs.frozen(kw_only=True)
class GreedyAcceptance(Acceptance):
    """Accepts a child that is worse in no objective; with `strict`, it must be better in one."""

    strict: bool = flag()

    def accepts(self, deltas: list[float], temperature: Any, rng: Generator) -> bool:
        return max(deltas) <= 0 and (not self.strict or min(deltas) < 0)


@attrs.frozen(kw_only=True)
class _WeightedAcceptance(Acceptance):
    weights: Sequence[float] | None = per_objective(check_size)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the number of weights."""
        check_counts(self, problem, "weights")
        return self

    def _weights(self, count: int) -> tuple[float, ...]:
        return for_each(1 / count if self.weights is None else self.weights, count)


@attrs.frozen(kw_only=True)
class ThresholdAcceptance(_WeightedAcceptance):
    """Accepts a child that is worse by at most `temperature`.

    With several objectives the `rule` says what is measured: the "worst" change, the weighted sum
    of the "losses", or the weighted "sum" of all changes. The `weights` are 1 / m by default.
    """

    rule: str = choice(*THRESHOLD_RULES)

    def accepts(self, deltas: list[float], temperature: Any, rng: Generator) -> bool:
        u = in_units(deltas, temperature)
        return THRESHOLD_RULES[self.rule](u, self._weights(len(u))) <= 1


def _rules(name: str, value: Any) -> str | dict[str, float]:
    if not isinstance(value, Mapping):
        return check_choice(name, value, ANNEALING_RULES)
    shares = {
        check_choice(name, rule, ANNEALING_RULES): check_size(f"The share of {rule}", share)
        for rule, share in value.items()
    }
    if "engrand" in shares:
        raise ValueError("Engrand's rule has a temperature in other units, so it cannot be mixed.")
    if not math.isclose(sum(shares.values()), 1.0):
        raise ValueError(f"The shares in {name} must add up to 1, not {sum(shares.values()):g}.")
    return shares


@attrs.frozen(kw_only=True)
class AnnealingAcceptance(_WeightedAcceptance):
    """Accepts a child that is worse by d with the probability exp(-d / `temperature`).

    With several objectives, the `rule` says what d is: the "worst" change, the weighted "sum", one
    of Serafini's ("serafini_sum", "serafini_product", "serafini_min", "serafini_max"), or
    "engrand", the change in the sum of the logarithms. A mapping from rules to shares mixes their
    probabilities. The `weights` are 1 / m by default.
    """

    rule: str | Mapping[str, float] = parameter(_rules, "worst")

    def chance(self, deltas: list[float], temperature: Any) -> float:
        """Return the probability of accepting a child that is worse by `deltas`."""
        u, w = in_units(deltas, temperature), self._weights(len(deltas))
        shares = {self.rule: 1.0} if isinstance(self.rule, str) else self.rule
        return sum(
            share * math.exp(-max(ANNEALING_RULES[rule](u, w), 0.0))
            for rule, share in shares.items()
        )

    def accepts(self, deltas: list[float], temperature: Any, rng: Generator) -> bool:
        return max(deltas) <= 0 or rng.random() < self.chance(deltas, temperature)

    def _changes(self, new: Array, old: Array, problem: Problem) -> list[float]:
        return changes(new, old, problem, self.rule == "engrand")
