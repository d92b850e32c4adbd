import pytest

from opgraph.runtime.spans import chain, tree


@pytest.fixture
def hits(monkeypatch):
    """Trace at once, and collect whether each call of a generated function did its span."""
    monkeypatch.delenv("OPGRAPH_SPANS", raising=False)
    monkeypatch.setattr(chain, "PATIENCE", 2)
    monkeypatch.setattr(chain, "_shared", {})
    outcomes, make = [], tree.Tree.function

    def counting(self):
        function = make(self)
        return lambda *args: outcomes.append(function(*args)) or outcomes[-1]

    monkeypatch.setattr(tree.Tree, "function", counting)
    return outcomes
