"""The generational genetic algorithm (Teufl 2014, sections 2.2 and 2.3.3), and OS-GA."""

from opgraph import Branch, Contract, Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.algorithms.combinators.splices.offspring_selection import (
    DEFAULT,
    with_offspring_selection,
)
from opgraph.toolkit import check_integer, checked


@checked
def ga(
    *,
    mu: int = 100,
    lam: int | None = None,
    elites: int = 1,
    selector: Operator | None = None,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
) -> Graph:
    """A genetic algorithm whose `mu` individuals give way to their children, but for the `elites`.

    A `lam` above `mu - elites` makes a virtual population: that many children, of which only the
    best survive. The `selector` of parents is by default a tournament of three.
    """
    mu, elites = check_integer("mu", mu), check_integer("elites", elites, 0)
    places = mu - elites
    if places < 1:
        raise ValueError(
            f"elites={elites} leaves no place for a child among mu={mu}. Lower elites."
        )
    lam = places if lam is None else check_integer("lam", lam)
    if lam < places:
        raise ValueError(
            f"lam={lam} children cannot fill the {places} places beside the elites. Raise lam, or "
            f"keep more parents with elites={mu - lam}."
        )
    selector = selector or op.TournamentSelector(size=3)
    if not isinstance(selector, Operator):
        raise TypeError(
            f"selector must be an operator such as LinearRankSelector(), not {selector!r}."
        )
    pairs = op.RandomSelector(count=Var("lam"), group=2, on="population")

    generation: dict[str, Operator] = {
        "select_parents": selector.replacing(pairs),
        "recombine": crossover or op.DefaultCrossover(real=op.SimulatedBinaryCrossover(eta=2.0)),
        "mutate": mutation or _mutation(),
        "evaluate": op.Evaluate(on="offspring"),
        "select_elites": op.BestSelector(count=elites or None, on="population", into="elite"),
        "select_survivors": op.BestSelector(count=Var("places"), on="offspring", into="population"),
        "add_elites": op.Merge(sources=("population", "elite"), into="population"),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    if not elites:
        del generation["select_elites"], generation["add_elites"]
    return Graph(
        {
            "parameters": op.Assign(values={"mu": mu, "lam": lam}),
            "count_places": op.Assign(values={"places": Var("mu")}),  # A restart may raise mu.
            "reserve_elites": op.Count(name="places", by=-elites),
            "create": op.Create(count=Var("mu")),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        variation=Variation(
            references={"parents": Reference(compare=op.ParentComparator())}, keep="places"
        ),
        contract=_contract(elites),
    )


def _contract(elites: int) -> Contract:
    """A child that arrives alone replaces the worst member, unless it is worse: a steady state."""
    worst_leaves = {
        "add_parents": op.Merge(sources=("offspring", "population"), into="offspring"),
        "keep_best": op.BestSelector(count=Var("mu"), on="offspring", into="population"),
    }
    unused = dict.fromkeys(("select_elites", "add_elites") if elites else ())
    too_few = op.Compare(left=Var("lam"), relation="<", right=Var("places"))
    return Contract(
        renew=Branch(too_few, op.Assign(values={"lam": Var("places")})),
        steady={**unused, "select_survivors": Graph(worst_leaves)},
    )


def _mutation() -> Operator:
    """Most children stay as the crossover made them, since a tournament cannot undo more damage."""
    return op.DefaultMutation(
        real=op.PolynomialMutation(probability=0.3),
        integer=op.IntegerStepMutation(probability=0.3),
        binary=op.BitFlipMutation(probability=0.3),
        permutation=op.RearrangeMutation(probability=0.3),
    )


@checked
def os_ga(
    *,
    mu: int = 100,
    lam: int | None = None,
    elites: int = 1,
    selector: Operator | None = None,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    success_ratio: float | None = None,
    comparison_factor: float = 0.5,
    batch_size: int | None = None,
    max_pressure: float | None = DEFAULT,
    at_limit: str | None = None,
    reference: str | None = None,
) -> Graph:
    """The genetic algorithm with offspring selection; `lam` has no effect."""
    graph = ga(
        mu=mu, lam=lam, elites=elites, selector=selector, crossover=crossover, mutation=mutation
    )
    return with_offspring_selection(
        graph,
        success_ratio=success_ratio,
        comparison_factor=comparison_factor,
        batch_size=batch_size,
        max_pressure=max_pressure,
        at_limit=at_limit,
        reference=reference,
    )
