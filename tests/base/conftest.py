import itertools

import pytest

from opgraph.toolkit import kernel

_NUMBERS = itertools.count()


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Make a kernel, not eager, of the function `f` in a source text."""
    monkeypatch.delenv("OPGRAPH_EAGER", raising=False)
    paths = {}

    def make(source, **names):
        path = paths.setdefault(source, tmp_path / f"written_{next(_NUMBERS)}.py")
        path.write_text(source)
        names["__name__"] = "__main__"
        exec(compile(source, path, "exec"), names)
        return kernel(eager=False)(names["f"])

    return make
