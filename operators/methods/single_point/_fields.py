"""Parameters that take one value for all objectives, or one for each."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph import GraphError, Operator, Problem
from opgraph.toolkit import check_number, parameter

check_size = functools.partial(check_number, low=0.0, high=1e300)


def per_objective(check: Callable[[str, Any], Any], default: Any = None) -> Any:
    """A field for one value, or for a tuple of them."""

    def check_each(name: str, value: Any) -> Any:
        return tuple(check(name, one) for one in value) if np.ndim(value) else check(name, value)

    return parameter(check_each, default)


def check_counts(operator: Operator, problem: Problem, *names: str) -> None:
    """Refuse a tuple that does not have one value per objective."""
    for name in names:
        value = getattr(operator, name)
        if isinstance(value, tuple) and len(value) != problem.objectives:
            raise GraphError(
                f"{name} has {len(value)} values, but the problem has objectives="
                f"{problem.objectives}. Give one per objective."
            )


def for_each(value: Any, count: int) -> tuple[Any, ...]:
    """Return the value of each of `count` objectives."""
    return value if isinstance(value, tuple) else (value,) * count
