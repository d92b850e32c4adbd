"""SIGKILL at random moments changes no bit of a run or a study, and nothing is paid for twice.

python benchmarks/kills.py [KILLS [SEED]]

Each run or study is started again and again until it ends. The objective itself notes its calls:
once a worker has begun its next call, the result before has arrived, and must never be asked for
again. Starts are forked from this process, which has loaded everything, so this needs POSIX.
"""

import contextlib
import functools
import gc
import itertools
import multiprocessing
import os
import random
import signal
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

import opgraph as og
from opgraph.experiments import Results
from opgraph.specs.sources import load_algorithm
from opgraph.testing import assert_same

FORK = multiprocessing.get_context("fork")
GRAPHS = (
    "es(mu=3, lam=12)",
    "os_es(mu=3, batch_size=4, at_limit='continue')",
    "cma_es",
    "with_islands(es(mu=2, lam=5), islands=2)",
    "with_async(es(mu=3, lam=6, plus=True), in_flight=3)",
)
#: Every stored column of a run but its duration and its position in the table.
CONTENTS = """
SELECT configuration, repetition, seed, best_quality, violation, evaluations, generations,
       failures, stop_reason, front, history_columns, history, solutions
FROM runs LEFT JOIN arrays ON arrays.run = runs.id ORDER BY configuration, repetition
"""


class Kind(NamedTuple):
    """What is killed, its share of the kills, its budget per run, and an evaluation's seconds."""

    what: str
    where: str
    share: float
    evaluations: int
    seconds: float = 0.002


KINDS = (
    Kind("run", "in one process", 0.54, 120),
    Kind("study", "on a process pool", 0.2, 30),
    Kind("study", "on threads", 0.2, 30),
    Kind("study", "on own workers", 0.03, 12),
    Kind("run", "on own workers", 0.03, 24, 0.11),  # So slow that each result travels alone.
)


def cost(x):
    """Note the call, and take a while."""
    if path := os.environ.get("KILLS_CALLS"):
        with open(path, "a") as file:
            file.write(f"{os.getpid()}:{threading.get_ident():020} {x.tobytes().hex()}\n")
        time.sleep(float(os.environ["KILLS_SECONDS"]))
    return float(abs(x).sum())


PROBLEM = og.Problem(cost, og.Real(-5, 5, n=12))


@functools.lru_cache(maxsize=2)
def study_in(folder: Path, evaluations: int, seed: int) -> og.Experiment:
    """Plan a study once for all its starts."""
    settings = {"stop": og.Stop(evaluations=evaluations), "seed": seed, "journal": seed % 2 == 1}
    return og.Experiment(folder, algorithms=GRAPHS, problems=[PROBLEM], repetitions=1, **settings)


