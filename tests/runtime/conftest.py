import pytest

from opgraph.runtime.spans import chain, switch, tree


@pytest.fixture
def hits(monkeypatch):
    """Trace at once, and collect whether each call of a generated function did its span."""
    if switch.tracer():
        pytest.skip("No span runs under a debugger or while coverage is measured.")
    monkeypatch.delenv("OPGRAPH_SPANS", raising=False)
    monkeypatch.setattr(chain, "PATIENCE", 2)
    monkeypatch.setattr(chain, "_shared", {})
    outcomes, make = [], tree.Tree.function

    def counting(self):
        function = make(self)
        return lambda *args: outcomes.append(function(*args)) or outcomes[-1]

    monkeypatch.setattr(tree.Tree, "function", counting)
    return outcomes
