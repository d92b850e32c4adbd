"""Kernels under a numba that lacks one of the private names which opgraph uses."""

import pkgutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from opgraph.base.kernels import numba_insides
from opgraph.base.kernels.compiled import Plain

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")

SCRIPT = """
import os, sys, numba
os.environ["OPGRAPH_EAGER"] = "1"
{}
import numpy as np
from opgraph import toolkit
from opgraph.problems import Rastrigin
from opgraph.toolkit import edge_length
from opgraph.toolkit.streams import start, uniform

@toolkit.kernel
def mixed(table):
    return uniform(start(3))[1] + edge_length(table, 0, 0, 1)

rows = np.random.default_rng(1).random((2, 3)) * 99
print(mixed(rows).hex(), Rastrigin(3).evaluate(rows).tobytes().hex())
print("opgraph.base.kernels.cache" in sys.modules)
"""
#: numba loses what it can do without, and no longer asks our kernels for their type.
LOSSES = """
del numba.core.compiler.CompileResult._rebuild, numba.core.cpu.CPUTargetOptions.__base__._nrt
from opgraph.base.kernels import forms
forms._OF_DISPATCHER.remove("_numba_type_")
"""


class Without:
    """A dispatcher that lacks one attribute."""

    def __init__(self, dispatcher, name):
        self.dispatcher, self.name = dispatcher, name

    def __getattr__(self, name):
        if name == self.name:
            raise AttributeError(name)
        return getattr(self.dispatcher, name)


def take_away(name, patch):
    if name in numba_insides.OF_DISPATCHERS:
        njit = numba.njit
        patch.setattr(numba, "njit", lambda function: Without(njit(function), name))
        return
    path, _, last = f"numba.core.{name}".replace(":", ".").rpartition(".")
    owner = pkgutil.resolve_name(path)
    holders = (owner, *getattr(owner, "__mro__", type(owner).__mro__))
    patch.delattr(next(holder for holder in holders if last in vars(holder)), last)


def test_this_numba_has_them_all():
    assert numba_insides.are_known()


@pytest.mark.parametrize("name", [*numba_insides.IN_MODULES, *numba_insides.OF_DISPATCHERS])
def test_without_any_one_a_kernel_is_left_to_plain_numba(name, written, monkeypatch, caplog):
    with monkeypatch.context() as patch:  # numba itself needs it back in order to compile.
        take_away(name, patch)
        verdict = numba_insides.are_known.__wrapped__()
    assert f"lacks {name}, so" in caplog.text
    monkeypatch.setattr(numba_insides, "are_known", lambda: verdict)
    kernel, x = written("def f(x):\n    return x[0] / x[1] + x[0] ** 3"), np.array([0.1, 0.7])
    assert type(kernel.compiled()) is Plain
    assert kernel.compiled().call(x) == kernel.uncompiled(x)


def test_a_whole_process_has_the_same_bits_and_leaves_the_insides_alone(tmp_path):
    def run(change):
        (script := tmp_path / "script.py").write_text(SCRIPT.format(change))
        done = subprocess.run([sys.executable, script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return *done.stdout.splitlines(), done.stderr

    bits, is_cached, said = run(LOSSES)
    assert (is_cached, said.count("lacks compiler:CompileResult._rebuild, cpu:")) == ("False", 1)
    assert run("") == (bits, "True", "")
