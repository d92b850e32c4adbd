"""What `auto` chooses under one objective for any space but real vectors and routes.

It is a sequence of those stages that the space and the budget allow:

1. On a small budget `turbo`, with choices twice, since other options may have another optimum.
2. The main search: `de` if a fifth of the variables are numbers, and `cma_es` for over 100 numbers
   alone; `simulated_annealing` for a permutation; else an `es` with crossover and plus selection.
3. After either, `quasi_newton` on the reals, and then on those of the best one's discrete neighbours.
4. Restarts, for what is left and for any extension.

A space that is small enough to exhaust gets a single algorithm, which repeats no solution.
"""

import math

from opgraph import Graph, Operator, Stop, Var
from opgraph import operators as op
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.combinators.sequence import in_sequence
from opgraph.algorithms.combinators.splices.constrained import with_augmented_lagrangian
from opgraph.algorithms.combinators.splices.local_search import with_local_search
from opgraph.algorithms.combinators.splices.restarts import with_restarts
from opgraph.algorithms.evolutionary.cma import cma_es
from opgraph.algorithms.evolutionary.de import de
from opgraph.algorithms.evolutionary.es import es
from opgraph.algorithms.gradient.quasi_newton import quasi_newton
from opgraph.algorithms.model_based.turbo import turbo
from opgraph.algorithms.single_point import one_plus_one_ea, simulated_annealing
from opgraph.toolkit import Coordinates

#: A model's milliseconds are spent up to this budget, and up to so many variables.
_MODEL_BUDGET, _MODEL_VARIABLES = 2000, 64
#: Up to this budget, the model alone can search a small or a noisy space.
_ALL_BY_MODEL = 300
#: `AvoidRepeats` can list a space of so many solutions.
_EXHAUSTIBLE = 2**16
#: So few solutions can be exhausted by extending any run, so they are treated alike.
_TINY = 4096
#: A search that will see an eighth of its space would mostly propose repeats.
_SEEN_SHARE = 8
#: Beyond so many numbers, differential evolution needs far more evaluations than CMA-ES.
_LARGEST_DE = 100
#: Beyond so many, a full covariance matrix is rarely learnt before the integers freeze.
_LARGEST_FULL = 200
#: Annealing beats a population once it can try each move about so often while it cools.
_ANNEALING_SWEEPS = 40


def choose(situation: Situation) -> Graph:
    """Return the graph."""
    plan = _Plan(situation)
    if situation.problem.noisy:
        return plan.under_noise()
    if plan.size <= min(_EXHAUSTIBLE, max(_SEEN_SHARE * situation.budget, _TINY)):
        return plan.exhaustive()
    return plan.in_stages()


