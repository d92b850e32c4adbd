"""What `auto` chooses for real vectors under one objective.

No one method is best: descents win where the objective is smooth, CMA-ES where it is rugged over a
trend, and differential evolution where good values of single variables combine. So they run in turn,
the quickest first, and the more of them the larger the budget. A budget that allows few steps
of a descent goes to a Gaussian process, and declared noise to CMA-ES alone.
"""

import math

from opgraph import Graph, Stop, Var
from opgraph import operators as op
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.combinators.portfolio import in_portfolio
from opgraph.algorithms.combinators.sequence import in_sequence
from opgraph.algorithms.combinators.splices.constrained import with_augmented_lagrangian
from opgraph.algorithms.combinators.splices.restarts import with_restarts
from opgraph.algorithms.evolutionary.cma import cma_es
from opgraph.algorithms.evolutionary.de import de
from opgraph.algorithms.gradient.basin_hopping import basin_hopping
from opgraph.algorithms.model_based.surrogate import with_surrogate
from opgraph.algorithms.model_based.turbo import turbo
from opgraph.algorithms.single_point.separable import separable_search
from opgraph.toolkit import Coordinates

#: Above this, a full covariance matrix costs much time and is rarely learnt within the budget.
_LARGEST_FULL = 500
#: A sweep of the axes holds n * n numbers.
_LARGEST_SWEEP = 2000
#: A model costs milliseconds per evaluation, so it is for at most so many of those, and of variables.
_MODELLED_BUDGET, _MODELLED_VARIABLES = 1000, 20

# Budgets in steps of a descent, each of which is a gradient and a line search.
#: With fewer, BFGS has learnt hardly any curvature, and sampling does as well.
_FEWEST_STEPS = 4
#: With fewer, a descent does not converge, so a Gaussian process comes first.
_MODELLED_STEPS = 10
#: The model leaves so many steps to refine its best point, unless that is over half of the budget.
_STEPS_AFTER_MODEL = 3
#: With fewer, a sweep of the axes that finds them coupled leaves too little for a descent.
_SWEEP_STEPS = 12
#: Enough for a descent on an ill-conditioned function. It matters where batches make steps dear.
_DESCENT_STEPS = 115
#: Enough to refine what differential evolution has found, which starts near an optimum.
_POLISH_STEPS = 25

# Budgets in evaluations per variable.
#: Several descents fit into this. Beyond it, CMA-ES gains more on whatever they have not solved.
_DESCENTS = 150
#: With less, neither CMA-ES nor differential evolution converges on half of it.
_TWO_POPULATIONS = 370


def choose(situation: Situation) -> Graph:
    """Return the stages for this budget, each with the evaluations at which it ends."""
    budget, batch, n = situation.budget, situation.batch, _variables(situation)
    step = situation.in_batches(n) + max(batch, 3)  # n differences, and about 3 trial points.
    modelled = _is_modelled(situation)
    if situation.problem.noisy or not n or (budget < _FEWEST_STEPS * step and not modelled):
        return _cma(situation, budget)
    # Dear steps get at most a third, and a tenth more lets further starts grow with the budget.
    descents = max(_DESCENTS * n, min(_DESCENT_STEPS * step, budget // 3))
    descents = min(budget, descents + budget // 10)
    stages = [(basin_hopping(batch=batch), descents)]
    if modelled and budget < _MODELLED_STEPS * step:
        left = _STEPS_AFTER_MODEL * step
        stages.insert(0, (turbo(lam=batch), budget - left * (budget >= 2 * left)))
    elif _may_be_separable(situation) and budget >= _SWEEP_STEPS * step:
        stages.insert(0, (separable_search(batch=batch), descents))
    rest, polish = budget - descents, _POLISH_STEPS * step
    if rest - polish >= _TWO_POPULATIONS * n:
        half = (rest - polish) // 2
        stages.append((_cma(situation, half), descents + half))
        stages.append((_de(situation, half), budget - polish))
        stages.append((basin_hopping(batch=batch), budget))
        rest = half
    last = _cma(situation, rest)
    if situation.horizon is None:  # It may go on for long, so no method may drop out.
        last = in_portfolio(last, _de(situation, budget), basin_hopping(batch=batch))
    limited = ((graph, Stop(evaluations=end)) for graph, end in stages)
    return in_sequence(*limited, last, cumulative=True)


def _is_modelled(situation: Situation) -> bool:
    small = situation.budget <= _MODELLED_BUDGET and situation.horizon is not None
    return small and 0 < _variables(situation) <= _MODELLED_VARIABLES


def _may_be_separable(situation: Situation) -> bool:
    """Tell whether nothing ties the variables together, and their whole ranges can be searched."""
    box = Coordinates.of(situation.problem.space)
    closed = (box.span >= box.upper - box.lower).all()
    return bool(closed) and not situation.constrained and len(box.span) <= _LARGEST_SWEEP


def _variables(situation: Situation) -> int:
    return int((Coordinates.of(situation.problem.space).span > 0).sum())


def _cma(situation: Situation, evaluations: int) -> Graph:
    """Return CMA-ES with restarts, with as many samples as leave it time to converge once."""
    n = max(_variables(situation), 1)
    # At least Hansen's default. CMA-ES converges in about 100 + 12 n generations.
    lam = max(4 + int(3 * math.log(n)), round(evaluations / (100 + 12 * n)))
    graph = cma_es(lam=situation.in_batches(lam), diagonal=n > _LARGEST_FULL)
    if situation.constrained:
        graph = with_augmented_lagrangian(graph)
    elif _is_modelled(situation) and situation.batch == 1:
        graph = with_surrogate(graph)
    return with_restarts(graph, max_restarts=None, give_up=not situation.problem.noisy)


def _de(situation: Situation, evaluations: int) -> Graph:
    """Return L-SHADE from random solutions, which those of the earlier stages would take over."""
    # L-SHADE starts from 18 n members. Fewer leave it 100 generations, under 20 their differences
    # are too few, and over 1,000 a generation is slow to pay off.
    mu = min(max(evaluations // 100, 20), 18 * _variables(situation) + 20, 1000)
    graph = de(mu=situation.in_batches(mu)).replace(
        "create", op.Create(count=Var("mu"), use_initial=False)
    )
    graph = graph.replace("shrink", op.ShrinkPopulation(batch=situation.batch))
    return with_augmented_lagrangian(graph) if situation.problem.equalities else graph