def execute(kind: Kind, folder: Path, seed: int, saving: float, where: str) -> None:
    """Start or resume a run or a study. Every other one keeps a journal."""
    folder.mkdir(exist_ok=True)
    if kind.what == "run":
        # Under workers, the last graph's bits depend on the order of arrival.
        graph = load_algorithm(GRAPHS[seed // 2 % (len(GRAPHS) - ("workers" in kind.where))])
        stop, path = og.Stop(evaluations=kind.evaluations), folder / "run.ckpt"
        settings = {"seed": seed, "stop": stop, "journal": seed % 2 == 1 and folder / "run.journal"}
        run = og.load(path) if path.exists() else og.Run(graph, PROBLEM, **settings)
        engine = og.ParallelEngine(2, min_seconds=0) if where == "on own workers" else None
        run.execute(engine, checkpoint=og.Checkpoint(path, seconds=saving))
        return
    study = study_in(folder, kind.evaluations, seed)
    run_study = functools.partial(study.run, checkpoint_seconds=saving, progress=False)
    if where == "on own workers":
        run_study(workers=2)
        return
    with ProcessPoolExecutor(2, FORK) if "pool" in where else ThreadPoolExecutor(2) as executor:
        run_study(executor=executor)


def contents(folder: Path) -> list[tuple[object, ...]]:
    """Return a study's runs bit for bit, straight from the database."""
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return database.execute(CONTENTS).fetchall()


def check(kind: Kind, killed: Path, undisturbed: Path) -> None:
    """Compare the results, and what the journals hold."""
    journals = []
    for folder in (killed, undisturbed):
        runs = [og.load(folder / "run.ckpt").result] if kind.what == "run" else Results(folder).runs
        found = filter(None, (run.journal for run in runs))
        journals.append(
            [sorted(zip(j.quality, map(bytes, j.solutions), strict=True)) for j in found]
        )
    assert journals[0] == journals[1], "The journals differ."
    if kind.what == "run":
        assert_same(og.load(killed / "run.ckpt"), og.load(undisturbed / "run.ckpt"))
    else:
        assert contents(killed) == contents(undisturbed), "The results differ."
        assert len(contents(killed)) == len(GRAPHS)
        assert not [*killed.glob("checkpoints/*"), *killed.glob("logs/*")]


def start(kind: Kind, calls: Path, *arguments: object) -> None:
    """Be the process that is killed."""
    os.setsid()
    os.environ.update(KILLS_CALLS=str(calls), KILLS_SECONDS=str(kind.seconds))
    os.dup2(os.open(calls.with_suffix(".err"), os.O_WRONLY | os.O_CREAT), 2)
    execute(kind, *arguments, kind.where)


def kill(process: multiprocessing.Process, kind: Kind) -> None:
    """Kill the process alone, and wait for its own workers to follow it."""
    workers = []
    with contextlib.suppress(psutil.Error):
        if "workers" in kind.where:
            workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    if "pool" in kind.where:  # Such a pool's workers would wait for ever.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    for worker in workers:
        with contextlib.suppress(psutil.Error):
            while worker.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.005)


def torment(kind: Kind, root: Path, kills: int, rng: random.Random, counts: Counter[str]) -> None:
    """Take one run or study to its end, with at most so many kills."""
    seed, start_up = rng.randrange(10**6), 0.02
    execute(kind, root / "undisturbed", seed, 60.0, "on threads")
    if kind.what == "study":
        study_in(root / "killed", kind.evaluations, seed)
    gc.freeze()  # Or each start would copy all memory to look through it.
    arrived, called = set[str](), set[str]()
    for attempt in itertools.count():
        (calls := root / f"{attempt}.calls").touch()
        saving = rng.choice([0.003, 0.02, 60.0])
        process = FORK.Process(target=start, args=(kind, calls, root / "killed", seed, saving))
        process.start()
        began, wanted = time.monotonic(), rng.randint(1, 12)
        if attempt < kills:
            if is_early := rng.random() < 0.2:  # While it loads, replays or starts its workers.
                time.sleep(rng.uniform(0.002, start_up))
            while not is_early and process.is_alive() and calls.read_text().count("\n") < wanted:
                time.sleep(0.001)
                start_up = start_up if calls.stat().st_size else time.monotonic() - began + 0.002
            time.sleep(rng.uniform(0, 2 * kind.seconds))
            kill(process, kind)
        process.join()
        latest: dict[str, str] = {}
        for worker, solution in map(str.split, calls.read_text().splitlines()):
            counts["repeated"] += solution in arrived
            counts["redone"] += solution in called
            counts["calls"] += 1
            called.add(solution)
            arrived.add(latest.get(worker, ""))
            latest[worker] = solution
        if process.exitcode != -signal.SIGKILL:
            assert process.exitcode == 0, calls.with_suffix(".err").read_text()
            break
        counts["kills"] += 1
    check(kind, root / "killed", root / "undisturbed")
    assert len(called) == kind.evaluations * (len(GRAPHS) if kind.what == "study" else 1)
    counts["ends"] += 1


def main(kills: int = 1000, seed: int = 1) -> None:
    """Print a table, and fail on any difference or repeat."""
    rng, total, began = random.Random(seed), Counter[str](), time.monotonic()
    print(
        "| Killed | Kills | Ends | Calls | Redone | Of these, had arrived |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for i, kind in enumerate(KINDS):
        counts, due = Counter[str](), round(kills * sum(k.share for k in KINDS[: i + 1]))
        while (left := due - total["kills"] - counts["kills"]) > 0:
            with tempfile.TemporaryDirectory() as folder:
                torment(kind, Path(folder), left, rng, counts)
        figures = (f"{counts[key]:,}" for key in ("kills", "ends", "calls", "redone", "repeated"))
        print(f"| A {kind.what} {kind.where} | {' | '.join(figures)} |", flush=True)
        total += counts
    print(
        f"\n{total['kills']:,} kills in {time.monotonic() - began:.0f} s: the same bits in all "
        f"{total['ends']:,} ends, and {total['repeated']:,} repeats of results that had arrived."
    )
    sys.exit(total["repeated"] > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
