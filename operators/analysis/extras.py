"""The analyser of an objective's extra outputs."""

import math
import warnings
from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Problem
from opgraph.operators.analysis.quality import Record
from opgraph.toolkit import Array, check_name, choice, order, parameter, suggest


@attrs.frozen(kw_only=True)
class ExtraAnalyzer(Operator):
    """Records the extra output `name` in the history, under `label` or that name.

    It is that of the population's best, or a `summary` of all who have it. With several objectives
    there is no best, and the default is the mean. NaN stands for a value that nobody has.
    """

    name: str = parameter(check_name)
    summary: str | None = choice(None, "mean", "median", "min", "max", "std", "sum")
    label: str | None = attrs.field(default=None)

    @label.validator
    def _is_free(self, _: Any, label: str | None) -> None:
        taken = ("generation", "evaluations", "best", "average", "worst", "best_so_far")
        if (label or self.name) in taken:
            raise ValueError(f"The history has {label or self.name!r} already. Give another label.")

    def apply(
        self,
        quality: Array,
        problem: Problem,
        record: Record,
        extras: Any = None,
        violation: Any = None,
    ) -> None:
        rows = [] if extras is None else [row or {} for row in extras]
        label = self.label or self.name
        record(**{label: self._value(rows, quality, violation, problem)})
        if violation is not None:
            kept = np.flatnonzero(violation == 0)
            rows = [{self.name: rows[i].get(self.name)} for i in kept if rows]
            record(**{f"feasible:{label}": self._value(rows, quality[kept], None, problem)})

    def _value(
        self, rows: list[dict[str, Any]], quality: Array, violation: Any, problem: Problem
    ) -> Any:
        values = [row[self.name] for row in rows if row.get(self.name) is not None]
        value: Any = math.nan
        if values and self.summary is None and problem.objectives == 1:
            value = rows[order(problem.costs(quality), violation)[0]].get(self.name, math.nan)
        elif any(np.asarray(entry).dtype.kind not in "biuf" for entry in values):
            raise TypeError(
                f"The extra {self.name!r} is text, which has no {self.summary or 'mean'}."
            )
        elif values:
            value = float(
                getattr(np, self.summary or "mean")(np.hstack(list(map(np.ravel, values))))
            )
        elif known := [key for row in rows for key in row if key != self.name]:
            hint = suggest(self.name, known)
            warnings.warn(f"No solution has the extra {self.name!r}. {hint}", stacklevel=1)
        return value
