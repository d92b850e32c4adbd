"""Errors under `minimize`, with remedies in terms of its own parameters."""

import functools
import re
from collections.abc import Callable
from typing import ParamSpec

from opgraph import EvaluationError, ObjectiveError, Result

P = ParamSpec("P")

_AS_METHOD = "pass an algorithm to SciPy, as in scipy.optimize.minimize(f, x0, method=auto())"
#: What to write in place of keywords that other functions have.
_INSTEAD = {
    keyword: remedy
    for keywords, remedy in {
        "initial": "Give starting points as x0.",
        "initial_quality": "To start from known values, give an earlier result or journal as x0.",
        "method": "Give an algorithm, as in algorithm=quasi_newton(), or leave it out.",
        "stop horizon maxfun maxfev max_nfev budget": "Give the budget as evaluations.",
        "maxiter options tol": f"Give evaluations or target, or {_AS_METHOD}.",
        "jac hess hessp": "It uses no derivatives. Leave that out, and return only the value.",
        "rng random_state": "Give a whole number as seed.",
        "disp": "Give progress=True.",
    }.items()
    for keyword in keywords.split()
}
#: The library's words, and those of `minimize`.
_REWORDED = {
    r"as initial= of og\.Problem or x0= of minimize": "as x0",
    r"^initial\b": "x0",
    r"^(Row \d+ of) initial\b": r"\1 x0",
    r"as in initial=": "as in x0=",
}


def _long_way(option: str) -> str:
    return (
        f"use og.Run(auto(), og.Problem(function, space, {option}), "
        "stop=og.Stop(evaluations=1000)).execute(), with a space such as og.Real(0, 1, n=2) and "
        "auto from opgraph.algorithms."
    )


def advising(function: Callable[P, Result]) -> Callable[P, Result]:
    """Point whoever wants what `minimize` does not take to the way that works."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Result:
        if given := [f"{k}={kwargs[k]!r}" for k in ("objectives", "maximize") if k in kwargs]:
            options = ", ".join(given)
            raise TypeError(
                f"minimize() minimises one objective. For {options}, {_long_way(options)}"
            )
        for keyword in (keyword for keyword in kwargs if keyword in _INSTEAD):
            raise TypeError(f"minimize() has no parameter {keyword!r}. {_INSTEAD[keyword]}")
        try:
            return function(*args, **kwargs)
        except (ValueError, EvaluationError) as error:
            if (text := _reworded(error, kwargs.get("x0"))) != str(error):
                error.args = (text, *error.args[1:])
            raise

    return wrapper


def _reworded(error: Exception, x0: object) -> str:
    text = str(error)
    if isinstance(error, ObjectiveError) and "objectives=1 " in text:
        return f"{text} minimize() takes one objective. For several, {_long_way('objectives=...')}"
    if isinstance(error, EvaluationError):
        wants_names = isinstance(error.__cause__, IndexError | AttributeError)
        if wants_names and hasattr(x0, "to_dict") and hasattr(error.solution, "shape"):
            hint = "A series as x0 gives a plain vector. For its names, pass x0.to_dict()."
            return f"{text.partition(chr(10))[0]}\n{hint}"
        return text
    for advice, replacement in _REWORDED.items() if _is_ours(error) else ():
        text = re.sub(advice, replacement, text)
    return text


def _is_ours(error: Exception) -> bool:
    """Tell whether opgraph has raised it, and not a user's constraint or callback."""
    entry = error.__traceback__
    while entry and entry.tb_next:
        entry = entry.tb_next
    return entry is not None and str(entry.tb_frame.f_globals.get("__name__")).startswith(
        "opgraph."
    )
