"""External programs, with `sh` as a stand-in that starts quickly."""

import concurrent.futures
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.model.outcome import Shape
from opgraph.model.programs.answers import answer_in
from opgraph.model.programs.command import ProgramError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
SQUARES = 'awk "BEGIN { print ($1) * ($1) + ($2) * ($2) }"'
HANGS = "sleep 600 & echo $! > {home}/child; wait"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def sh(script, *words, **options):
    return og.Command(["sh", "-c", script, "sh", *words], **options)


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_started():
    return Path("child").exists() and Path("child").read_text().endswith("\n")


def has_ended():
    try:
        return psutil.Process(int(Path("child").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def small_run(command, **options):
    problem = og.Problem(command, og.Real(-1, 1, n=2))
    return og.Run(es(mu=2, lam=4), problem, seed=1, stop=og.Stop(evaluations=10), **options)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("step 1 of 2\n7\n 1.0D+03 \n\n", [1000]),
        ("0.25-100", [0.25e-100]),
        ("\x1b[32m\u22121.5e-3\x1b[0m", [-0.0015]),
        ("9\n1, 2.5\n-Infinity", [1, 2.5, -np.inf]),
        ("3,4", [3, 4]),
        ("[log] ready\n[1,\n 2]", [1, 2]),
    ],
)
def test_numbers(text, values):
    assert answer_in(text, (), Shape(len(values), 0, 0, 0)).quality == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("0.5\ndiverged at step 3", "neither numbers nor JSON"),
        ("*******", "neither numbers nor JSON"),
        ("2024-101", "neither numbers nor JSON"),
        ("1,5", "decimal comma"),
        ("1 2", "2 numbers"),
        ("NaN", "NaN"),
        ('{"cost": 1}', "no key 'quality'"),
        ('{"quality": "1"}', "real numbers"),
        ('{"quality": 1, "g": [2]}', "needs constraints="),
    ],
)
def test_unreadable_output(text, cause):
    with pytest.raises(ValueError, match=cause):
        answer_in(text, (), Shape(1, 0, 0, 0))


def test_patterns_take_their_last_match():
    text = "cost = 9\ncost = 1.5D0 after 3 steps\nstress -2\ndone"
    outcome = answer_in(text, [r"cost = (\S+)", r"^stress (.*)"], Shape(1, 1, 0, 0))
    assert (outcome.quality, outcome.g) == ([1.5], [-2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_json_in_any_encoding(encoding):
    text = (
        'Größe 3\r\n{"quality": 2, "g": [-1], "h": 0, "mass": 4,\r\n "extras": {"a": {"b": "ü"}}}'
    )
    Path("answer").write_bytes(text.encode(encoding))
    command = sh("cp $1 out.json", "answer", output="out.json")
    problem = og.Problem(command, og.Real(0, 1), constraints=1, equalities=1)
    result = og.Run(es(mu=1, rho=1, lam=1), problem, stop=og.Stop(evaluations=1)).execute()
    assert (result.best_quality, result.feasible) == (2, True)
    assert result.best_extras == {"mass": 4, "a.b": "ü"}


def test_numbers_are_objectives_constraints_and_equalities():
    problem = og.Problem(sh("echo $1; echo 2 3"), og.Real(0, 1), constraints=1, equalities=1)
    assert [part.item() for part in problem.evaluate([[0.1 + 0.2]])] == [0.1 + 0.2, 2, 3]


def test_values_stay_text(home):
    text = "a b; $(touch made) `id` {size} \"'*"
    deck = "Größe {size:.2f}\r\n{ {text} } {{size}} {other} {v} {v[1]}\r\n"
    Path("deck.in.tpl").write_bytes(deck.encode("cp1252"))
    script = 'printf "%s\\n" "$@" "$T" > words; echo 1'
    options = {"template": "deck.in.tpl", "env": {"T": "{text}"}, "keep": "all", "folder": "runs"}
    outcome = sh(script, "{text}", "-v={v}", "{v}", **options)(
        {"size": 1 / 3, "text": text, "v": np.array([True, False])}
    )
    folder = Path(outcome.extras["folder"])
    assert folder.parent == home / "runs"
    assert (folder / "words").read_text().splitlines() == [text, "-v=1 0", "1", "0", text]
    filled = f"Größe 0.33\r\n{{ {text} }} {{size}} {{other}} 1 0 0\r\n"
    assert (folder / "deck.in").read_bytes() == filled.encode("cp1252")
    assert not list(home.rglob("made"))


def test_json_on_standard_input():
    outcome = sh("cat", input="-")({"quality": 2.0, "order": np.arange(3), "kind": "ü"})
    assert (outcome.quality, outcome.extras["kind"], list(outcome.extras["order"])) == (
        2,
        "ü",
        [0, 1, 2],
    )


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo 1; exit 3", "exited with code 3"),
        ("kill -9 $$", "signal 9"),
        ("echo done", "neither numbers nor JSON"),
    ],
)
def test_a_failure_shows_the_end_of_standard_error(home, script, cause):
    command = sh(
        f"seq 5000 >&2; printf 'bad \\033[2Jmesh' >&2; {script}", keep="failed", folder="."
    )
    with pytest.raises(ProgramError, match=cause) as caught:
        command([1.0])
    (folder,) = home.iterdir()
    assert str(caught.value).endswith(f"  5000\n  bad \\x1b[2Jmesh\nIts folder is kept: {folder}")
    assert len(str(caught.value)) < 700


