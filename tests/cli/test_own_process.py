"""What only shows in a process of its own: imports, streams, signals and terminals."""

import json
import os
import signal
import sys
import time

import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a pseudo-terminal")

FILES = {
    "weights.py": "import functools\n@functools.cache\ndef weight(i):\n"
    "    return 1 if i < 1 else weight(i - 1) + 1\n",
    "parts/__init__.py": "",
    "parts/norm.py": "def square(v):\n    return v * v\n",
    "select.py": """
import atexit, dataclasses, os
import opgraph as og
import weights
from opgraph.algorithms import es
from parts.norm import square

print("importing")
atexit.register(print, "leaving")

@dataclasses.dataclass
class Offset:
    by: float = 1.0

def cost(x):
    print("from Python")
    os.write(1, b"from below")
    return sum(weights.weight(i) * square(v - Offset().by) for i, v in enumerate(x))

@og.operator(writes="solution")
def shrink(solution):
    return solution * square(0.99)

graph = es(mu=2, lam=4).insert_after("mutate", shrink())
""",
}


def output(process, code=0):
    out, err = process.communicate(timeout=120)
    assert process.returncode == code, err
    return out


def test_help_imports_nothing_heavy(spawn):
    listing = spawn("--help", program=("-X", "importtime", "-m", "opgraph")).communicate()[1]
    imported = {line.rpartition("|")[2].strip() for line in listing.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "moocore", "networkx", "scipy", "matplotlib", "rich"}


def test_a_file_with_siblings_resumes_elsewhere_without_them(spawn, folder):
    for name, text in FILES.items():
        (folder / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "project" / name).write_text(text)
    line = "run project/select.py:graph project/select.py:cost --bounds -2:2 -n 3 --seed 1 --json"
    whole = json.loads(output(spawn(f"{line} --evaluations 30")))
    output(spawn(f"{line} --evaluations 9 --checkpoint a"))
    (folder / "project").rename(folder / "gone")
    (folder / "other").mkdir()
    resumed = spawn("resume ../a --evaluations 30 --json --workers 2", cwd=folder / "other")
    assert json.loads(output(resumed))["best_solution"] == whole["best_solution"]


@posix
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_a_result(spawn):
    terminal, device = os.openpty()
    process = spawn("run es model.py:problem --seconds 100 --checkpoint a --json", stderr=device)
    os.close(device)
    seen = b""
    while b"best" not in seen:
        seen += os.read(terminal, 4096)
    process.send_signal(signal.SIGINT)
    while b"opgraph resume" not in seen:
        seen += os.read(terminal, 4096)
    found = json.loads(output(process, code=130))
    os.close(terminal)
    assert not found["finished"] and found["evaluations"] > 0


def test_a_pipe_gets_no_progress_bar(cli):
    assert cli("run es Sphere --generations 2").stderr == ""


@posix
@pytest.mark.parametrize("call", ["os._exit(0)", "ctypes.CDLL(None).exit(0)"])
def test_an_unfinished_run_never_exits_with_0(spawn, folder, call):
    (folder / "quits.py").write_text(f"import ctypes, os\ndef cost(x):\n    {call}\n")
    process = spawn("run es quits.py:cost --bounds 0:1 -n 2 --evaluations 10")
    assert "before the run had finished" in process.communicate(timeout=120)[1]
    assert process.returncode == 1


@posix
def test_a_second_ctrl_c_ends_compiled_code(spawn, folder):
    (folder / "stuck.py").write_text("""
import hashlib, signal, opgraph as og
signal.signal(signal.SIGINT, signal.default_int_handler)

@og.operator(on=".")
def stuck():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # Hours in C, without the lock.

og.Run(og.Graph([stuck()]), og.Problem(sum, og.Binary(1))).execute()
""")
    process = spawn("", program=["stuck.py"])
    process.stdout.readline()
    try:
        for _ in range(2):
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
        output(process, 130)
    finally:
        process.kill()


def test_the_result_comes_before_a_failed_last_save(cli, folder):
    (folder / "away").mkdir()
    (folder / "wipes.py").write_text(
        "import shutil\ndef cost(x):\n    shutil.rmtree('away', True)\n    return 7.0\n"
    )
    line = "run es wipes.py:cost --bounds 0:1 -n 2 --evaluations 9 --checkpoint away/r.ckpt --json"
    result = cli(line, code=2)
    assert json.loads(result.stdout)["best_quality"] == 7
    assert "Cannot write the checkpoint" in result.stderr


def test_a_warning_is_one_line_whose_remedy_works(spawn):
    def errors(words):
        process = spawn(f"run {words} --evaluations 50 --seed 1 --quiet")
        text = process.communicate()[1]
        assert process.returncode == 0, text
        return text.splitlines()

    assert errors("es model.py:problem --journal a.journal") == []
    (line,) = errors("de model.py:problem --journal a.journal")
    assert line.startswith("Warning: The journal") and "with --initial FILE" in line
    assert errors("de model.py:problem --initial a.journal --journal b.journal") == []
