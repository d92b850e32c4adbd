import compileall
import gc
import os
import signal
import sys

import pytest

import opgraph as og
from opgraph.base.kernels.schedule import schedule
from opgraph.problems import Sphere

# Kernels check their indices, compiled or not. Those that the tests use much get compiled, and
# base/test_both_forms.py compiles them all. The tests' own processes take all cores.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
schedule.has_spare_core = False

# A background job inherits an ignored Ctrl-C, and the tests that send one would wait for ever.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart(session):
    """Where Python writes no bytecode, each of the tests' processes would compile the source anew."""
    if sys.dont_write_bytecode:
        for folder in ("opgraph", "operators", "algorithms", "problems"):
            compileall.compile_dir(session.config.rootpath / folder, quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What collection imports and builds lives to the end, so the garbage collector can skip it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture
def apply():
    """Run nodes once on the given variables, and return the root scope."""

    def run_nodes(*nodes, problem=None, seed=0, **variables):
        run = og.Run(og.Graph(nodes), problem or Sphere(2), seed=seed, variables=variables)
        run.execute()
        return run.scope

    return run_nodes
