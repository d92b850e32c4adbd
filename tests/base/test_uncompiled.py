"""The uncompiled form against numba, where Python and NumPy would compute something else."""

import math
import pickle
import warnings

import cloudpickle
import numpy as np
import pytest

from opgraph.base.kernels import settings
from opgraph.base.kernels.arithmetic import MustCompile
from opgraph.base.kernels.forms import Kernel
from opgraph.toolkit import kernel, streams

pytestmark = pytest.mark.skipif(settings.never_compile(), reason="Nothing is compiled.")

NAMES = {"np": np, "math": math, "streams": streams}
EDGES = [0.0, -0.0, 1.0, -1.0, 2.0, 5e-324, 1e-160, 710.0, -1e308, np.inf, -np.inf, np.nan]


@pytest.fixture(autouse=True)
def made(written):
    return lambda text, names="x": written(f"def f({names}):\n    return {text}\n", **NAMES)


def test_numbers_have_the_same_bits_and_raise_nothing(made):
    expressions = [
        *("x**2", "x**7", "(x + 3)**-3", "x**n", "x**2.0", "x**0.5", "x**-1.0", "x**0.3", "1.5**x"),
        *("1 / x", "n / (n - 5)", "math.sqrt(x)", "math.log(x)", "math.exp(x)", "math.acos(x)"),
        *("math.sin(x)", "math.cos(x)", "math.tan(x)", "math.tanh(x)", "math.log1p(x)"),
        *("math.hypot(x, 1.3)", "math.erfc(x)", "math.pow(x, 3.0)", "np.log10(x)", "np.exp(x)"),
        *("min(x, 1.0)", "max(1.0, x)", "max(x, 0.0)", "np.rint(x)", "x % 0.3"),
        *("(x > 0) + (x > 1)", "(x > 0) - (x > 1)", "~(x > 0)", "~n", "(x > 0) & (n > 1)"),
    ]
    f, rng = made(", ".join(expressions), "x, n"), np.random.default_rng(1)
    numbers = [*EDGES, *rng.normal(0, 3, 4000).tolist(), *np.array(EDGES)]
    with warnings.catch_warnings(action="error"):
        for x in numbers:
            ours, theirs = (list(map(repr, g(x, 5))) for g in (f.uncompiled, f.compiled().call))
            assert dict(zip(expressions, ours, strict=True)) == dict(
                zip(expressions, theirs, strict=True)
            )


def test_ranges_and_extremes_have_the_same_bits(made):
    f = made("np.arange(1.0, n + 1), np.arange(n, -1, -2), np.array([x.max(), x.min()])", "x, n")
    for x in (np.array([edge, 1.0]) for edge in EDGES if repr(edge) != "-0.0"):
        assert repr(f.uncompiled(x, 5)) == repr(f.compiled().call(x, 5))


@pytest.mark.parametrize(
    "expression",
    [
        *("x.sum()", "np.sum(x)", "sum(x)", "x.mean()", "x @ x", "np.dot(x, x)", "np.exp(x)"),
        *("x**3", "x.argsort()", "np.sort(x)", "np.float32(x[0])", "math.gamma(x[0])"),
        *(
            "round(x[0], 2)",
            "10.0 ** x[0]",
            "math.pow(x[0], 3)",
            "int(x[0] * 1e30)",
            "math.floor(-1e30)",
            "{1, 2}",
            "np.arange(1, 2, 0.1)",
            "np.arange(x[0], 9)",
            "np.arange(-0.0, 3)",
            "np.arange(np.uint64(3))",
            "np.arange(3, dtype=np.float64)",
            "np.array([0.0, -0.0]).max()",
            "np.array([0.0, -0.0]).min()",
            "np.random.random()",
        ),
    ],
)
def test_what_python_would_compute_otherwise_is_left_to_the_compiler(made, expression):
    with pytest.raises(MustCompile):
        made(expression).uncompiled(np.full(3, 0.3))


@kernel(eager=False)
def bump(values, by=1, divisor=1):
    values[0] += by
    if by < 0:
        raise ValueError("Not down.")
    return values[0], int(values[0]) // divisor


def test_a_call_that_python_cannot_finish_is_undone_and_made_compiled():
    values = np.zeros(1)
    assert repr(bump(values, by=2)) == "(2.0, 2)"
    with pytest.raises(ValueError, match="Not down"):
        bump(values, -1)
    assert not bump.signatures
    assert bump(values, 3, 0) == (4.0, 0)
    assert len(bump.signatures) == 1
    assert bump(values, divisor=2) == (5.0, 2)  # Other types do not wait for the compiler.
    assert len(bump.signatures) == 1


def test_small_types_are_compiled_at_once(made):
    assert made("x[0] + x[0]")(np.array([100], np.int8)) == 200


def test_only_kernels_that_say_so_run_uncompiled(written):
    def one():
        return 1

    assert not isinstance(kernel(one), Kernel)
    with pytest.raises(MustCompile, match="eager"):
        written("def f(): return g()", g=Kernel(one, eager=True)).uncompiled()
    sourceless = kernel(eager=False)(eval("lambda: 1"))
    with pytest.raises(MustCompile, match="without source"):
        sourceless.uncompiled()


def test_a_private_allocation_free_kernel_runs_in_its_callers_form():
    from opgraph.operators.routing.tours import _search as _tour_search

    assert _tour_search._wrap.as_callee()(-1, 5) == 4
    assert _tour_search.search.eager


def test_streams_are_splitmix64(made):
    f = made("streams.uniform(streams.start(x))")
    # The first output for this seed of Vigna's splitmix64.c.
    assert f.uncompiled(1234567)[1] == (6457827717110365317 >> 11) / 2**53
    assert f.uncompiled(2**63 - 1) == f.compiled().call(2**63 - 1)


def test_pickling(made):
    assert pickle.loads(pickle.dumps(streams.normal)) is streams.normal
    factor = 3

    @kernel(eager=False)
    def factorial(n):
        return factor if n == 0 else n * factorial(n - 1)

    assert pickle.loads(cloudpickle.dumps(factorial)).uncompiled(4) == 72
    assert pickle.loads(cloudpickle.dumps(made("x / 0"))).uncompiled(1.0) == math.inf
