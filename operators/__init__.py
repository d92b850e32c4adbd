"""The built-in operators, in folders by their role."""

import inspect
from typing import TYPE_CHECKING

from opgraph.operators._exports import exports

if TYPE_CHECKING:  # The one list of what is public and registered.
    from opgraph import Collect as Collect, Evaluate as Evaluate, Submit as Submit
    from opgraph.operators.analysis.extras import ExtraAnalyzer as ExtraAnalyzer
    from opgraph.operators.analysis.indicators import IndicatorAnalyzer as IndicatorAnalyzer
    from opgraph.operators.analysis.quality import (
        OffspringSelectionAnalyzer as OffspringSelectionAnalyzer,
        QualityAnalyzer as QualityAnalyzer,
        VariableAnalyzer as VariableAnalyzer,
    )
    from opgraph.operators.composition.islands import (
        AdmitImmigrants as AdmitImmigrants,
        GatherIslands as GatherIslands,
        MergeIslands as MergeIslands,
        Migrate as Migrate,
        PassImmigrants as PassImmigrants,
        SettleImmigrants as SettleImmigrants,
    )
    from opgraph.operators.composition.local_search import (
        ChooseSearches as ChooseSearches,
        KeepImprovements as KeepImprovements,
        ReturnSearches as ReturnSearches,
    )
    from opgraph.operators.composition.members import (
        CreateMembers as CreateMembers,
        KeepBest as KeepBest,
        NextMember as NextMember,
        NextStage as NextStage,
    )
    from opgraph.operators.composition.restart import (
        Grow as Grow,
        Restart as Restart,
        StopOnStagnation as StopOnStagnation,
        StopWhenBehind as StopWhenBehind,
    )
    from opgraph.operators.constraints.lagrangian import AugmentedLagrangian as AugmentedLagrangian
    from opgraph.operators.constraints.projection import (
        ProjectOntoEqualities as ProjectOntoEqualities,
        RememberEqualities as RememberEqualities,
    )
    from opgraph.operators.constraints.ranking import (
        ConstraintRanking as ConstraintRanking,
        EpsilonLevel as EpsilonLevel,
        RestoreQuality as RestoreQuality,
    )
    from opgraph.operators.flow.control import (
        Assign as Assign,
        Callback as Callback,
        Chance as Chance,
        Compare as Compare,
        Count as Count,
        Skip as Skip,
        StochasticBranch as StochasticBranch,
    )
    from opgraph.operators.flow.schedule import Schedule as Schedule
    from opgraph.operators.flow.subscopes import (
        Copy as Copy,
        CountSubScopes as CountSubScopes,
        Create as Create,
        CreateSubScopes as CreateSubScopes,
        Merge as Merge,
        Remove as Remove,
        Split as Split,
    )
    from opgraph.operators.methods.bayesian.models import (
        FitGaussianProcesses as FitGaussianProcesses,
    )
    from opgraph.operators.methods.bayesian.proposal import (
        ProposeByImprovement as ProposeByImprovement,
    )
    from opgraph.operators.methods.bayesian.trust import (
        CreateTrustRegion as CreateTrustRegion,
        RecentSelector as RecentSelector,
        ResizeTrustRegion as ResizeTrustRegion,
    )
    from opgraph.operators.methods.cma.distribution import (
        CreateCenter as CreateCenter,
        CreateDistribution as CreateDistribution,
        SampleDistribution as SampleDistribution,
        StopOnCollapse as StopOnCollapse,
    )
    from opgraph.operators.methods.cma.parameters import DeriveCmaConstants as DeriveCmaConstants
    from opgraph.operators.methods.cma.update import (
        DecomposeCovariance as DecomposeCovariance,
        MeasureSteps as MeasureSteps,
        UpdateCovariance as UpdateCovariance,
        UpdateMean as UpdateMean,
        UpdatePaths as UpdatePaths,
        UpdateSigma as UpdateSigma,
    )
    from opgraph.operators.methods.de.differential import (
        DifferentialCrossover as DifferentialCrossover,
        DifferentialMutation as DifferentialMutation,
        DrawDifferentialRates as DrawDifferentialRates,
    )
    from opgraph.operators.methods.de.success_history import (
        CreateSuccessHistory as CreateSuccessHistory,
        ShrinkPopulation as ShrinkPopulation,
        UpdateSuccessHistory as UpdateSuccessHistory,
    )
    from opgraph.operators.methods.hopping import (
        AbandonDescent as AbandonDescent,
        CreateHops as CreateHops,
    )
    from opgraph.operators.methods.pso.swarm import (
        ChooseLeaders as ChooseLeaders,
        CreateVelocities as CreateVelocities,
        LandParticles as LandParticles,
        UpdatePositions as UpdatePositions,
        MoveParticles as MoveParticles,
        SendScouts as SendScouts,
        ElitistLearning as ElitistLearning,
    )
    from opgraph.operators.methods.separable import (
        JoinAxes as JoinAxes,
        JudgeAxes as JudgeAxes,
        CheckSeparability as CheckSeparability,
        ProbeAxes as ProbeAxes,
        SampleAxes as SampleAxes,
    )
    from opgraph.operators.methods.single_point.acceptance import (
        Acceptance as Acceptance,
        AnnealingAcceptance as AnnealingAcceptance,
        CurrentPoint as CurrentPoint,
        GreedyAcceptance as GreedyAcceptance,
        ThresholdAcceptance as ThresholdAcceptance,
    )
    from opgraph.operators.methods.single_point.cooling import Cooling as Cooling
    from opgraph.operators.methods.single_point.grid import GridAcceptance as GridAcceptance
    from opgraph.operators.methods.single_point.tabu import (
        Neighborhood as Neighborhood,
        TabuAcceptance as TabuAcceptance,
    )
    from opgraph.operators.methods.sqp.curvature import UpdateCurvature as UpdateCurvature
    from opgraph.operators.methods.sqp.differences import (
        CreateProbes as CreateProbes,
        CreateDifferencePoints as CreateDifferencePoints,
        EstimateSlopes as EstimateSlopes,
        EstimateGradients as EstimateGradients,
        PlanProbes as PlanProbes,
        PlanDifferences as PlanDifferences,
        ReadProbes as ReadProbes,
        ReadDifferences as ReadDifferences,
    )
    from opgraph.operators.methods.sqp.ending import StopOnConvergence as StopOnConvergence
    from opgraph.operators.methods.sqp.line import (
        CreateTrial as CreateTrial,
        JudgeTrial as JudgeTrial,
        UpdateLineSearch as UpdateLineSearch,
    )
    from opgraph.operators.methods.sqp.start import CreateStart as CreateStart
    from opgraph.operators.methods.sqp.step import SolveStep as SolveStep
    from opgraph.operators.methods.surrogate.screening import (
        EstimateChildren as EstimateChildren,
        ScreenChildren as ScreenChildren,
    )
    from opgraph.operators.methods.surrogate.values import ShowEstimates as ShowEstimates
    from opgraph.operators.multiobjective.decomposition.directions import (
        ReferenceDirections as ReferenceDirections,
        TrackIdealAndNadir as TrackIdealAndNadir,
    )
    from opgraph.operators.multiobjective.decomposition.niches import NicheSelector as NicheSelector
    from opgraph.operators.multiobjective.decomposition.subproblems import (
        LinkSubproblems as LinkSubproblems,
        SubproblemMating as SubproblemMating,
        SubproblemSelector as SubproblemSelector,
    )
    from opgraph.operators.multiobjective.indicators.contribution import (
        Archive as Archive,
        ContributionSelector as ContributionSelector,
    )
    from opgraph.operators.multiobjective.indicators.hype import (
        HypeFitness as HypeFitness,
        HypeSelector as HypeSelector,
    )
    from opgraph.operators.multiobjective.indicators.ibea import (
        IndicatorSelector as IndicatorSelector,
    )
    from opgraph.operators.multiobjective.indicators.ranking import VolumeSelector as VolumeSelector
    from opgraph.operators.multiobjective.indicators.shares import hype_fitness as hype_fitness
    from opgraph.operators.multiobjective.mating import NearbyMating as NearbyMating
    from opgraph.operators.multiobjective.mutation import (
        ProbabilisticMutation as ProbabilisticMutation,
    )
    from opgraph.operators.multiobjective.pareto.dominance import (
        CrowdingFitness as CrowdingFitness,
        DominanceComparator as DominanceComparator,
        FrontAnalyzer as FrontAnalyzer,
    )
    from opgraph.operators.multiobjective.pareto.strength import (
        BoxFitness as BoxFitness,
        NeighborSelector as NeighborSelector,
        StrengthFitness as StrengthFitness,
    )
    from opgraph.operators.routing.offer import ByRoads as ByRoads, ByRouting as ByRouting
    from opgraph.operators.routing.starts import (
        GreedyEdges as GreedyEdges,
        NearestNeighborTours as NearestNeighborTours,
        Savings as Savings,
    )
    from opgraph.operators.routing.tours.assembly import (
        EdgeAssemblyCrossover as EdgeAssemblyCrossover,
        RingSelector as RingSelector,
    )
    from opgraph.operators.routing.tours.search import (
        OrOpt as OrOpt,
        ThreeOpt as ThreeOpt,
        TwoOpt as TwoOpt,
    )
    from opgraph.operators.routing.vehicles.ruin import (
        CoolInCycles as CoolInCycles,
        RuinAndRecreate as RuinAndRecreate,
    )
    from opgraph.operators.routing.vehicles.search import (
        Relocate as Relocate,
        RouteSearch as RouteSearch,
        SwapCustomers as SwapCustomers,
        TwoOptStar as TwoOptStar,
    )
    from opgraph.operators.selection.median_comparator import MedianComparator as MedianComparator
    from opgraph.operators.selection.offspring import (
        OffspringSelector as OffspringSelector,
        ParentComparator as ParentComparator,
    )
    from opgraph.operators.selection.round_robin import RoundRobinSelector as RoundRobinSelector
    from opgraph.operators.selection.selectors import (
        BestSelector as BestSelector,
        LinearRankSelector as LinearRankSelector,
        ProportionalSelector as ProportionalSelector,
        RandomSelector as RandomSelector,
        Selector as Selector,
        Sort as Sort,
        TournamentSelector as TournamentSelector,
    )
    from opgraph.operators.selection.slots import (
        ChooseSlots as ChooseSlots,
        SlotComparator as SlotComparator,
        SlotSelector as SlotSelector,
    )
    from opgraph.operators.variation.breeding import (
        Clone as Clone,
        Crossover as Crossover,
        Mutation as Mutation,
    )
    from opgraph.operators.variation.defaults import (
        ByObjectives as ByObjectives,
        BySpace as BySpace,
        DefaultCrossover as DefaultCrossover,
        DefaultMutation as DefaultMutation,
    )
    from opgraph.operators.variation.discrete.permutation import (
        EdgeRecombinationCrossover as EdgeRecombinationCrossover,
        InsertionMutation as InsertionMutation,
        InversionMutation as InversionMutation,
        OrderCrossover as OrderCrossover,
        PartiallyMatchedCrossover as PartiallyMatchedCrossover,
        RearrangeMutation as RearrangeMutation,
        SwapMutation as SwapMutation,
    )
    from opgraph.operators.variation.discrete.vectors import (
        BitFlipMutation as BitFlipMutation,
        IntegerStepMutation as IntegerStepMutation,
        RandomResetMutation as RandomResetMutation,
    )
    from opgraph.operators.variation.mixed.by_part import (
        CrossoverByPart as CrossoverByPart,
        MutationByPart as MutationByPart,
    )
    from opgraph.operators.variation.mixed.neighbor import NeighborMutation as NeighborMutation
    from opgraph.operators.variation.mixtures import (
        MultiCrossover as MultiCrossover,
        MultiMutation as MultiMutation,
    )
    from opgraph.operators.variation.real.crossover import (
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
    from opgraph.operators.variation.real.difference import (
        DifferenceCrossover as DifferenceCrossover,
        DifferenceVectorCrossover as DifferenceVectorCrossover,
    )
    from opgraph.operators.variation.real.mutation import (
        BetaMutation as BetaMutation,
        CauchyMutation as CauchyMutation,
        NormalMutation as NormalMutation,
        PolynomialMutation as PolynomialMutation,
        UniformMutation as UniformMutation,
    )
    from opgraph.operators.variation.real.step_sizes.correlated import (
        CorrelatedMutation as CorrelatedMutation,
        CreateAngles as CreateAngles,
    )
    from opgraph.operators.variation.real.step_sizes.one_fifth import OneFifthRule as OneFifthRule
    from opgraph.operators.variation.real.step_sizes.self_adaptive import (
        CreateStepSizes as CreateStepSizes,
        SelfAdaptiveMutation as SelfAdaptiveMutation,
    )
    from opgraph.operators.variation.real.step_sizes.steering import (
        PressureSteering as PressureSteering,
    )
    from opgraph.operators.variation.repeats import AvoidRepeats as AvoidRepeats
else:
    __all__, __getattr__, __dir__ = exports(globals(), inspect.currentframe().f_code)
