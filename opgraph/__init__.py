"""opgraph: metaheuristics as graphs of small operators over a tree of scopes."""

import os as _os
import typing as _typing

# In a checkout, `operators`, `algorithms` and `problems` lie beside this package, not in it.
_root = _os.path.dirname(_os.path.dirname(_os.path.abspath(__file__)))
if _os.path.isfile(_os.path.join(_root, "pyproject.toml")):
    __path__.append(_root)

from opgraph.control import Branch, ForEach, Loop
from opgraph.decorator import FunctionOperator, operator
from opgraph.diff import Diff
from opgraph.engines.debug import DebugEngine
from opgraph.engines.debug_breakpoints import Breakpoint
from opgraph.engines.debug_step import Step
from opgraph.engines.parallel import ParallelEngine
from opgraph.engines.sequential import Engine, SequentialEngine
from opgraph.errors import (
    CheckpointError,
    EvaluationError,
    GraphError,
    NodeError,
    ObjectiveError,
)
from opgraph.evaluation import Evaluate
from opgraph.graph import Graph
from opgraph.history import History
from opgraph.node import REMOVED, UNCHANGED, Operator, Placeholder
from opgraph.persistence.checkpoint import Checkpoint, load, read_manifest
from opgraph.problem import Problem
from opgraph.result import Result
from opgraph.run import Frame, Run
from opgraph.scope import Population, Scope
from opgraph.spaces import Binary, Integer, Permutation, Real, Space
from opgraph.stop import OnFailure, Stop
from opgraph.validation import Var
from opgraph.variation import Reference, Variation
from opgraph.versions import __version__

if _typing.TYPE_CHECKING:
    from opgraph.experiments import Experiment
else:

    def __getattr__(name):
        """Import studies on first use, which keeps `import opgraph` quick."""
        if name != "Experiment":
            raise AttributeError(f"module 'opgraph' has no attribute {name!r}")
        from opgraph.experiments import Experiment

        return Experiment

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "REMOVED",
    "UNCHANGED",
    "Binary",
    "Branch",
    "Breakpoint",
    "Checkpoint",
    "CheckpointError",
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
    "History",
    "Integer",
    "Loop",
    "NodeError",
    "ObjectiveError",
    "OnFailure",
    "Operator",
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
    "Var",
    "Variation",
    "__version__",
    "load",
    "operator",
    "read_manifest",
]
