"""Problems that a function makes, among them ioh's, whose objectives cannot be pickled."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph.base.names import arguments, is_builtin
from opgraph.model.problem import Problem
from opgraph.model.spaces import Binary, Integer, Real, Space
from opgraph.specs.problems import as_problem
from opgraph.specs.sources import Source


def is_factory(source: Source) -> bool:
    """Tell whether it is a function, not built in, that makes a problem."""
    thing = getattr(source.thing, "func", source.thing)
    return inspect.isroutine(thing) and not is_builtin(thing) and not source.is_objective


def made_problem(source: Source) -> Problem:
    """Build the problem. One of ioh's brings its bounds and its direction."""
    if _is_from_ioh(source.thing):
        raise ValueError(
            "ioh's problems cannot be sent to workers, so give the function that makes them: "
            "{'use': ioh.get_problem, 'dimension': 5, 'grid': {'fid': [1, 2]}}."
        )
    if not is_factory(source):
        return as_problem(source)

    @functools.wraps(source.thing)
    def make(**given: Any) -> Any:
        made = source.thing(**given)
        return _from_ioh(made) if _is_from_ioh(made) else made

    return as_problem(source._replace(thing=make))


def portable(problem: Any, source: Source) -> Any:
    """Return the problem. If its objective cannot be pickled, each process calls its factory again."""
    import cloudpickle

    if type(problem) is Problem and is_factory(source):
        try:
            cloudpickle.dumps(problem.function)
        except Exception:
            remade: Any = (_NoisyRemade if problem.noisy else _Remade)(source, problem.function)
            return Problem(**arguments(problem) | {"function": remade})
    return problem


class _Remade:
    """An objective that is pickled as the call that has made its problem. Checkpoints name this."""

    def __init__(self, source: Source, function: Callable[..., Any] | None) -> None:
        self._source, self._function = source, function

    def __call__(self, x: Any) -> Any:
        return self._objective()(x)

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._source)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._source, self._function = Source(*state), None

    def _objective(self) -> Any:
        if self._function is None:
            self._function = made_problem(self._source).function
        return self._function


class _NoisyRemade(_Remade):
    def __call__(self, x: Any, rng: np.random.Generator | None = None) -> Any:
        return self._objective()(x, rng=rng)


def _is_from_ioh(thing: object) -> bool:
    return type(thing).__module__.startswith("ioh.") and hasattr(thing, "meta_data")


def _from_ioh(function: Any) -> Problem:
    lower, upper, facts = function.bounds.lb, function.bounds.ub, function.meta_data
    space: Space = (Real if lower.dtype.kind == "f" else Integer)(lower, upper)
    if lower.dtype.kind != "f" and not lower.any() and (upper == 1).all():
        space = Binary(len(lower))
    return Problem(function, space, maximize=facts.optimization_type.name == "MAX", name=facts.name)
