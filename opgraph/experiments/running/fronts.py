"""Measures the fronts of finished runs on the workers, so that no reader has to."""

from time import monotonic

from opgraph.engines.parallel.workers import Workers
from opgraph.experiments.analysis import hypervolume
from opgraph.experiments.analysis.records import RunRecord
from opgraph.experiments.analysis.results import Results
from opgraph.experiments.store import reader, schema
from opgraph.experiments.store.writer import COMMIT_SECONDS, Store


def measure_fronts(store: Store, workers: Workers) -> None:
    """Store the hypervolumes that wait for a default reference point, or for a changed one."""
    with schema.connected(store.folder, verify=False) as database:
        plan, known = reader.planned(database), reader.hypervolumes(database)
    missing: dict[tuple[int, tuple[float, ...]], tuple[RunRecord, tuple[bool, ...]]] = {}
    for planned, c in zip(plan, Results(store.folder).configurations, strict=True):
        if (point := c.reference_point) is not None:
            for row, run in zip(planned.runs, c.runs, strict=True):
                if run.feasible and point not in known[row["id"]]:
                    missing[row["id"], point] = run, c.directions
            if planned.row["reference_point"] is None:
                store.set_reference_point(planned.row["position"], point)
    rows, due = [], monotonic() + COMMIT_SECONDS
    while missing or workers.tasks:
        while missing and workers.free > 0:
            tag, (run, directions) = missing.popitem()
            workers.submit(hypervolume.hypervolume, run.front, tag[1], directions, tag=tag)
        # What fails here is computed again, and so reported, when someone reads it.
        rows += [(*task.tag, task.result) for task in workers.wait() if task.error is None]
        if monotonic() >= due or not (missing or workers.tasks):
            store.add_hypervolumes(rows)
            rows, due = [], monotonic() + COMMIT_SECONDS
