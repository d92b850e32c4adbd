"""When a run stops, and what happens when an evaluation fails."""

import attrs

from opgraph.base.names import arguments, call_text
from opgraph.base.validation import Checked, choice, integer, number


@attrs.frozen(kw_only=True, repr=False)
class Stop(Checked):
    """Limits on a run; the first that is reached suspends it.

    All count from the run's start, also when a run is extended. `target` is a quality to reach,
    and `stagnation` a number of generations without a new best, or with several objectives without
    a front that is better by a ten-thousandth of its extent.
    """

    evaluations: int | None = integer(None)
    generations: int | None = integer(None, 0)
    seconds: float | None = number(None, 0.0, above=True)
    target: float | None = number(None)
    stagnation: int | None = integer(None)

    def __repr__(self) -> str:
        return call_text("Stop", arguments(self, defaults=False))


@attrs.frozen(kw_only=True)
class OnFailure(Checked):
    """What to do when the objective raises: try `retries` more times, and `then` give up.

    "raise" pauses the run with an `EvaluationError`; "worst" gives the solution the quality NaN.
    A result of None or NaN is tried again as well, and then ranks worst under either.
    An evaluation that takes longer than `timeout` seconds fails as well. That needs the parallel
    engine's own workers, since only they can be killed.
    """

    retries: int = integer(0, 0)
    then: str = choice("raise", "worst")
    timeout: float | None = number(None, 0.0, above=True)
