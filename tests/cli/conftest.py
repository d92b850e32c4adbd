import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import opgraph
from opgraph.cli import main

MODEL = """
import numpy as np
import opgraph as og
from opgraph.algorithms import es

def cost(x, scale=1.0):
    return scale * float((x**2).sum())

def rows(x):
    return (x**2).sum(axis=1)

def limited(x):
    return float(x.sum()), [1 - x[0]]

def two(x):
    return float(x[0]), float(1 - x[0] + x[1])

def ones(x):
    return float(x.sum())

def noisy(x, rng, level=0.0):
    return cost(x) + level * rng.random()

def broken(x):
    return 1 / 0

def nothing(x):
    return None

def text(x):
    return "good"

@og.operator(writes="solution")
def jitter(solution, rng, *, scale=0.1):
    return solution + scale * rng.standard_normal(solution.shape)

@og.operator(writes="solution")
def divide(solution, by=0):
    return solution * (1 / by)

graph = es(mu=2, lam=6)
faulty = graph.insert_after("mutate", divide())
problem = og.Problem(cost, og.Real(-1, 1, n=2))

def make_graph(mu=3):
    return es(mu=mu, lam=6)

def make_problem(size=3):
    return og.Problem(cost, og.Real(-1, 1, n=size))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a user's `model.py`."""
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def cli(folder):
    """Run a command line in this process, and check its exit code."""

    def invoke(line, code=0, script=None):
        result = CliRunner().invoke(main, line, input=script, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def spawn(folder):
    """Start Python, by default as `python -m opgraph`, in a new process."""
    environment = {**os.environ, "PYTHONPATH": str(Path(opgraph.__file__).parents[1])}

    def start(line, program=("-m", "opgraph"), **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *program, *line.split()]
        return subprocess.Popen(command, env=environment, **{**streams, **options})

    return start
