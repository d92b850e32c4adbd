"""A plugin's kernels, loaded afresh as a new process would load them."""

import sys
from types import ModuleType

import numba
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")

FAR = """
import numpy as np
from opgraph.toolkit import inline, kernel
TABLE = np.array([1, 2])
@inline
def entry(i):
    return TABLE[i]
@kernel
def scaled(i, factor=10):
    return entry(i) * factor
def unrelated():
    return 0
"""
NEAR = """
import far_kernels
from opgraph.toolkit import kernel
@kernel
def value(i):
    return far_kernels.scaled(i) + 3
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load_kernel(far=FAR, near=NEAR):
        for name, source in (("far_kernels", far), ("near_kernels", near)):
            (path := tmp_path / f"{name}.py").write_text(source)
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(compile(source, path, "exec"), vars(module))
        return module.value

    return load_kernel


def outcome(kernel):
    """Return its value, and whether it came from the cache."""
    return kernel(1), bool(kernel.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [("[1, 2]", "[1, 4]", 43), ("=10", "=100", 203), ("TABLE[i]", "-TABLE[i]", -17)],
)
def test_a_change_within_reach_compiles_again(load, tmp_path, old, new, value):
    assert outcome(load()) == (23, False)
    files = sorted(tmp_path.rglob("near*.nbc"))
    assert outcome(load(FAR.replace(old, new))) == (value, False)
    assert sorted(tmp_path.rglob("near*.nbc")) == files


@pytest.mark.parametrize("setting", ["USING_SVML", "LOOP_VECTORIZE", "SLP_VECTORIZE"])
def test_code_under_other_settings_lies_side_by_side(load, monkeypatch, setting):
    assert outcome(load()) == (23, False)
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, setting, not getattr(numba.config, setting))
        assert outcome(load()) == (23, False)
    assert outcome(load()) == (23, True)


def test_other_changes_and_damage(load, tmp_path):
    assert outcome(load()) == (23, False)
    assert outcome(load("\n\n" + FAR.replace("return 0", "return 1"))) == (23, True)
    (file,) = tmp_path.rglob("near*.nbc")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-9], whole[:500] + bytes(64) + whole[564:]):
        file.write_bytes(damaged)
        assert outcome(load()) == (23, False)
    assert outcome(load()) == (23, True)
    file.unlink()
    file.mkdir()  # It can be neither read nor written.
    assert outcome(load()) == (23, False)
    assert not list(tmp_path.rglob("*.tmp"))


def test_bounds_checks_have_their_own_entries(load, monkeypatch):
    near = NEAR.replace("far_kernels.scaled(i) + 3", "i[1]")
    inside = np.arange(3)[:1]
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    assert load(near=near)(inside) == 1
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        load(near=near)(inside)


def test_what_cannot_be_followed_is_not_cached(load):
    far = "from numba.extending import register_jitable\n@register_jitable\ndef scaled(i): return i"
    assert outcome(load(far)) == (4, False)
    assert outcome(load(far + " + 1")) == (5, False)
