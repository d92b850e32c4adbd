"""The built-in operators. Each module is imported when one of its names is first used."""

import importlib
from typing import TYPE_CHECKING, Any

from opgraph import Evaluate

if TYPE_CHECKING:
    from opgraph.operators.analysis import (
        OffspringSelectionAnalyzer,
        QualityAnalyzer,
        VariableAnalyzer,
    )
    from opgraph.operators.cma.distribution import (
        CreateCenter,
        CreateDistribution,
        SampleDistribution,
        StopOnCollapse,
    )
    from opgraph.operators.cma.parameters import DeriveCmaConstants
    from opgraph.operators.cma.update import (
        DecomposeCovariance,
        MeasureSteps,
        UpdateCovariance,
        UpdateMean,
        UpdatePaths,
        UpdateSigma,
    )
    from opgraph.operators.control import (
        Assign,
        Callback,
        Chance,
        Compare,
        Count,
        Skip,
        StochasticBranch,
    )
    from opgraph.operators.defaults import ByObjectives, BySpace, DefaultCrossover, DefaultMutation
    from opgraph.operators.discrete.permutation import (
        EdgeRecombinationCrossover,
        InsertionMutation,
        InversionMutation,
        OrderCrossover,
        PartiallyMatchedCrossover,
        RearrangeMutation,
        SwapMutation,
    )
    from opgraph.operators.discrete.vectors import (
        BitFlipMutation,
        IntegerStepMutation,
        RandomResetMutation,
    )
    from opgraph.operators.indicators import IndicatorAnalyzer
    from opgraph.operators.islands import AdmitImmigrants, GatherIslands, Migrate
    from opgraph.operators.median import MedianComparator
    from opgraph.operators.multiobjective.contribution import Archive, ContributionSelector
    from opgraph.operators.multiobjective.dominance import (
        CrowdingFitness,
        DominanceComparator,
        FrontAnalyzer,
    )
    from opgraph.operators.multiobjective.hype import HypeFitness, HypeSelector
    from opgraph.operators.multiobjective.indicator import IndicatorSelector
    from opgraph.operators.multiobjective.mutation import ProbabilisticMutation
    from opgraph.operators.multiobjective.shares import hype_fitness
    from opgraph.operators.multiobjective.strength import (
        BoxFitness,
        NeighborSelector,
        StrengthFitness,
    )
    from opgraph.operators.offspring import OffspringSelector, ParentComparator
    from opgraph.operators.real.correlated import CorrelatedMutation, CreateAngles
    from opgraph.operators.real.crossover import (
        ArithmeticCrossover,
        AverageCrossover,
        BlendAlphaBetaCrossover,
        BlendCrossover,
        DiscreteCrossover,
        HeuristicCrossover,
        LocalCrossover,
        RandomConvexCrossover,
        SimulatedBinaryCrossover,
        SinglePointCrossover,
    )
    from opgraph.operators.real.mutation import (
        BetaMutation,
        CauchyMutation,
        NormalMutation,
        PolynomialMutation,
        UniformMutation,
    )
    from opgraph.operators.real.one_fifth import OneFifthRule
    from opgraph.operators.real.self_adaptive import CreateStepSizes, SelfAdaptiveMutation
    from opgraph.operators.real.steering import PressureSteering
    from opgraph.operators.restart import Restart, StopOnStagnation
    from opgraph.operators.selection import (
        BestSelector,
        LinearRankSelector,
        ProportionalSelector,
        RandomSelector,
        Selector,
        TournamentSelector,
    )
    from opgraph.operators.single_point.acceptance import (
        Acceptance,
        AnnealingAcceptance,
        CurrentPoint,
        GreedyAcceptance,
        ThresholdAcceptance,
    )
    from opgraph.operators.single_point.cooling import Cooling
    from opgraph.operators.single_point.grid import GridAcceptance
    from opgraph.operators.single_point.tabu import Neighborhood, TabuAcceptance
    from opgraph.operators.subscopes import (
        Copy,
        CountSubScopes,
        Create,
        CreateSubScopes,
        Merge,
        Remove,
        Sort,
        Split,
    )
    from opgraph.operators.variation import (
        Clone,
        Crossover,
        MultiCrossover,
        MultiMutation,
        Mutation,
    )

