"""The workbench's engines, which evaluate in a process that can be killed if there is a timeout."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from opgraph.engines.debug import DebugEngine
from opgraph.engines.parallel.evaluator import PoolEvaluator
from opgraph.engines.parallel.workers import Workers
from opgraph.run import Run
from opgraph.runtime.engine import Engine
from opgraph.runtime.session import Session
from opgraph.runtime.state import Suspend


class Isolation:
    """One worker process, which starts at the first evaluation under a timeout."""

    @functools.cached_property
    def _pool(self) -> Workers:
        return Workers(1, None)

    @contextlib.contextmanager
    def evaluating(self, session: Session) -> Iterator[None]:
        """Let the session evaluate there, if its run has a timeout."""
        if not isinstance(session.run, Run) or session.run.on_failure.timeout is None:
            yield
            return
        session.evaluator = evaluator = PoolEvaluator(session, self._pool, 0.0)
        try:
            yield
        except (Suspend, Exception):
            evaluator.finish()
            raise
        finally:
            self._pool.abandon()

    def close(self) -> None:
        """End the process."""
        if "_pool" in vars(self):
            self._pool.close()


class FullSpeed(Engine):
    """Executes without recording."""

    def __init__(self, isolation: Isolation) -> None:
        self._isolation = isolation

    def _can_kill(self) -> bool:
        return True

    def _drive(self, session: Session) -> None:
        with self._isolation.evaluating(session):
            session.proceed()


class Recording(DebugEngine):
    """Takes single steps."""

    def __init__(self, isolation: Isolation, window: int) -> None:
        super().__init__(window=window)
        self._isolation = isolation

    def _can_kill(self) -> bool:
        return True

    def _advance(self, session: Session, *more: Any, **named: Any) -> None:
        with self._isolation.evaluating(session):
            super()._advance(session, *more, **named)
