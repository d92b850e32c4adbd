import os

import pytest

from opgraph.base import cores


@pytest.mark.parametrize(
    ("files", "variable", "expected"),
    [
        ({}, "", 12),
        ({}, "3", 3),
        ({}, "0", 1),
        ({"cpu.max": "max 100000\n"}, "", 12),
        ({"cpu.max": "250000 100000\n"}, "", 3),
        ({"jobs/cpu.max": "400000 100000\n", "jobs/7/cpu.max": "max 100000\n"}, "", 4),
        ({"others/cpu.max": "100000 100000\n"}, "", 12),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, "", 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, "", 12),
    ],
)
def test_the_tightest_limit_counts(tmp_path, monkeypatch, files, variable, expected):
    for name, text in {"membership": "1:name=x:/\n0::/jobs/7\n", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12)), raising=False)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", variable)
    assert cores.usable_cores() == expected