#: Searched in this order, so the commonly used come first.
_MODULES = (
    "control",
    "subscopes",
    "selection",
    "variation",
    "analysis",
    "real.crossover",
    "real.mutation",
    "real.self_adaptive",
    "defaults",
    "offspring",
    "cma.distribution",
    "cma.parameters",
    "cma.update",
    "discrete.permutation",
    "discrete.vectors",
    "indicators",
    "islands",
    "median",
    "real.correlated",
    "real.one_fifth",
    "real.steering",
    "restart",
    "multiobjective.contribution",
    "multiobjective.dominance",
    "multiobjective.hype",
    "multiobjective.indicator",
    "multiobjective.mutation",
    "multiobjective.shares",
    "multiobjective.strength",
    "single_point.acceptance",
    "single_point.cooling",
    "single_point.grid",
    "single_point.tabu",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module in _MODULES if name in __all__ else ():
            if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
                globals()[name] = found
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *__all__]


__all__ = [
    "Acceptance",
    "AdmitImmigrants",
    "AnnealingAcceptance",
    "Archive",
    "ArithmeticCrossover",
    "Assign",
    "AverageCrossover",
    "BestSelector",
    "BetaMutation",
    "BitFlipMutation",
    "BlendAlphaBetaCrossover",
    "BlendCrossover",
    "BoxFitness",
    "ByObjectives",
    "BySpace",
    "Callback",
    "CauchyMutation",
    "Chance",
    "Clone",
    "Compare",
    "ContributionSelector",
    "Cooling",
    "Copy",
    "CorrelatedMutation",
    "Count",
    "CountSubScopes",
    "Create",
    "CreateAngles",
    "CreateCenter",
    "CreateDistribution",
    "CreateStepSizes",
    "CreateSubScopes",
    "Crossover",
    "CrowdingFitness",
    "CurrentPoint",
    "DecomposeCovariance",
    "DefaultCrossover",
    "DefaultMutation",
    "DeriveCmaConstants",
    "DiscreteCrossover",
    "DominanceComparator",
    "EdgeRecombinationCrossover",
    "Evaluate",
    "FrontAnalyzer",
    "GatherIslands",
    "GreedyAcceptance",
    "GridAcceptance",
    "HeuristicCrossover",
    "HypeFitness",
    "HypeSelector",
    "IndicatorAnalyzer",
    "IndicatorSelector",
    "InsertionMutation",
    "IntegerStepMutation",
    "InversionMutation",
    "LinearRankSelector",
    "LocalCrossover",
    "MeasureSteps",
    "MedianComparator",
    "Merge",
    "Migrate",
    "MultiCrossover",
    "MultiMutation",
    "Mutation",
    "NeighborSelector",
    "Neighborhood",
    "NormalMutation",
    "OffspringSelectionAnalyzer",
    "OffspringSelector",
    "OneFifthRule",
    "OrderCrossover",
    "ParentComparator",
    "PartiallyMatchedCrossover",
    "PolynomialMutation",
    "PressureSteering",
    "ProbabilisticMutation",
    "ProportionalSelector",
    "QualityAnalyzer",
    "RandomConvexCrossover",
    "RandomResetMutation",
    "RandomSelector",
    "RearrangeMutation",
    "Remove",
    "Restart",
    "SampleDistribution",
    "Selector",
    "SelfAdaptiveMutation",
    "SimulatedBinaryCrossover",
    "SinglePointCrossover",
    "Skip",
    "Sort",
    "Split",
    "StochasticBranch",
    "StopOnCollapse",
    "StopOnStagnation",
    "StrengthFitness",
    "SwapMutation",
    "TabuAcceptance",
    "ThresholdAcceptance",
    "TournamentSelector",
    "UniformMutation",
    "UpdateCovariance",
    "UpdateMean",
    "UpdatePaths",
    "UpdateSigma",
    "VariableAnalyzer",
    "hype_fitness",
]
