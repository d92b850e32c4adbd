"""Workers of a Dask cluster, as they come and go.

Left to itself, Dask runs a task that kills its worker on three more, and blames all that were
queued there. So each task is bound to one worker that has a free thread, and the rest wait here.

A worker that joins gets work within a moment. What a retired one was doing is redone, and counts as
no death. A run says so when the cluster is empty, and waits. An adaptive cluster sees the waiting
tasks. After a death, the tasks that were on that worker run with a worker to themselves, and a
`LocalCluster` is kept at its size. An executor from `client.get_executor(workers=...,
resources=...)` leaves placing to Dask, which may then blame other tasks for a crash.
"""

import contextlib
import math
import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import monotonic, time
from typing import Any

import attrs

from opgraph.base.text import say
from opgraph.engines.parallel import remote
from opgraph.engines.parallel.executors import Pending, error_of, refusal
from opgraph.engines.parallel.tasks import Task, WorkerLost
from opgraph.persistence import pickling

_LOOK_SECONDS = 0.2
#: A cluster that had workers may be without for so long, since Dask is restarting one.
_PATIENCE_SECONDS = 5.0


@attrs.define(eq=False)
class _Worker:
    """`has` are the keys of its broadcasts. While those that are `loading` travel, tasks are `held`."""

    address: str
    executor: Executor
    threads: int
    name: str = ""
    born: float | None = None
    has: set[str] = attrs.field(factory=set)
    loading: set[str] | None = None
    tasks: list[Task] = attrs.field(factory=list)
    held: list[Task] = attrs.field(factory=list)

    def takes(self, task: Task) -> bool:
        if not self.tasks:
            return self.threads > 0
        return len(self.tasks) < self.threads and not (task.alone or self.tasks[0].alone)


