"""When a run stops, and what happens when an evaluation fails."""

import attrs

from opgraph.base.names import arguments, call_text
from opgraph.base.validation import Checked, choice, integer, number


@attrs.frozen(kw_only=True, repr=False)
class Stop(Checked):
    """Limits on a run; the first that is reached suspends it.

    All count from the run's start, also when a run is extended. The run stops:

    - with `evaluations`, at the first row that the budget does not cover, also within a batch;
    - with `generations`, before the next generation;
    - with `seconds`, after that much time in `execute`, at the next evaluation or pass of a loop.
      Waiting for the compiler counts too;
    - with `target`, at the end of the batch in which a feasible solution reaches that quality;
    - with `stagnation`, after that many generations without a new best. With several objectives,
      those are generations without a front that is better by a ten-thousandth of its extent in the
      R2 indicator, counted while this limit is set.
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

    Retries count in `result.retries`, not in the budget. A noisy objective gets a new stream for
    each of them, but the same one when a paused run is executed again. An objective that calls
    `sys.exit` has failed like one that raises. Under a policy, a vectorised call that raises is
    repeated row by row. A value of the wrong shape or type raises `ObjectiveError` under any
    policy.
    """

    retries: int = integer(0, 0)
    then: str = choice("raise", "worst")
    timeout: float | None = number(None, 0.0, above=True)
