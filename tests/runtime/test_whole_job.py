"""A scheduler's SIGTERM reaches every process of a job, and the programs may get it first."""

import os
import signal
import subprocess
import sys
import time

import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.runtime import objective

pytestmark = pytest.mark.skipif(os.name == "nt", reason="There is no SIGTERM to handle.")
BOX = og.Real(-5, 5, n=2)
#: The first program signals itself and then, once it has ended, the processes that are listed.
PROGRAM = """
if mkdir "$1/signalled" 2>/dev/null; then
    setsid sh -c 'touch "$0/apart"; sleep 0.2; kill $(cat "$0/job") $1' "$1" $PPID &
    while [ ! -e "$1/apart" ]; do sleep 0.01; done
    kill $$
fi
echo 1
"""
SCRIPT = """
import os, pathlib, sys
import opgraph as og
from opgraph.algorithms import es

pathlib.Path("job").write_text(str(os.getpid()))
command = og.Command(["sh", "program.sh", os.getcwd()])
problem, stop = og.Problem(command, og.Real(-5, 5, n=2)), og.Stop(evaluations=4)
options = {"seed": 1, "stop": stop, "on_failure": og.OnFailure(then="worst")}
if sys.argv[1] == "study":
    parts = {"algorithms": {"es": es(mu=2, lam=2)}, "problems": {"p": problem}}
    print(og.Experiment("study", repetitions=1, **parts, **options).run(workers=1).runs[0].failures)
else:
    saved = None if sys.argv[1] == "journal" else "run.ckpt"
    engine = og.ParallelEngine(workers=1, min_seconds=0) if sys.argv[1] == "workers" else None
    if os.path.exists("run.ckpt"):
        run = og.load("run.ckpt")
    else:
        run = og.Run(es(mu=2, lam=2), problem, journal="journal", **options)
    print(run.execute(engine, checkpoint=saved).failures)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It needs setsid.")
@pytest.mark.parametrize("kind", ["checkpoint", "journal", "workers", "study"])
def test_no_failure_is_stored(tmp_path, kind):
    (tmp_path / "program.sh").write_text(PROGRAM)
    (tmp_path / "script.py").write_text(SCRIPT)
    first, second = (
        subprocess.run(
            [sys.executable, "script.py", kind], cwd=tmp_path, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert first.returncode in (-signal.SIGTERM, 128 + signal.SIGTERM), first.stderr
    assert second.stdout.split()[-1:] == ["0"], second.stderr


def own_program(x):
    subprocess.run(["sh", "-c", "kill $$"], check=True)


def wrapped(x):
    try:
        own_program(x)
    except subprocess.CalledProcessError as error:
        raise ValueError("The solver has failed.") from error


def slow_nan(x):
    time.sleep(0.11)
    return float("nan")


@pytest.mark.parametrize("policy", [{}, {"then": "worst"}, {"retries": 2}])
@pytest.mark.parametrize(
    "function",
    [
        *(og.Command(["sh", "-c", text]) for text in ("kill $$", "exit 143")),
        *(own_program, wrapped, slow_nan),
    ],
)
def test_a_failure_just_before_the_signal_is_neither_kept_nor_retried(
    tmp_path, monkeypatch, function, policy
):
    waits = []
    monkeypatch.setattr(
        objective, "sleep", lambda s: (waits.append(s), signal.raise_signal(signal.SIGTERM))
    )
    options = {"stop": og.Stop(evaluations=4), "on_failure": og.OnFailure(**policy)}
    run = og.Run(es(mu=2, lam=2), og.Problem(function, BOX), seed=1, journal=True, **options)
    with pytest.raises(SystemExit):
        run.execute(checkpoint=tmp_path / "run.ckpt")
    assert (len(waits), og.load(tmp_path / "run.ckpt").evaluations) == (1, 0)


@pytest.mark.parametrize("retries", [0, 2])
def test_nor_is_a_batch_with_gaps(tmp_path, retries):
    def gaps(rows):
        signal.raise_signal(signal.SIGTERM)
        return [float("nan")] * len(rows)

    problem = og.Problem(gaps, BOX, vectorized=True)
    options = {"stop": og.Stop(evaluations=4), "on_failure": og.OnFailure(retries=retries)}
    with pytest.raises(SystemExit):
        og.Run(es(mu=2, lam=2), problem, seed=1, **options).execute(checkpoint=tmp_path / "run")
    assert og.load(tmp_path / "run").evaluations == 0
