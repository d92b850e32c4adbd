# The one list of the built-in operators. Editors read it, and so does __init__.py.
# `X as X` marks a name as public.

from opgraph import Evaluate as Evaluate
from opgraph.operators.analysis import (
    OffspringSelectionAnalyzer as OffspringSelectionAnalyzer,
    QualityAnalyzer as QualityAnalyzer,
    VariableAnalyzer as VariableAnalyzer,
)
from opgraph.operators.breeding import Clone as Clone, Crossover as Crossover, Mutation as Mutation
from opgraph.operators.by_part import (
    CrossoverByPart as CrossoverByPart,
    MutationByPart as MutationByPart,
)
from opgraph.operators.cma.distribution import (
    CreateCenter as CreateCenter,
    CreateDistribution as CreateDistribution,
    SampleDistribution as SampleDistribution,
    StopOnCollapse as StopOnCollapse,
)
from opgraph.operators.cma.parameters import DeriveCmaConstants as DeriveCmaConstants
from opgraph.operators.cma.update import (
    DecomposeCovariance as DecomposeCovariance,
    MeasureSteps as MeasureSteps,
    UpdateCovariance as UpdateCovariance,
    UpdateMean as UpdateMean,
    UpdatePaths as UpdatePaths,
    UpdateSigma as UpdateSigma,
)
from opgraph.operators.control import (
    Assign as Assign,
    Callback as Callback,
    Chance as Chance,
    Compare as Compare,
    Count as Count,
    Skip as Skip,
    StochasticBranch as StochasticBranch,
)
from opgraph.operators.defaults import (
    ByObjectives as ByObjectives,
    BySpace as BySpace,
    DefaultCrossover as DefaultCrossover,
    DefaultMutation as DefaultMutation,
)
from opgraph.operators.discrete.permutation import (
    EdgeRecombinationCrossover as EdgeRecombinationCrossover,
    InsertionMutation as InsertionMutation,
    InversionMutation as InversionMutation,
    OrderCrossover as OrderCrossover,
    PartiallyMatchedCrossover as PartiallyMatchedCrossover,
    RearrangeMutation as RearrangeMutation,
    SwapMutation as SwapMutation,
)
from opgraph.operators.discrete.vectors import (
    BitFlipMutation as BitFlipMutation,
    IntegerStepMutation as IntegerStepMutation,
    RandomResetMutation as RandomResetMutation,
)
from opgraph.operators.extras import ExtraAnalyzer as ExtraAnalyzer
from opgraph.operators.indicators import IndicatorAnalyzer as IndicatorAnalyzer
from opgraph.operators.islands import (
    AdmitImmigrants as AdmitImmigrants,
    GatherIslands as GatherIslands,
    Migrate as Migrate,
)
from opgraph.operators.median_comparator import MedianComparator as MedianComparator
from opgraph.operators.mixtures import (
    MultiCrossover as MultiCrossover,
    MultiMutation as MultiMutation,
)
from opgraph.operators.multiobjective.contribution import (
    Archive as Archive,
    ContributionSelector as ContributionSelector,
)
from opgraph.operators.multiobjective.directions import (
    ReferenceDirections as ReferenceDirections,
    TrackIdealAndNadir as TrackIdealAndNadir,
)
from opgraph.operators.multiobjective.dominance import (
    CrowdingFitness as CrowdingFitness,
    DominanceComparator as DominanceComparator,
    FrontAnalyzer as FrontAnalyzer,
)
from opgraph.operators.multiobjective.hype import (
    HypeFitness as HypeFitness,
    HypeSelector as HypeSelector,
)
from opgraph.operators.multiobjective.ibea import IndicatorSelector as IndicatorSelector
from opgraph.operators.multiobjective.mutation import ProbabilisticMutation as ProbabilisticMutation
from opgraph.operators.multiobjective.niches import NicheSelector as NicheSelector
from opgraph.operators.multiobjective.shares import hype_fitness as hype_fitness
from opgraph.operators.multiobjective.strength import (
    BoxFitness as BoxFitness,
    NeighborSelector as NeighborSelector,
    StrengthFitness as StrengthFitness,
)
from opgraph.operators.multiobjective.subproblems import (
    LinkSubproblems as LinkSubproblems,
    SubproblemMating as SubproblemMating,
    SubproblemSelector as SubproblemSelector,
)
from opgraph.operators.offspring import (
    OffspringSelector as OffspringSelector,
    ParentComparator as ParentComparator,
)
from opgraph.operators.real.correlated import (
    CorrelatedMutation as CorrelatedMutation,
    CreateAngles as CreateAngles,
)
from opgraph.operators.real.crossover import (
    ArithmeticCrossover as ArithmeticCrossover,
    AverageCrossover as AverageCrossover,
    BlendAlphaBetaCrossover as BlendAlphaBetaCrossover,
    BlendCrossover as BlendCrossover,
    DiscreteCrossover as DiscreteCrossover,
    HeuristicCrossover as HeuristicCrossover,
    LocalCrossover as LocalCrossover,
    RandomConvexCrossover as RandomConvexCrossover,
    SimulatedBinaryCrossover as SimulatedBinaryCrossover,
    SinglePointCrossover as SinglePointCrossover,
)
from opgraph.operators.real.mutation import (
    BetaMutation as BetaMutation,
    CauchyMutation as CauchyMutation,
    NormalMutation as NormalMutation,
    PolynomialMutation as PolynomialMutation,
    UniformMutation as UniformMutation,
)
from opgraph.operators.real.one_fifth import OneFifthRule as OneFifthRule
from opgraph.operators.real.self_adaptive import (
    CreateStepSizes as CreateStepSizes,
    SelfAdaptiveMutation as SelfAdaptiveMutation,
)
from opgraph.operators.real.steering import PressureSteering as PressureSteering
from opgraph.operators.restart import Restart as Restart, StopOnStagnation as StopOnStagnation
from opgraph.operators.selection import (
    BestSelector as BestSelector,
    LinearRankSelector as LinearRankSelector,
    ProportionalSelector as ProportionalSelector,
    RandomSelector as RandomSelector,
    Selector as Selector,
    TournamentSelector as TournamentSelector,
)
from opgraph.operators.single_point.acceptance import (
    Acceptance as Acceptance,
    AnnealingAcceptance as AnnealingAcceptance,
    CurrentPoint as CurrentPoint,
    GreedyAcceptance as GreedyAcceptance,
    ThresholdAcceptance as ThresholdAcceptance,
)
from opgraph.operators.single_point.cooling import Cooling as Cooling
from opgraph.operators.single_point.grid import GridAcceptance as GridAcceptance
from opgraph.operators.single_point.tabu import (
    Neighborhood as Neighborhood,
    TabuAcceptance as TabuAcceptance,
)
from opgraph.operators.subscopes import (
    Copy as Copy,
    CountSubScopes as CountSubScopes,
    Create as Create,
    CreateSubScopes as CreateSubScopes,
    Merge as Merge,
    Remove as Remove,
    Sort as Sort,
    Split as Split,
)
from opgraph import Collect as Collect, Submit as Submit
from opgraph.operators.islands import (
    MergeIslands as MergeIslands,
    PassImmigrants as PassImmigrants,
    SettleImmigrants as SettleImmigrants,
)
from opgraph.operators.slots import (
    ChooseSlots as ChooseSlots,
    SlotComparator as SlotComparator,
    SlotSelector as SlotSelector,
)
from opgraph.operators.restart import Grow as Grow, StopWhenBehind as StopWhenBehind
from opgraph.operators.round_robin import RoundRobinSelector as RoundRobinSelector
from opgraph.operators.schedule import Schedule as Schedule
from opgraph.operators.members import (
    CreateMembers as CreateMembers,
    KeepBest as KeepBest,
    NextMember as NextMember,
    NextStage as NextStage,
)
from opgraph.operators.local_search import (
    ChooseSearches as ChooseSearches,
    KeepImprovements as KeepImprovements,
    ReturnSearches as ReturnSearches,
)
from opgraph.operators.constraint_ranking import (
    ConstraintRanking as ConstraintRanking,
    EpsilonLevel as EpsilonLevel,
    RestoreQuality as RestoreQuality,
)
from opgraph.operators.lagrangian import AugmentedLagrangian as AugmentedLagrangian
from opgraph.operators.projection import (
    ProjectOntoEqualities as ProjectOntoEqualities,
    RememberEqualities as RememberEqualities,
)
from opgraph.operators.quasi_newton.curvature import UpdateCurvature as UpdateCurvature
from opgraph.operators.quasi_newton.differences import (
    CreateProbes as CreateProbes,
    EstimateSlopes as EstimateSlopes,
    PlanProbes as PlanProbes,
    ReadProbes as ReadProbes,
)
from opgraph.operators.quasi_newton.ending import StopOnConvergence as StopOnConvergence
from opgraph.operators.quasi_newton.line import CreateTrial as CreateTrial, JudgeTrial as JudgeTrial
from opgraph.operators.quasi_newton.start import CreateStart as CreateStart
from opgraph.operators.quasi_newton.step import SolveStep as SolveStep
from opgraph.operators.moving.differential import (
    DifferentialCrossover as DifferentialCrossover,
    DifferentialMutation as DifferentialMutation,
    DrawDifferentialRates as DrawDifferentialRates,
)
from opgraph.operators.moving.success_history import (
    CreateSuccessHistory as CreateSuccessHistory,
    ShrinkPopulation as ShrinkPopulation,
    UpdateSuccessHistory as UpdateSuccessHistory,
)
from opgraph.operators.moving.swarm import (
    ChooseLeaders as ChooseLeaders,
    CreateVelocities as CreateVelocities,
    LandParticles as LandParticles,
    MoveParticles as MoveParticles,
    SendScouts as SendScouts,
)
from opgraph.operators.gaussian.models import FitGaussianProcesses as FitGaussianProcesses
from opgraph.operators.gaussian.proposal import ProposeByImprovement as ProposeByImprovement
from opgraph.operators.gaussian.trust import (
    CreateTrustRegion as CreateTrustRegion,
    RecentSelector as RecentSelector,
    ResizeTrustRegion as ResizeTrustRegion,
)
from opgraph.operators.neighbor_mutation import NeighborMutation as NeighborMutation
from opgraph.operators.repeats import AvoidRepeats as AvoidRepeats
from opgraph.operators.quasi_newton.hopping import (
    AbandonDescent as AbandonDescent,
    CreateHops as CreateHops,
)
from opgraph.operators.separable import (
    JoinAxes as JoinAxes,
    JudgeAxes as JudgeAxes,
    ProbeAxes as ProbeAxes,
)
from opgraph.operators.routing.assembly import (
    EdgeAssemblyCrossover as EdgeAssemblyCrossover,
    RingSelector as RingSelector,
)
from opgraph.operators.routing.offer import ByRoads as ByRoads
from opgraph.operators.routing.route_search import (
    Relocate as Relocate,
    RouteSearch as RouteSearch,
    SwapCustomers as SwapCustomers,
    TwoOptStar as TwoOptStar,
)
from opgraph.operators.routing.ruin import (
    CoolInCycles as CoolInCycles,
    RuinAndRecreate as RuinAndRecreate,
)
from opgraph.operators.routing.starts import (
    GreedyEdges as GreedyEdges,
    NearestNeighborTours as NearestNeighborTours,
    Savings as Savings,
)
from opgraph.operators.routing.tour_search import (
    OrOpt as OrOpt,
    ThreeOpt as ThreeOpt,
    TwoOpt as TwoOpt,
)
from opgraph.operators.multiobjective.mating import NearbyMating as NearbyMating
from opgraph.operators.multiobjective.ranking import VolumeSelector as VolumeSelector
from opgraph.operators.real.difference import DifferenceCrossover as DifferenceCrossover
from opgraph.operators.surrogate.screening import (
    EstimateChildren as EstimateChildren,
    ScreenChildren as ScreenChildren,
)
from opgraph.operators.surrogate.values import (
    ShowEstimates as ShowEstimates,
)
