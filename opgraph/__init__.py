"""opgraph: metaheuristics as graphs of small operators over a tree of scopes."""

import importlib as _importlib
import os as _os
import typing as _typing

# In a checkout, `operators`, `algorithms` and `problems` lie beside this package, not in it.
_root = _os.path.dirname(_os.path.dirname(_os.path.abspath(__file__)))
if _os.path.isfile(_os.path.join(_root, "pyproject.toml")):
    __path__.append(_root)

from opgraph.base.errors import (
    ChangedCodeWarning,
    CheckpointError,
    EvaluationError,
    GraphError,
    JournalError,
    NodeError,
    ObjectiveError,
)
from opgraph.base.validation import Var
from opgraph.base.versions import __version__
from opgraph.graph import Graph
from opgraph.graph.asynchronous import Collect, Submit
from opgraph.graph.blocks import Branch, ForEach, Loop
from opgraph.graph.contract import Contract
from opgraph.graph.decorator import FunctionOperator, operator
from opgraph.graph.diff import Diff
from opgraph.graph.evaluate import Evaluate
from opgraph.graph.operator import REMOVED, UNCHANGED, Operator, Placeholder
from opgraph.graph.placeholder import GraphPlaceholder
from opgraph.graph.variation import Reference, Variation
from opgraph.model.change import Change
from opgraph.model.history import History
from opgraph.model.outcome import Outcome
from opgraph.model.problem import Problem
from opgraph.model.programs.command import Command
from opgraph.model.scope import Population, Scope
from opgraph.model.solution_tables import read_solutions
from opgraph.model.spaces import Binary, Choice, Integer, Mixed, Permutation, Real, Space
from opgraph.model.stop import OnFailure, Stop
from opgraph.persistence import old_paths as _old_paths

_old_paths.install()

if _typing.TYPE_CHECKING:
    from opgraph.engines.debug import Breakpoint, DebugEngine, Step
    from opgraph.engines.parallel import ParallelEngine
    from opgraph.engines.sequential import SequentialEngine
    from opgraph.experiments import Experiment
    from opgraph.journal import Journal, read_journal
    from opgraph.persistence.reading import read_manifest
    from opgraph.persistence.saving import Checkpoint
    from opgraph.result import Result
    from opgraph.run import Frame, Run, load
    from opgraph.runtime.engine import Engine
    from opgraph.specs.bound_tables import read_bounds
    from opgraph.ui import Workbench, show
else:
    _HOMES = {
        "engines.debug": ("Breakpoint", "DebugEngine", "Step"),
        "engines.parallel": ("ParallelEngine",),
        "engines.sequential": ("SequentialEngine",),
        "experiments": ("Experiment",),
        "journal": ("Journal", "read_journal"),
        "persistence.reading": ("read_manifest",),
        "persistence.saving": ("Checkpoint",),
        "result": ("Result",),
        "run": ("Frame", "Run", "load"),
        "runtime.engine": ("Engine",),
        "specs.bound_tables": ("read_bounds",),
        "ui": ("Workbench", "show"),
    }

    def __getattr__(name):
        """Import the upper layers on first use, which keeps `import opgraph` quick."""
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"opgraph.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'opgraph' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "REMOVED",
    "UNCHANGED",
    "Binary",
    "Branch",
    "Breakpoint",
    "Change",
    "ChangedCodeWarning",
    "Checkpoint",
    "CheckpointError",
    "Choice",
    "Collect",
    "Command",
    "Contract",
    "DebugEngine",
    "Diff",
    "Engine",
    "Evaluate",
    "EvaluationError",
    "Experiment",
    "ForEach",
    "Frame",
    "FunctionOperator",
    "Graph",
    "GraphError",
    "GraphPlaceholder",
    "History",
    "Integer",
    "Journal",
    "JournalError",
    "Loop",
    "Mixed",
    "NodeError",
    "ObjectiveError",
    "OnFailure",
    "Operator",
    "Outcome",
    "ParallelEngine",
    "Permutation",
    "Placeholder",
    "Population",
    "Problem",
    "Real",
    "Reference",
    "Result",
    "Run",
    "Scope",
    "SequentialEngine",
    "Space",
    "Step",
    "Stop",
    "Submit",
    "Var",
    "Variation",
    "Workbench",
    "__version__",
    "load",
    "operator",
    "read_bounds",
    "read_journal",
    "read_manifest",
    "read_solutions",
    "show",
]
