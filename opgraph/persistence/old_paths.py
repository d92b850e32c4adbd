"""The modules of earlier releases, which their checkpoints and pickles name.

Each can still be imported, and finds its names in the modules that hold them now. Whoever moves a
module, or a name out of one, adds it here.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Below `opgraph`: an old module, and where its contents are.
MOVED = {
    "algorithms.classic_es": "algorithms.one_fifth_es algorithms.correlated_es",
    "algorithms.shortcut": "algorithms.minimization",
    "calls": "runtime.operator_call",
    "check": "graph.check",
    "compiled": "base.compilation",
    "control": "graph.blocks",
    "decorator": "graph.decorator",
    "diff": "graph.diff",
    "engines.debug_breakpoints": "engines.debug.breakpoints",
    "engines.debug_step": "engines.debug.step",
    "engines.remote": "engines.parallel.remote",
    "engines.workers": "engines.parallel.workers",
    "errors": "base.errors",
    "evaluation": "graph.evaluate runtime.evaluation",
    "experiments.measure": "experiments.analysis.hypervolume",
    "experiments.outline": "experiments.planning.outline",
    "experiments.progress": "experiments.running.progress",
    "experiments.records": "experiments.analysis.records",
    "experiments.results": "experiments.analysis.results",
    "experiments.statistics": "experiments.analysis.statistics",
    "experiments.table": "experiments.analysis.table",
    "generators": "base.generators",
    "history": "model.history model.equality",
    "lazy": "base.lazy",
    "loading": "specs.problems specs.sources specs.literals",
    "naming": "base.names",
    "node": "graph.operator",
    "operators._seeds": "toolkit operators._lazy_kernels",
    "operators._sites": "operators._mutation_sites",
    "operators._streams": "toolkit.streams operators._kernels",
    "operators.median": "operators.median_comparator",
    "operators.multiobjective._steady": "operators.multiobjective._sms",
    "operators.multiobjective.indicator": "operators.multiobjective.ibea",
    "operators.variation": "operators.breeding operators.mixtures",
    "persistence.checkpoint": "run persistence.saving persistence.reading",
    "problem": "model.problem",
    "problems.routing._kernels": "toolkit._road_kernels",
    "problems.routing.metrics": "toolkit._metrics",
    "ranking": "model.ranking",
    "scope": "model.scope base.arrays",
    "spaces": "model.spaces",
    "stop": "model.stop",
    "text": "base.text",
    "validation": "base.validation",
    "variation": "graph.variation",
    "versions": "base.versions",
}


class _OldModules:
    """Finds and loads the modules in `MOVED`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        loader: Any = self
        is_old = name.startswith("opgraph.") and name.removeprefix("opgraph.") in MOVED
        return ModuleSpec(name, loader) if is_old else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.removeprefix("opgraph.")].split()):
            names = vars(importlib.import_module(f"opgraph.{home}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def install() -> None:
    """Make the old modules importable."""
    sys.meta_path.append(_OldModules())
