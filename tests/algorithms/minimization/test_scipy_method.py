"""Algorithms as the `method` of SciPy's `minimize`."""

import numpy as np
import pytest
from scipy import optimize

import opgraph as og
from opgraph import algorithms
from opgraph.algorithms import auto, cma_es, quasi_newton


def shifted(x, at=1.0):
    return np.sum((x - at) ** 2)


def solve(method=None, x0=(0, 0), **given):
    given["options"] = {"seed": 1, **given.get("options", {})}
    return optimize.minimize(shifted, x0, method=method or cma_es(), **given)


@pytest.mark.parametrize("name", ["auto", "cma_es", "de", "es", "ga", "simulated_annealing"])
def test_an_algorithm_is_a_method(name):
    found = solve(getattr(algorithms, name)(), args=(2,), options={"maxfev": 300})
    assert isinstance(found, optimize.OptimizeResult)
    assert found.nfev <= 300 and found.fun == shifted(found.x, 2) < shifted(np.zeros(2), 2)


def test_bounds_and_constraints_as_under_slsqp():
    given = {"bounds": [(None, 0.25), (0, 5)], "constraints": {"type": "eq", "fun": sum}}
    given["args"] = (np.array([-3, 1]),)
    found, theirs = solve(quasi_newton(), **given), optimize.minimize(shifted, [0, 0], **given)
    assert (found.success, found.status, found.maxcv) == (True, 0, 0)
    assert found.x == pytest.approx(theirs.x, abs=1e-3)
    given["constraints"] = {"type": "ineq", "fun": lambda x: x[0] - 1}
    found = solve(quasi_newton(), **given)
    assert not found.success and found.maxcv == pytest.approx(0.75, abs=0.01)


def test_limits_and_tolerance():
    short, few = solve(options={"maxiter": 3}), solve(options={"maxfev": 30})
    assert (short.nit, short.status, few.nfev, few.status) == (3, 2, 30, 1)
    rough = solve(auto(), tol=1e-3)
    assert rough.success and rough.nfev < 1000 and rough.fun < 1e-3 and not short.success


def test_callbacks_get_the_point_whatever_its_name():
    def stop(intermediate_result):
        assert intermediate_result["fun"] == shifted(intermediate_result.x)
        raise StopIteration

    seen = []
    found = solve(callback=lambda x: seen.append(x) or True, options={"maxiter": 4})
    assert len(seen) == 4 and np.array_equal(seen[-1], found.x)
    found = solve(callback=stop)
    assert (found.success, found.status, found.nit) == (False, 99, 1)


def test_scipys_warnings_and_the_objectives_own_errors():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: xatol"):
        solve(options={"xatol": 1, "maxiter": 1})
    with pytest.warns(optimize.OptimizeWarning, match="not within"):
        solve(bounds=optimize.Bounds(2, 3), options={"maxiter": 1})
    with pytest.warns(RuntimeWarning, match="jac"):
        found = optimize.minimize(lambda x: (x @ x, 2 * x), [1], jac=True, method=quasi_newton())
    assert found.fun < 1e-9
    with pytest.raises(ZeroDivisionError):
        optimize.minimize(lambda x: 1 / 0, [1], method=cma_es())
    with pytest.raises(ZeroDivisionError):
        solve(callback=lambda xk: 1 / 0)
    with pytest.raises(TypeError, match=r"method=cma_es\(\)"):
        solve(cma_es)


def test_a_graph_is_still_no_function_elsewhere():
    assert cma_es()() == cma_es()
    with pytest.raises(TypeError, match="must be a variable's name or a function"):
        og.Loop(cma_es(), until=cma_es())