class _Plan:
    """The facts that the rules go by, and the algorithms that they choose among."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.budget, self.batch = situation, situation.budget, situation.batch
        space = situation.problem.space
        axes = Coordinates.of(space)
        free, real = axes.span > 0, axes.kinds == "real"
        self.kinds, self.size = set(axes.kinds), axes.solution_count
        self.n, self.reals = max(int(free.sum()), 1), int((free & real).sum())
        # Differences say little about a variable with a handful of values, and the crossover of
        # differential evolution carries the others along only if a fifth are finer than that.
        fine = int((free & axes.ordered & (real | (axes.span > 4))).sum())
        self.fits_de = not self.kinds & {"permutation", "own"} and 5 * fine >= self.n
        self.fits_cma = self.fits_de and "choice" not in self.kinds
        small = (situation.horizon or math.inf) <= _MODEL_BUDGET and self.n <= _MODEL_VARIABLES
        self.fits_model = small and "own" not in self.kinds
        #: About how many neighbours a solution has: a permutation has of the order of n * n, and
        #: a real or an unknown entry counts as ten, for its several sizes of step.
        self.moves = self.n + int((axes.kinds == "permutation").sum()) ** 2 // 4
        self.moves += 10 * (self.reals + int((axes.kinds == "own").sum()))

    def under_noise(self) -> Graph:
        """Keep no lucky draw for ever, unless the budget is too small for anything else."""
        if self.fits_model and self.budget <= _ALL_BY_MODEL:
            return turbo(lam=self.batch, tolerance=0.0)
        # About 100 generations, of enough children to average noise out. A quarter are parents.
        lam = self.situation.in_batches(min(max(self.budget // 100, 16), 200))
        if self.fits_cma:
            return with_restarts(self._cma(lam), max_restarts=None)
        return self._ranked(self._breeding(lam // 4, lam, plus=False))

    def exhaustive(self) -> Graph:
        """Go on until every solution has been evaluated."""
        if self.fits_model and self.budget <= min(self.size - 1, _ALL_BY_MODEL):
            graph = self._once(turbo(lam=self.batch, tolerance=0.0))
        else:
            # Repeats are moved on anyway, so a small population loses no diversity for good.
            graph = self._genetic(min(max(self.budget // 50, 8), 64))
        first = op.AvoidRepeats(on="population")
        return graph.insert_before("evaluate_initial", first, name="avoid_first_repeats")

    def in_stages(self) -> Graph:
        """Follow the module's list."""
        stages: list[tuple[Graph, int]] = []
        polish = self._polish()
        if self.fits_model:
            # Several children per fit save time, but beyond 4 they learn too little from each other.
            # The model gets what a trust region takes to converge: 12 per variable, or 25 fits.
            lam = self.situation.in_batches(min(math.ceil(self.budget / 250), 4))
            model, evaluations = self._once(turbo(lam=lam)), max(200, 12 * self.n, 25 * lam)
            stages.append((model, evaluations))
            # A second, shorter start may find other options, if both leave half of the budget.
            if polish and "choice" in self.kinds and self.budget >= 4 * evaluations:
                stages += [polish[0], (_afresh(model), 4 * evaluations // 5)]
            stages += polish
        begin = sum(evaluations for _, evaluations in stages)
        end = self.budget - sum(evaluations for _, evaluations in polish)
        if (self.fits_cma and not stages) or self.kinds == {"permutation"}:
            end -= self.budget // 6  # Here the restarts go on where the main search is weak.
        if end > begin:
            stages += [
                (self._main(begin, end, afresh=begin > 0 and len(polish) > 1), end - begin),
                *polish,
            ]
        limited = ((graph, Stop(evaluations=evaluations)) for graph, evaluations in stages)
        return in_sequence(*limited, with_restarts(self._restarting(), max_restarts=None))

    def _polish(self) -> list[tuple[Graph, int]]:
        """Its steps cost about a millisecond each, so they are few.

        It gets a tenth of the budget, or a fifth where batches make steps dear, and at most 100
        steps. Under 3 it would gain nothing. Each neighbour's reals get 3 steps, enough to see
        whether it is better, and a short descent ends on the best of them.
        """
        step = self.situation.in_batches(self.reals) + max(self.batch, 2)
        evaluations = min(self.budget // (10 if self.batch == 1 else 5), 100 * step)
        if not self.reals or evaluations < 3 * step:
            return []
        descent = quasi_newton(batch=self.batch)
        if self.batch > 1 or self.reals == self.n:
            return [(descent, evaluations)]
        hop = one_plus_one_ea(mutation=op.NeighborMutation(reals=False))
        hopping = with_local_search(hop, descent, steps=3, share=1.0)
        hops = min(evaluations, 50 * step)
        return [(descent, evaluations), (hopping, hops), (descent, evaluations // 3)]

    def _main(self, begin: int, end: int, *, afresh: bool) -> Graph:
        """Return the search for the run's evaluations from `begin` to `end`."""
        evaluations = end - begin
        if self.fits_cma and self.n > _LARGEST_DE:
            return with_restarts(self._cma(), max_restarts=None)
        if self.kinds == {"permutation"} and evaluations >= _ANNEALING_SWEEPS * self.moves:
            return self._annealing(evaluations)
        if self.fits_de:
            # As for reals, but whole numbers converge in fewer generations.
            mu = min(max(evaluations // 80, 20), 18 * self.n, 1000)
            graph = self._until_stuck(self._de(mu, shrink=True))
            graph = graph.insert_after(
                "parameters", op.Assign(values={"horizon": end}), name="plan"
            )
        else:
            # Each member can try its neighbours about four times.
            mu = min(max(evaluations // (4 * self.moves), 2), 1000)
            graph = self._until_stuck(self._genetic(mu))
        return _afresh(graph) if afresh else graph

    def _restarting(self) -> Graph:
        """It starts with the smallest useful population, which each restart doubles."""
        if self.fits_cma:
            return self._cma()
        return self._until_stuck(self._de(20, shrink=False) if self.fits_de else self._genetic(4))

    def _until_stuck(self, graph: Graph) -> Graph:
        """The best of an elitist population may rest for long while the others improve.

        So it waits until each move and each member has had about ten children, and 30 generations more.
        """
        sizes = graph["parameters"].values  # type: ignore[union-attr]
        patience = 30 + 10 * (self.moves + sizes["mu"]) // sizes.get("lam", sizes["mu"])
        return graph.insert_after("analyze", op.StopOnStagnation(plateau=10**9, patience=patience))

    def _de(self, mu: int, *, shrink: bool) -> Graph:
        graph = de(mu=self.situation.in_batches(mu), shrink=shrink)
        graph = graph.replace("mutate", op.DifferentialMutation(ordinal=True))
        if shrink:
            graph = graph.replace("shrink", op.ShrinkPopulation(batch=self.batch))
        if self.reals and self.fits_model:
            # Where the model's results crowd on a bound, a trial can equal a member.
            members = op.AvoidRepeats(on="population")
            graph = graph.insert_before("evaluate_initial", members, name="note_members")
            graph = graph.insert_before("evaluate", op.AvoidRepeats(on="offspring"))
        return self._ranked(self._once(graph))

    def _cma(self, lam: int | None = None) -> Graph:
        if self.batch > 1:
            lam = self.situation.in_batches(lam or 4 + int(3 * math.log(self.n)))
        graph = cma_es(lam=lam, diagonal=self.n > _LARGEST_FULL)
        return with_augmented_lagrangian(graph) if self.situation.constrained else graph

    def _genetic(self, mu: int) -> Graph:
        """Few children at a time use each gain soonest, and more cost less time per evaluation."""
        lam = self.situation.in_batches(min(max(self.budget // 100, 4), 32))
        graph = self._breeding(mu, lam, plus=True)
        if self.batch > 1:
            graph = graph.replace("create", op.Create(count=self.situation.in_batches(mu)))
        return self._ranked(self._once(graph))

    def _breeding(self, mu: int, lam: int, *, plus: bool) -> Graph:
        """Few children need to mutate where noise selects weakly, or where repeats are moved on."""
        crossover: Operator = op.DefaultCrossover(permutation=op.PartiallyMatchedCrossover())
        share = 1.0 if plus and self.reals else 0.3
        if "own" in self.kinds and plus:
            share = 1.0
        if not self.situation.can_cross:
            crossover = op.Clone()
        mutation = op.NeighborMutation(probability=share)
        graph = es(mu=mu, lam=lam, plus=plus, crossover=crossover, mutation=mutation)
        return graph.remove("create_step_sizes")

    def _annealing(self, evaluations: int) -> Graph:
        """Let the best of a batch of neighbours be each step's candidate.

        16 spread the cost of a generation. It cools to 3%, where hardly a worse step is still taken.
        """
        lam = self.situation.in_batches(16)
        graph = simulated_annealing(cooling=0.03 ** (lam / evaluations))
        copies = op.RandomSelector(count=lam, on="parents", into="offspring")
        best = op.BestSelector(count=1, on="offspring", into="offspring")
        graph = graph.replace("recombine", copies).insert_before("cool", best)
        return self._ranked(self._once(graph))

    def _once(self, graph: Graph) -> Graph:
        """Let it evaluate no solution twice, unless reals see to that."""
        if self.reals:
            return graph
        return graph.insert_before("evaluate", op.AvoidRepeats(on="offspring"))

    def _ranked(self, graph: Graph) -> Graph:
        """Deb's rule does for a population, except on equalities."""
        return with_augmented_lagrangian(graph) if self.situation.problem.equalities else graph


def _afresh(graph: Graph) -> Graph:
    """Let a stage do without what has been found, and polished, before it."""
    return graph.replace("create", op.Create(count=Var("mu"), use_initial=False))
