"""Problems from specs, among them a user's bare objective with its space and settings."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from opgraph.base.names import brief
from opgraph.base.validation import check_choice
from opgraph.model.problem import Problem
from opgraph.model.spaces import Binary, Integer, Permutation, Real, Space
from opgraph.specs.sources import OBJECTIVE_SETTINGS, Source, build, check_arguments, signature_of

SPACES: Mapping[str, Callable[..., Space]] = {
    "real": Real,
    "integer": Integer,
    "binary": Binary,
    "permutation": Permutation,
}
#: The attribute in which an objective keeps the further arguments that it was given.
BOUND_ARGUMENTS = "opgraph_arguments"


def as_problem(source: Source) -> Problem:
    """Build the problem."""
    if source.is_objective:
        return _objective(source)
    problem = build(source)
    if not isinstance(problem, Problem):
        raise TypeError(
            f"{source.spec} must be an objective, an og.Problem or a function that makes one, "
            f"but gives {brief(problem)}."
        )
    return problem


def _objective(source: Source) -> Problem:
    own = dict(list(signature_of(source.thing).items())[1:])
    own.pop("rng", None)
    settings = {k: v for k, v in source.arguments.items() if k in OBJECTIVE_SETTINGS}
    extra = {k: v for k, v in source.arguments.items() if k not in settings or k in own}
    check_arguments(source, own, extra)
    space = _space(source.spec, *(settings.pop(k, None) for k in ("space", "bounds", "n")))
    function = source.thing

    @functools.wraps(function)
    def with_extra(x: Any, **generator: Any) -> Any:
        return function(x, **extra, **generator)

    vars(with_extra)[BOUND_ARGUMENTS] = extra
    return Problem(with_extra if extra else function, space, **settings)


def _space(spec: str, kind: Any, bounds: Any, n: Any) -> Space:
    if isinstance(kind, Space):
        return kind
    make = SPACES[check_choice("space", kind or "real", SPACES)]
    if make in (Binary, Permutation):
        if bounds is not None or n is None:
            raise ValueError(f"A {kind} space takes n, the number of variables, and no bounds.")
        return make(n)
    if bounds is None:
        raise ValueError(
            f"The objective {spec} needs bounds: one pair such as bounds=[-5,5] with n=10 for the "
            "number of variables, or a pair per variable."
        )
    try:
        pairs = np.array(bounds, dtype=float, ndmin=2)
        lower, upper = pairs[0] if len(pairs) == 1 else pairs.T
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a (lower, upper) pair, or one pair per variable, not {bounds!r}."
        ) from None
    if len(pairs) == 1 and n is None:
        raise ValueError(f"Give the number of variables of {spec} too, as in n=10.")
    return make(lower, upper, n)
