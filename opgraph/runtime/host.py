"""What an instruction may ask of the session that executes it."""

from collections.abc import Callable
from typing import Any, Protocol

from opgraph.runtime.state import Cursor


class Host(Protocol):
    """The session, as a program sees it."""

    #: The `og.Run`, which is only handed on to users' code.
    run: object
    #: Whether this generation goes into the history.
    recording: bool
    #: Whether the session wants to look up before the next node.
    alert: bool
    #: What carries out `evaluate`, and hears of the branches of a `ForEach`.
    evaluator: Any

    def record(self, /, **values: object) -> None:
        """Add values to this generation's row of the history."""

    def record_numbers(self, names: tuple[str, ...], *values: float) -> None:
        """The same for floats and ints."""

    def test_limits(self) -> None:
        """Suspend the run if no further generation may begin."""

    def begin_generation(self) -> None:
        """Count a new generation, unless a limit forbids it."""

    def end_pass(self, is_generation: bool) -> None:
        """Hear that a loop has ended a pass."""


#: Moves a cursor one step, and returns the index of the next instruction.
Instruction = Callable[[Cursor, Host], int]
