"""A study that is killed at random moments, or run elsewhere, ends with the same results.

Usage: python benchmarks/kill_study.py [KILLS [SEED]]
"""

import contextlib
import math
import os
import random
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import opgraph as og

MODEL = """
import os
import time

def sphere(x):
    if log := os.environ.get("KILL_STUDY_LOG"):
        with open(log, "ab") as file:
            file.write(b".")
        time.sleep(0.002)
    return float(x @ x)
"""
STUDY = """
seed = 7
repetitions = {repetitions}
algorithms = [
    {{ use = "es", mu = 5, lam = 20 }},
    {{ use = "os_es", mu = 5, batch_size = 10, max_pressure = inf }},
]
problems = [
    {{ use = "model.py:sphere", bounds = [-5, 5], n = 5, stop.evaluations = {evaluations} }},
    {{ use = "Rastrigin", grid.n = [2, 5, 10], stop.evaluations = 300 }},
]
"""
EVALUATIONS = 500
#: Even without a dashboard the scheduler serves HTTP, so that gets a free port on loopback.
CLUSTER = {
    "n_workers": 2,
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
#: Every stored column of a run but its duration and its position in the table.
CONTENTS = """
SELECT configuration, repetition, seed, best_quality, violation, evaluations, generations,
       failures, stop_reason, front, history_columns, history, solutions
FROM runs LEFT JOIN arrays ON arrays.run = runs.id ORDER BY configuration, repetition
"""


def write_study(folder: Path, repetitions: int) -> Path:
    """Write a study of slow runs, which a kill meets halfway, and of quick ones."""
    (folder / "model.py").write_text(MODEL)
    study = folder / "study.toml"
    study.write_text(STUDY.format(repetitions=repetitions, evaluations=EVALUATIONS))
    return study


def contents(folder: Path) -> list[tuple[object, ...]]:
    """Return the stored runs bit for bit, straight from the database."""
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return database.execute(CONTENTS).fetchall()


def run_with_kills(study: Path, folder: Path, slow: int, kills: int, seed: int) -> dict[str, int]:
    """Start the command, SIGKILL it `kills` times, and then let it finish.

    The moments are drawn by the count of evaluations, of which there are `slow`, so that they
    fall within the study on any machine. Every fifth falls within the start of the process.
    """
    rng, log = random.Random(seed), folder.with_suffix(".log")
    log.touch()
    command = [sys.executable, "-c", "from opgraph.cli import main; main()", "experiment"]
    command += [str(study), f"--folder={folder}", "--workers=2", "--checkpoint-seconds=0.1"]
    environment = {**os.environ, "KILL_STUDY_LOG": str(log)}
    killed = mid_run = 0
    start_up = 0.0
    for i, moment in enumerate(sorted(rng.uniform(0.1, 0.8) * slow for _ in range(kills))):
        before, started = log.stat().st_size, time.monotonic()
        deadline = started + (rng.uniform(0, start_up) if i % 5 == 4 else 300)
        first = math.inf
        with subprocess.Popen(
            command,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            while process.poll() is None and time.monotonic() < deadline:
                if (size := log.stat().st_size) > before:
                    start_up = first = min(first, time.monotonic() - started)
                    if size >= moment:
                        break
                time.sleep(0.001)
            if process.poll() is None:  # In turn the main process alone, and with its workers.
                (os.killpg if i % 2 else os.kill)(process.pid, signal.SIGKILL)
        killed += process.returncode == -signal.SIGKILL
        mid_run += any(folder.glob("checkpoints/*.ckpt"))
    subprocess.run([*command, "--quiet"], env=environment, check=True, capture_output=True)
    return {"kills": killed, "mid_run": mid_run, "evaluations": log.stat().st_size}


def main(kills: int = 20, seed: int = 1) -> None:
    """Print a table, and fail unless all ways agree."""
    from distributed import Client, LocalCluster

    repetitions = 10
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        study = write_study(root, repetitions)

        def run(way: str, **options: object) -> None:
            experiment = og.Experiment.from_file(study, folder=root / way)
            experiment.run(progress=False, **options)

        run("1 worker", workers=1)
        run("2 workers", workers=2)
        with (
            LocalCluster(**CLUSTER) as cluster,
            Client(cluster) as client,
        ):
            run("Dask", executor=client, checkpoint_seconds=0.005)
        slow = 2 * repetitions * EVALUATIONS
        counts = run_with_kills(study, root / "killed", slow, kills, seed)
        found = {way: contents(root / way) for way in ("1 worker", "2 workers", "Dask", "killed")}

    print("| Way | Runs | Distinct | Same bits as on 1 worker |\n|---|---|---|---|")
    for way, rows in found.items():
        same = "yes" if rows == found["1 worker"] else "NO"
        print(f"| {way} | {len(rows)} | {len({row[:2] for row in rows})} | {same} |")
    print(
        f"\n{counts['kills']} kills, of which {counts['mid_run']} left runs halfway. The slow "
        f"objective was called {counts['evaluations']:,} times for {slow:,} evaluations."
    )
    if counts["kills"] != kills or any(rows != found["1 worker"] for rows in found.values()):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