def test_failures_follow_the_policy_and_leave_no_folder(home):
    command = sh("case $1 in -*) exit 1;; esac; echo $1", folder=".")
    result = small_run(command, on_failure=og.OnFailure(then="worst"), journal=True).execute()
    assert result.failures == (result.journal.solutions[:, 0] < 0).sum() > 0
    assert not list(home.iterdir())


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["./absent"], "There is no program './absent'"),
        (["echo", "{x0}"], "never gets x[1]"),
        (["echo", "{x:d}"], "Cannot fill in {x:d}"),
    ],
)
def test_a_wrong_set_up_stops_the_run_whatever_the_policy(command, cause):
    with pytest.raises(og.ObjectiveError, match=re.escape(cause)):
        small_run(og.Command(command), on_failure=og.OnFailure(then="worst")).execute()


def test_a_misspelt_placeholder_and_a_pipe_are_refused():
    with pytest.raises(ValueError, match=r"Write \{length\}"):
        og.Command("echo {lenght}").check({"length": 1.0})
    with pytest.raises(ValueError, match="No shell"):
        og.Command("sim | tail")


def test_an_old_answer_at_home_does_not_count():
    Path("out.txt").write_text("5")
    with pytest.raises(ProgramError, match="wrote no file"):
        sh("true", "out.txt", output="out.txt", files="out.txt")([1.0])


def test_paths_hold_after_a_resume_elsewhere_and_on_workers(home, monkeypatch):
    Path("sim.sh").write_text(SQUARES)
    command = og.Command("sh sim.sh {x}", timeout=60)
    assert pickle.loads(pickle.dumps(command)).__getstate__() == command.__getstate__()
    run = small_run(command)
    run.save("run.ckpt")
    assert b"programs" not in Path("run.ckpt").read_bytes()
    assert not og.read_manifest("run.ckpt")["code"]
    expected = run.execute()
    assert expected.best_quality == pytest.approx((expected.best_solution**2).sum(), rel=1e-5)
    monkeypatch.chdir(home.parent)
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        for engine in (og.ParallelEngine(executor=threads), og.ParallelEngine(workers=1)):
            assert og.load(home / "run.ckpt").execute(engine).history == expected.history


def test_a_timeout_ends_the_whole_tree():
    for timeout in (0.2, 10):
        with pytest.raises(ProgramError, match="timeout"):
            sh(HANGS, timeout=timeout)([1.0])
        if has_started():
            break
    until(has_ended)


@pytest.mark.parametrize("threads", [False, True])
def test_an_interrupt_ends_the_whole_tree(threads):
    def interrupt():
        until(has_started)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    run = small_run(sh(HANGS), on_failure=og.OnFailure(then="worst"))
    with concurrent.futures.ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        run.execute(og.ParallelEngine(executor=pool) if threads else None)
    until(has_ended)
    assert run.evaluations == 0


def test_an_interrupt_during_the_start_ends_the_program(monkeypatch):
    command, popen = sh(HANGS), subprocess.Popen
    sh("echo 1")([1.0])

    def interrupted(*words, **options):
        process = popen(*words, **options)
        until(has_started)
        os.kill(os.getpid(), signal.SIGINT)
        return process

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    with pytest.raises(KeyboardInterrupt):
        command([1.0])
    until(has_ended)


def test_a_kill_leaves_neither_the_program_nor_its_folder(home):
    code = f"import opgraph as og; og.Command(['sh', '-c', {HANGS!r}], folder='runs')([1.0])"
    environment = {**os.environ, "PYTHONPATH": str(Path(og.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-c", code], env=environment) as process:
        until(has_started)
        process.kill()
    until(lambda: has_ended() and not list((home / "runs").iterdir()))
