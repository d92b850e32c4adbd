"""`auto`, which chooses an algorithm. Each family of problems has a module with its rules.

Beside each threshold stands what it trades off. Where no source or calculation is given, its value
is empirical, and docs/figures/league.md measures the whole.
"""

import warnings

import attrs

from opgraph import Graph, GraphPlaceholder, Problem, Real, Space
from opgraph.algorithms.automatic import fronts, mixed, reals, routes
from opgraph.algorithms.automatic.situation import Situation
from opgraph.toolkit import check_integer, checked, integer


@checked
def auto(*, batch: int = 1) -> Graph:
    """Chooses an algorithm from the problem and the budget, when the run starts.

    The choice is made of the other algorithms and combinators, and `run.bound_graph` shows it. It
    follows the space, the objectives, the constraints, declared noise and the run's `horizon`, and
    never the engine. Without a horizon it plans for 1,000 evaluations per variable. A checkpoint
    stores the choice and extending keeps it, but a later release may choose otherwise for a new run.

    With `batch`, solutions mostly come in multiples of that many, so that as many workers stay busy.
    A batch may be smaller at the first point of a descent, which can be the run's first, and at the
    end of a stage or of the budget.

    It can be a stage of `in_sequence` or a member of `in_portfolio`. To edit the choice or splice
    into it, take `og.GraphPlaceholder.fill(auto(), problem, horizon)`.
    """
    return Graph({"auto": Auto(batch=check_integer("batch", batch))})


@attrs.frozen(kw_only=True)
class Auto(GraphPlaceholder):
    """The slot that `auto` consists of. Checkpoints name it by this module."""

    batch: int = integer(1)

    def choose(self, problem: Problem, horizon: int | None) -> Graph:
        """Ask the family that the problem belongs to."""
        situation = Situation(problem, horizon, self.batch)
        for space in situation.own_spaces:
            _warn_of_lacks(space)
        if problem.objectives > 1:
            return fronts.choose(situation)
        if routes.is_routing(problem):
            return routes.choose(situation)
        if isinstance(problem.space, Real) and not situation.own_spaces:
            return reals.choose(situation)
        return mixed.choose(situation)


def _warn_of_lacks(space: Space) -> None:
    lacks = [
        (f"default_{kind}()", effect)
        for kind, effect in {"mutation": "guesses moves", "crossover": "crosses nothing"}.items()
        if getattr(space, f"default_{kind}")() is None
    ]
    if lacks:
        methods, effects = (" and ".join(texts) for texts in zip(*lacks, strict=True))
        warnings.warn(
            f"{type(space).__name__} lacks {methods}, so auto() {effects}. Define {methods} for a "
            "better search: see docs/spaces.md. If no crossover makes sense, return op.Clone().",
            stacklevel=1,
        )
