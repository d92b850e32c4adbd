"""Variables that move as a run goes on."""

import attrs

from opgraph import GraphError, Operator, Problem, Var
from opgraph.toolkit import choice, flag, number, variable


def planned(horizon: int | None, problem: Problem) -> int:
    """Return the evaluations to plan for: the horizon, or without one 1,000 per variable."""
    return horizon or 1000 * problem.space.n


@attrs.frozen(kw_only=True)
class Schedule(Operator):
    """Moves the variable `name` from `start` to `end`, as the variable `by` goes from 0 to `until`.

    By default it moves with the evaluations, until the run's horizon; `by="generation"` needs an
    `until`. It moves by equal steps, or with `shape="geometric"` by equal factors, and then stays.
    With `whole` it is rounded, as a size must be.
    """

    on_population = False
    writes = ("name",)

    name: str = variable()
    start: float = number()
    end: float = number()
    by: str = variable("evaluations")
    until: float | None = number(None, 0.0, above=True)
    shape: str = choice("linear", "geometric")
    whole: bool = flag()

    def __attrs_post_init__(self) -> None:
        if self.until is None and self.by != "evaluations":
            raise GraphError(f"Give until=, the value of {self.by!r} at which the end is reached.")
        fixed = not isinstance(self.start, Var) and not isinstance(self.end, Var)
        if self.shape == "geometric" and fixed and self.start * self.end <= 0:
            raise ValueError("Equal factors cannot reach or cross 0. Use shape='linear'.")

    def apply(self, by: float, problem: Problem, horizon: int | None = None) -> float:
        share = max(by / (self.until or planned(horizon, problem)), 0.0)
        if share >= 1:
            value = self.end
        elif self.shape == "linear":
            value = self.start + share * (self.end - self.start)
        else:
            value = self.start * (self.end / self.start) ** share
        return round(value) if self.whole else value
