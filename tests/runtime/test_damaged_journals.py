"""No damage to a journal passes in silence."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import ga


def cost(x):
    return x @ x


@pytest.fixture
def path(tmp_path):
    problem, path = og.Problem(cost, og.Real(-1, 1, n=2)), tmp_path / "run.journal"
    run = og.Run(ga(mu=4), problem, seed=1, journal=path)
    for budget in (4, 8):
        run.execute(stop=og.Stop(evaluations=budget), checkpoint=tmp_path / "run.ckpt")
    return path


def test_a_flipped_bit_anywhere_is_an_error_or_changes_nothing(path):
    data, rng, whole = path.read_bytes(), np.random.default_rng(1), og.read_journal(path)
    for at in range(len(data)):
        damaged = bytearray(data)
        damaged[at] ^= 1 << int(rng.integers(8))
        path.write_bytes(damaged)
        try:
            journal = og.read_journal(path)
        except og.JournalError:
            continue
        assert b'"checksum"' not in damaged, at
        np.testing.assert_equal(journal.to_columns(), whole.to_columns())


def test_cutting_at_the_damage_keeps_the_entries_before(path):
    data = path.read_bytes()
    path.write_bytes(data[:-9] + b"?" + data[-8:])
    with pytest.raises(og.JournalError, match="damaged at byte") as caught:
        og.read_journal(path)
    at = str(caught.value).partition("at byte ")[2].partition(".")[0]
    path.write_bytes(data[: int(at.replace(",", ""))])
    assert 4 <= len(og.read_journal(path)) < 8


def test_a_lost_end_is_told_to_a_reader_and_to_a_resumed_run(path):
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.warns(UserWarning, match="cut short"):
        kept = len(og.read_journal(path))
    with pytest.warns(UserWarning, match="cut short"):
        result = og.load(path.with_name("run.ckpt")).execute(stop=og.Stop(evaluations=12))
    assert len(result.journal) == kept + 4