class DaskPool:
    """Places tasks on the workers of a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._workers: dict[str, _Worker] = {}
        self._waiting: deque[Task] = deque()
        self._ended: list[Task] = []
        self._pending: Pending[tuple[_Worker, Task | None]] = Pending()
        self._demand: list[Any] = []
        self._due = self._announce_at = -math.inf
        self._size = 1
        self._has_deaths = False
        self._stand_in: Callable[..., object] = remote.evaluate
        with contextlib.suppress(Exception):  # A scheduler may refuse to run code.
            client.run_on_scheduler(remote.weigh_demand)
            self._stand_in = remote.opgraph_demand
        self._look()

    @property
    def size(self) -> int:
        """The threads of all workers, and 1 if there are none."""
        return self._size

    def start(self, task: Task) -> None:
        """Place a task, or let it wait for a free thread."""
        self._waiting.append(task)
        if len(self._waiting) == 1 and monotonic() < self._due:
            self._place()

    def wait(self, seconds: float) -> list[Task]:
        """Return the tasks that have ended. Also returns when it is time to count the workers."""
        if monotonic() >= self._due:
            self._receive(0.0)
            self._look()
        self._place()
        self._receive(0.0 if self._ended else min(seconds, self._due - monotonic()))
        self._place()
        ended, self._ended = self._ended, []
        return ended

    def withdraw(self) -> list[Task]:
        """Give back the tasks that no worker has got."""
        tasks = list(self._waiting)
        self._waiting.clear()
        for worker in self._workers.values():
            tasks += worker.held
            worker.tasks = [task for task in worker.tasks if task not in worker.held]
            worker.held = []
        return tasks

    def abandon(self) -> None:
        """Cancel all tasks."""
        self.withdraw()
        self._pending.drop()
        self._ended, self._demand = [], []
        for worker in self._workers.values():
            worker.tasks, worker.loading = [], None

    def close(self) -> None:
        """There is nothing to release."""

    def _look(self) -> None:
        """Note who has come and gone. A worker that is paused or retiring gets no more tasks."""
        client = self._client
        try:
            present = client.nthreads()
            running = client.sync(client.scheduler.ncores_running)
        except Exception as error:
            raise refusal(error) from error
        for worker in [w for address, w in self._workers.items() if address not in present]:
            self._lose(worker)
        for address in present:
            if address not in self._workers:
                executor = client.get_executor(pure=False, workers=[address])
                self._workers[address] = _Worker(address, executor, 0, address)
            self._workers[address].threads = running.get(address, 0)
        self._size, self._due = max(1, sum(running.values())), monotonic() + _LOOK_SECONDS
        if running:
            self._announce_at = monotonic() + _PATIENCE_SECONDS
        elif self._waiting and monotonic() >= self._announce_at:
            self._announce_at = math.inf
            say("The Dask cluster has no workers. Waiting for one to join.")
        self._revive()
        self._place()
        # An adaptive cluster grows with the expected time of the tasks that it sees, up to a thread
        # for each. So it sees a long one that cannot run for each that waits here.
        del self._demand[len(self._waiting) :]
        self._demand += [
            client.submit(self._stand_in, pure=False, resources={"opgraph-waiting": 1})
            for _ in range(len(self._waiting) - len(self._demand))
        ]

    def _revive(self) -> None:
        """A `LocalCluster` drops a worker for good that is restarting 15 s after an earlier death."""
        cluster = self._client.cluster
        is_local = type(cluster).__name__ == "LocalCluster"
        if self._has_deaths and is_local and len(cluster.workers) < len(cluster.worker_spec):
            cluster.scale(len(cluster.worker_spec))

    def _place(self) -> None:
        """Go strictly in order, so that a task which needs a worker to itself gets one."""
        while self._waiting:
            task = self._waiting[0]
            if not (able := [worker for worker in self._workers.values() if worker.takes(task)]):
                return
            worker = min(able, key=lambda worker: len(worker.tasks))
            worker.tasks.append(self._waiting.popleft())
            self._send(worker, task)

    def _send(self, worker: _Worker, task: Task) -> None:
        task.worker, task.start = worker.name, time()
        lacking = {key: its.data for key, its in task.broadcasts.items() if key not in worker.has}
        if worker.born is not None and not lacking:
            request = pickling.dumps(task.remote_call(worker.has))
            self._pending.submit(
                (worker, task), worker.executor, remote.evaluate, worker.born, request
            )
            return
        worker.held.append(task)
        if worker.loading is None:
            worker.loading = set(lacking)
            self._pending.submit(
                (worker, None), worker.executor, remote.store, pickle.dumps(lacking)
            )

    def _receive(self, seconds: float) -> None:
        lost = []
        for future, (worker, task) in self._pending.wait(seconds):
            if isinstance(error_of(future), WorkerLost):
                lost.append(worker)
            elif task is None:
                self._loaded(worker, future)
            elif (error := future.exception()) is not None:
                self._end(worker, task, error)
            elif future.result() is False:  # Another process has taken over its address.
                lost.append(worker)
            elif future.result() is True:
                worker.has -= task.broadcasts.keys()
                self._send(worker, task)
            else:
                task.take(future.result())
                self._end(worker, task)
        for worker in dict.fromkeys(lost):
            self._lose(worker)

    def _loaded(self, worker: _Worker, future: Future[Any]) -> None:
        held, keys, worker.held, worker.loading = worker.held, worker.loading, [], None
        if (error := future.exception()) is None:
            worker.name, worker.born = future.result()
            worker.has.update(keys or ())
        for task in held:
            self._send(worker, task) if error is None else self._end(worker, task, error)

    def _end(self, worker: _Worker, task: Task, error: BaseException | None = None) -> None:
        if error is not None:
            task.fail(error)
        worker.tasks.remove(task)
        self._ended.append(task)

    def _lose(self, worker: _Worker) -> None:
        """Its tasks are lost, unless it was told to leave: then they are placed again."""
        del self._workers[worker.address]
        self._pending.drop(lambda purpose: purpose[0] is worker)
        if worker.tasks and self._has_retired(worker):
            self._waiting.extendleft(worker.tasks)
            return
        self._has_deaths |= bool(worker.tasks)
        for task in list(worker.tasks):
            self._end(worker, task, WorkerLost(f"A worker died ({worker.address})."))

    def _has_retired(self, worker: _Worker) -> bool:
        try:
            events = [event for _, event in self._client.get_events(worker.address)]
        except Exception:
            return False
        retired = False
        for event in events:
            if isinstance(event, dict) and (action := event.get("action")):
                leaves = action == "closing-worker" or bool(event.get("expected"))
                retired = leaves or (retired and action != "add-worker")
        return retired
