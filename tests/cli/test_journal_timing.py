"""How many workers a journal shows to have been busy."""

import numpy as np
import pytest

from opgraph.runtime.journal.timing import under_way


@pytest.mark.parametrize("seed", range(20))
def test_it_agrees_with_counting_each_second_and_skips_the_pause(seed):
    rng, entries, busy = np.random.default_rng(seed), [], []
    for session in range(2):
        counts = np.zeros(200)
        for worker in range(4):
            edges = np.r_[0, np.sort(rng.choice(199, 2 * rng.integers(5) + 1, replace=False)) + 1]
            for begin, end in edges.reshape(-1, 2):
                counts[begin:end] += 1
                entries.append((1e9 + 5000 * session + begin, end - begin, f"{session} {worker}"))
        busy += np.trim_zeros(counts).tolist()
    columns = map(np.array, zip(*(entries[i] for i in rng.permutation(len(entries))), strict=True))
    assert under_way(*columns) == (max(busy), pytest.approx(np.mean(busy)))


def test_rows_that_share_a_call_do_not_overlap():
    start, worker = 1.7e9 + 1e-4 / 3 * np.arange(300), np.full(300, "a")
    assert under_way(start, np.full(300, 1e-4 / 3), worker) == (1, pytest.approx(1, abs=0.01))
    assert under_way(start[:1], np.zeros(1), worker[:1]) == (1, 1)


def test_told_results_overlap():
    worker = np.full(3, "outside", object)
    assert under_way(np.array([0.0, 1, 1]), np.array([4.0, 1, 1]), worker) == (3, 1.5)
