"""Signals, kills and resuming, with real processes."""

import os
import signal
import subprocess
import sys

import pytest

import opgraph as og
from opgraph.testing import assert_same

SCRIPT = """
import os, sys, time, attrs, opgraph as og
from opgraph.algorithms import os_es
from opgraph.operators import Mutation

@attrs.frozen(kw_only=True)
class Shake(Mutation):
    size: float = 0.1
    def mutate(self, solutions, rng, space):
        return solutions + self.size * rng.standard_normal(solutions.shape)

class Model:
    def __call__(self, x):
        if os.environ.get("SLOW") and x[0] > 2:
            os.write(1, b"evaluating\\n")
            time.sleep(float(os.environ["SLOW"]))
        return x @ x

problem = og.Problem(Model(), og.Real(-5, 5, n=3))
run = og.Run(os_es(mutation=Shake(size=0.3)), problem, seed=1, stop=og.Stop(evaluations=300))
engine = og.ParallelEngine(workers=2, min_seconds=0) if "parallel" in sys.argv else None
run.execute(engine, checkpoint=sys.argv[1] if sys.argv[1] != "-" else None)
print("finished")
"""


def start(folder, *arguments, slow=""):
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *arguments],
        cwd=folder,
        env={**os.environ, "SLOW": slow},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    assert start(folder, "run.ckpt").communicate()[0] == "finished\n"
    return og.load(folder / "run.ckpt")


@pytest.mark.parametrize("engine", ["sequential", "parallel"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_says_how_to_resume(tmp_path, undisturbed, engine, number):
    process = start(tmp_path, "run.ckpt", engine, slow="0.5")
    process.stdout.readline()
    os.killpg(process.pid, number)
    out, err = process.communicate()
    assert process.returncode in (-number, 128 + number)
    assert "finished" not in out
    assert f"opgraph resume {tmp_path / 'run.ckpt'}" in err
    run = og.load(tmp_path / "run.ckpt")
    assert not run.finished
    run.execute()
    assert_same(run, undisturbed)


@pytest.mark.parametrize("engine", ["sequential", "parallel"])
def test_a_second_ctrl_c_aborts_at_once(tmp_path, undisturbed, engine):
    process = start(tmp_path, "run.ckpt", engine, slow="600")
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert "Ctrl-C again" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    run = og.load(tmp_path / "run.ckpt")
    run.execute()
    assert_same(run, undisturbed)


@pytest.mark.parametrize("engine", ["sequential", "parallel"])
def test_without_a_checkpoint_one_ctrl_c_is_enough(tmp_path, engine):
    process = start(tmp_path, "-", engine, slow="600")
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
