"""The built-in operators."""

from opgraph import Evaluate
from opgraph.operators.analysis import OffspringSelectionAnalyzer, QualityAnalyzer, VariableAnalyzer
from opgraph.operators.control import (
    Assign,
    Callback,
    Chance,
    Compare,
    Count,
    Skip,
    StochasticBranch,
)
from opgraph.operators.defaults import BySpace, DefaultCrossover, DefaultMutation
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
from opgraph.operators.offspring import OffspringSelector, ParentComparator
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
from opgraph.operators.real.mutation import NormalMutation, PolynomialMutation
from opgraph.operators.real.self_adaptive import CreateStepSizes, SelfAdaptiveMutation
from opgraph.operators.selection import (
    BestSelector,
    LinearRankSelector,
    ProportionalSelector,
    RandomSelector,
    Selector,
    TournamentSelector,
)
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
from opgraph.operators.variation import Clone, Crossover, MultiCrossover, MultiMutation, Mutation

__all__ = [
    "ArithmeticCrossover",
    "Assign",
    "AverageCrossover",
    "BestSelector",
    "BitFlipMutation",
    "BlendAlphaBetaCrossover",
    "BlendCrossover",
    "BySpace",
    "Callback",
    "Chance",
    "Clone",
    "Compare",
    "Copy",
    "Count",
    "CountSubScopes",
    "Create",
    "CreateStepSizes",
    "CreateSubScopes",
    "Crossover",
    "DefaultCrossover",
    "DefaultMutation",
    "DiscreteCrossover",
    "EdgeRecombinationCrossover",
    "Evaluate",
    "HeuristicCrossover",
    "InsertionMutation",
    "IntegerStepMutation",
    "InversionMutation",
    "LinearRankSelector",
    "LocalCrossover",
    "Merge",
    "MultiCrossover",
    "MultiMutation",
    "Mutation",
    "NormalMutation",
    "OffspringSelectionAnalyzer",
    "OffspringSelector",
    "OrderCrossover",
    "ParentComparator",
    "PartiallyMatchedCrossover",
    "PolynomialMutation",
    "ProportionalSelector",
    "QualityAnalyzer",
    "RandomConvexCrossover",
    "RandomResetMutation",
    "RandomSelector",
    "RearrangeMutation",
    "Remove",
    "Selector",
    "SelfAdaptiveMutation",
    "SimulatedBinaryCrossover",
    "SinglePointCrossover",
    "Skip",
    "Sort",
    "Split",
    "StochasticBranch",
    "SwapMutation",
    "TournamentSelector",
    "VariableAnalyzer",
]
