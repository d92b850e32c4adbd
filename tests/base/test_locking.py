import contextlib
import errno
import os
import sqlite3
import subprocess
import sys

import pytest

from opgraph.base import locking
from opgraph.base.locking import Taken, locked

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="These are POSIX's locks.")


@contextlib.contextmanager
def other_process(code, file):
    """Run code that has `locked` and `file`, up to its first line of output."""
    start = f"import os, runpy; locked = runpy.run_path({locking.__file__!r})['locked']"
    words = [sys.executable, "-c", f"{start}; file = {str(file)!r}\n{code}"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


def test_processes_take_turns(tmp_path):
    (count := tmp_path / "count").write_text("0")
    code = f"""if True:
        print(flush=True)
        os.read(0, 1)
        for _ in range(200):
            with locked(file, seconds=600), open({str(count)!r}, "r+") as counter:
                number = int(counter.read())
                counter.seek(0)
                counter.write(str(number + 1))
    """
    with other_process(code, tmp_path / "lock") as a, other_process(code, tmp_path / "lock") as b:
        a.stdin.close()
        b.stdin.close()
    assert (count.read_text(), list(tmp_path.iterdir())) == ("400", [count])


def test_a_kill_lifts_the_lock_though_a_forked_child_lives(tmp_path):
    code = "with locked(file):\n if os.fork(): print(flush=True)\n os.read(0, 1); os._exit(0)"
    with other_process(code, tmp_path / "lock") as process:
        with pytest.raises(Taken), locked(tmp_path / "lock"):
            pass
        process.kill()
        process.wait()
        with locked(tmp_path / "lock", required=True):
            assert (tmp_path / "lock").exists()


def test_a_second_holder_in_this_process_is_refused_and_lifts_nothing(tmp_path):
    code = "try:\n with locked(file): print()\nexcept Exception: print(); raise SystemExit(7)"
    with locked(tmp_path / "lock"):
        with pytest.raises(Taken), locked(tmp_path / "x" / ".." / "lock", seconds=600):
            pass
        with other_process(code, tmp_path / "lock") as process:
            assert process.wait() == 7


def test_it_and_the_lock_of_a_study_under_an_earlier_release_shut_each_other_out(tmp_path):
    take, file = "PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;", tmp_path / "lock"
    old = f"import sqlite3; (it := sqlite3.connect(file)).executescript({take!r})"
    with (
        other_process(f"{old}; print(flush=True); os.read(0, 1)", file),
        pytest.raises(Taken),
        locked(file),
    ):
        pass
    with (
        other_process("with locked(file): print(flush=True); os.read(0, 1)", file),
        contextlib.closing(sqlite3.connect(file, timeout=0)) as database,
        pytest.raises(sqlite3.OperationalError, match="locked"),
    ):
        database.executescript(take)


def test_without_locks_only_a_required_one_fails(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locking, "_lock", refuse)
    with locked(tmp_path / "lock"), locked(tmp_path / "missing" / "lock"):
        assert not list(tmp_path.iterdir())
    with pytest.raises(OSError, match="No locks"), locked(tmp_path / "lock", required=True):
        pass
