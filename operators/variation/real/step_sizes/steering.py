"""Step sizes that follow the selection pressure (the outlook of Teufl 2014, chapter 5)."""

from typing import Any

import attrs

from opgraph import Mixed, Operator, Real
from opgraph.toolkit import number


@attrs.frozen(kw_only=True)
class PressureSteering(Operator):
    """Scales `sigma` by `(target / selection_pressure) ** rate`. It belongs after `select_survivors`.

    Rare successes mean steps that are too long, as in the 1/5 rule.
    """

    spaces = (Real, Mixed)
    writes = ("sigma",)

    target: float = number(5.0, 1.0)
    rate: float = number(0.1, 0.0, 1.0)

    def apply(self, sigma: Any, selection_pressure: float) -> Any:
        """Return the new step sizes."""
        return sigma * (self.target / selection_pressure) ** self.rate
