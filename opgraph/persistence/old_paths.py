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

#: Below `opgraph`: an old module or folder, and where its contents are.
MOVED = {
    "algorithms.anatomy": "algorithms.combinators.anatomy",
    "algorithms.asynchronous": "algorithms.combinators.splices.asynchronous",
    "algorithms.bayesian": "algorithms.model_based.turbo",
    "algorithms.classic_es": "algorithms.evolutionary.one_fifth_es algorithms.evolutionary.correlated_es",
    "algorithms.cma": "algorithms.evolutionary.cma",
    "algorithms.constrained": "algorithms.combinators.splices.constrained",
    "algorithms.correlated_es": "algorithms.evolutionary.correlated_es",
    "algorithms.differential_evolution": "algorithms.evolutionary.de",
    "algorithms.evolution_strategy": "algorithms.evolutionary.es",
    "algorithms.genetic": "algorithms.evolutionary.ga",
    "algorithms.hopping": "algorithms.gradient.basin_hopping",
    "algorithms.islands": "algorithms.combinators.islands",
    "algorithms.local_search": "algorithms.combinators.splices.local_search",
    "algorithms.members": "algorithms.combinators.members",
    "algorithms.offspring_selection": "algorithms.combinators.splices.offspring_selection",
    "algorithms.one_fifth_es": "algorithms.evolutionary.one_fifth_es",
    "algorithms.particle_swarm": "algorithms.evolutionary.pso",
    "algorithms.portfolio": "algorithms.combinators.portfolio",
    "algorithms.restarts": "algorithms.combinators.splices.restarts",
    "algorithms.scipy_constraints": "algorithms.minimization.scipy_constraints",
    "algorithms.scipy_habits": "algorithms.minimization.scipy_habits",
    "algorithms.separable": "algorithms.single_point.separable",
    "algorithms.sequence": "algorithms.combinators.sequence",
    "algorithms.shortcut": "algorithms.minimization",
    "algorithms.sqp": "algorithms.gradient.quasi_newton",
    "algorithms.surrogate": "algorithms.model_based.surrogate",
    "algorithms.villages": "algorithms.evolutionary.sasegasa",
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
    "operators._seeds": "toolkit operators._shared",
    "operators._sites": "operators.variation._mutation_sites",
    "operators._streams": "toolkit.streams operators._shared._kernels",
    "operators.breeding": "operators.variation.breeding",
    "operators.by_part": "operators.variation.mixed.by_part",
    "operators.cma": "operators.methods.cma",
    "operators.constraint_ranking": "operators.constraints.ranking",
    "operators.control": "operators.flow.control",
    "operators.defaults": "operators.variation.defaults",
    "operators.discrete": "operators.variation.discrete",
    "operators.extras": "operators.analysis.extras",
    "operators.findings": "operators._shared.evaluated",
    "operators.gaussian": "operators.methods.bayesian",
    "operators.indicators": "operators.analysis.indicators",
    "operators.islands": "operators.composition.islands",
    "operators.lagrangian": "operators.constraints.lagrangian",
    "operators.local_search": "operators.composition.local_search",
    "operators.median": "operators.selection.median_comparator",
    "operators.median_comparator": "operators.selection.median_comparator",
    "operators.members": "operators.composition.members",
    "operators.mixtures": "operators.variation.mixtures",
    "operators.moving": "operators.methods.moving",
    "operators.moving.differential": "operators.methods.de.differential",
    "operators.moving.success_history": "operators.methods.de.success_history",
    "operators.moving.swarm": "operators.methods.pso.swarm",
    "operators.multiobjective._steady": "operators.multiobjective.indicators._sms",
    "operators.multiobjective.contribution": "operators.multiobjective.indicators.contribution",
    "operators.multiobjective.directions": "operators.multiobjective.decomposition.directions",
    "operators.multiobjective.dominance": "operators.multiobjective.pareto.dominance",
    "operators.multiobjective.hype": "operators.multiobjective.indicators.hype",
    "operators.multiobjective.ibea": "operators.multiobjective.indicators.ibea",
    "operators.multiobjective.indicator": "operators.multiobjective.indicators.ibea",
    "operators.multiobjective.niches": "operators.multiobjective.decomposition.niches",
    "operators.multiobjective.ranking": "operators.multiobjective.indicators.ranking",
    "operators.multiobjective.shares": "operators.multiobjective.indicators.shares",
    "operators.multiobjective.strength": "operators.multiobjective.pareto.strength",
    "operators.multiobjective.subproblems": "operators.multiobjective.decomposition.subproblems",
    "operators.neighbor_mutation": "operators.variation.mixed.neighbor",
    "operators.offspring": "operators.selection.offspring",
    "operators.projection": "operators.constraints.projection",
    "operators.quasi_newton": "operators.methods.sqp",
    "operators.quasi_newton.hopping": "operators.methods.hopping",
    "operators.real": "operators.variation.real",
    "operators.real.correlated": "operators.variation.real.step_sizes.correlated",
    "operators.real.one_fifth": "operators.variation.real.step_sizes.one_fifth",
    "operators.real.self_adaptive": "operators.variation.real.step_sizes.self_adaptive",
    "operators.real.steering": "operators.variation.real.step_sizes.steering",
    "operators.repeats": "operators.variation.repeats",
    "operators.restart": "operators.composition.restart",
    "operators.round_robin": "operators.selection.round_robin",
    "operators.routing.assembly": "operators.routing.tours.assembly",
    "operators.routing.route_search": "operators.routing.vehicles.search",
    "operators.routing.ruin": "operators.routing.vehicles.ruin",
    "operators.routing.tour_search": "operators.routing.tours.search",
    "operators.schedule": "operators.flow.schedule",
    "operators.separable": "operators.methods.separable",
    "operators.single_point": "operators.methods.single_point",
    "operators.slots": "operators.selection.slots",
    "operators.subscopes": "operators.flow.subscopes operators.selection.selectors",
    "operators.surrogate": "operators.methods.surrogate",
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


def _homes(name: str) -> list[str]:
    """Return where an old module's contents are. Those of a moved folder have moved with it."""
    old = name.removeprefix("opgraph.")
    folder, _, leaf = old.rpartition(".")
    if old == name or (old not in MOVED and folder not in MOVED):
        return []
    homes = MOVED.get(old) or f"{MOVED[folder].split()[0]}.{leaf}"
    return [f"opgraph.{home}" for home in homes.split()]


class _OldModules:
    """Finds and loads the modules in `MOVED`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if _homes(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(_homes(module.__name__)):
            names = vars(importlib.import_module(home))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def install() -> None:
    """Make the old modules importable."""
    sys.meta_path.append(_OldModules())
