"""A graph as the `method` of `scipy.optimize.minimize`, which calls it."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from opgraph import EvaluationError, Graph, NodeError, Result, Run
from opgraph.algorithms.minimization import minimize
from opgraph.algorithms.minimization.scipy_habits import space_of
from opgraph.toolkit import Array, check_integer, check_number

#: The options that `minimize` takes, and SciPy's names for some.
_OWN = {*inspect.signature(minimize).parameters} - {"function", "algorithm", "batch"}
_RENAMED = {"maxfev": "evaluations", "maxfun": "evaluations", "rng": "seed"}
#: The search has converged once it gains no more than `tol` in so many evaluations per variable.
_PATIENCE = 200


def solve(
    graph: Graph,
    fun: Callable[..., Any],
    x0: Array,
    *,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    maxiter: int | None = None,
    tol: float | None = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Minimise as `Graph.__call__` describes."""
    own = _own_options(options)
    space = space_of([(None, None)] if bounds is None else bounds, x0, own.get("integrality"))
    start = space.admit(space.to_rows(x0))[0]
    if (start != x0).any():
        warnings.warn("Initial guess is not within the specified bounds", OptimizeWarning, 4)
    watch = _Watch(callback, maxiter, tol, _PATIENCE * space.n)
    own.pop("integrality", None)
    try:
        result = minimize(fun, space, x0=start, algorithm=graph, callback=watch.after, **own)
    except NodeError as error:
        is_users = watch.is_calling or type(error) is EvaluationError
        if not is_users or error.__cause__ is None:
            raise
        raise error.__cause__ from None
    status, message = watch.verdict(result, "evaluations" in own)
    found = _so_far(result, start)
    found.update(success=status == 0, status=status, message=message)
    if disp:
        print(found)
    return found


def _own_options(options: dict[str, Any]) -> dict[str, Any]:
    for name in ("jac", "hess", "hessp"):
        if options.pop(name, None) is not None:
            warnings.warn(f"This method does not use derivatives ({name}).", RuntimeWarning, 5)
    given = {_RENAMED.get(name, name): v for name, v in options.items() if v is not None}
    if isinstance(given.get("seed"), np.random.Generator):
        given["seed"] = int(given["seed"].integers(2**53))
    if unknown := [name for name in given if name not in _OWN]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 5)
    return {name: value for name, value in given.items() if name in _OWN}


def _so_far(result: Result, start: Array) -> OptimizeResult:
    return OptimizeResult(
        x=start.copy() if result.x is None else result.x,
        fun=result.fun,
        nfev=result.nfev,
        nit=result.nit,
        maxcv=max(result.violated.values(), default=0.0),
    )


class _Watch:
    """Calls the user's callback after each generation, and ends the run by SciPy's criteria."""

    def __init__(
        self,
        callback: Callable[..., Any] | None,
        maxiter: int | None,
        tol: float | None,
        patience: int,
    ) -> None:
        self.callback, self.patience, self.ends_by_tol = callback, patience, tol is not None
        self.maxiter = np.inf if maxiter is None else check_integer("maxiter", maxiter, 0)
        self.tol = 1e-6 if tol is None else check_number("tol", tol, 0.0)
        #: The best quality after the last gain of more than `tol`, and the evaluations then.
        self.best, self.gained = np.inf, 0
        self.was_stopped = self.is_calling = False
        try:
            self.takes_result = callback is not None and set(
                inspect.signature(callback).parameters
            ) == {"intermediate_result"}
        except ValueError:
            self.takes_result = False

    def after(self, run: Run) -> bool:
        """Tell whether the run is to end."""
        best = run.scope["best_quality"]
        if not abs(best - self.best) <= self.tol * max(1.0, abs(best)):
            self.best, self.gained = best, run.evaluations
        if self.callback is not None:
            state = _so_far(run.result, np.asarray(run.problem.initial)[0])
            self.is_calling = True
            try:
                if self.takes_result:
                    self.callback(intermediate_result=state)
                else:
                    self.callback(state.x)
            except StopIteration:
                self.was_stopped = True
            self.is_calling = False
        converged = self.ends_by_tol and run.evaluations - self.gained >= self.patience
        return bool(self.was_stopped or converged or run.generations >= self.maxiter)

    def verdict(self, result: Result, has_maxfev: bool) -> tuple[int, str]:
        """Return the status and the message."""
        if self.was_stopped:
            return 99, "`callback` raised `StopIteration`."
        if not result.feasible:
            return 3, "No feasible solution was found."
        if result.nfev - self.gained < self.patience:
            if result.stop_reason == "callback":
                return 2, "Maximum number of iterations has been exceeded."
            if result.stop_reason == "evaluations" and (has_maxfev or self.ends_by_tol):
                return 1, "Maximum number of function evaluations has been exceeded."
        return 0, "Optimization terminated successfully."
