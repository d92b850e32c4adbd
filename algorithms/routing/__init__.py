"""Algorithms for tours and routes, on problems that offer `toolkit.Distances`.

Their operators price moves from the distances, which costs no evaluation. An evaluation is paid for
each solution that they hand back, and only that gives it a quality.
"""

from opgraph import Branch, Contract, Graph, Loop, Operator, Var
from opgraph import operators as op
from opgraph.toolkit import check_integer, check_number, checked


@checked
def iterated_local_search(*, kicks: int = 100, lam: int = 1) -> Graph:
    """Disturbs the best tour or routes so far and mends them, `kicks` times for each evaluation.

    A tour starts from greedy edges, and gets double bridges and 3-opt. Routes start from savings, are
    partly ruined and recreated, and then searched. `lam` solutions along the way are evaluated
    together. It is the quickest to a good answer, and the choice beyond some thousand cities.
    """
    kicks = check_integer("kicks", kicks)
    steps: dict[str, Operator] = {
        "kick": op.ByRouting(
            tour=op.ThreeOpt(kicks=kicks), routes=op.RuinAndRecreate(rounds=kicks), on="walker"
        ),
        "search_routes": op.ByRouting(tour=op.Skip(), routes=op.RouteSearch(), on="walker"),
    }
    start = op.ByRouting(tour=op.GreedyEdges(count=1), routes=op.Savings(count=1))
    return _walk({"create": start}, {"select_parents": _from_best()}, steps, lam)


@checked
def ruin_and_recreate(
    *, rounds: int = 200, temperature: float = 1.0, cycle: int = 50, lam: int = 1
) -> Graph:
    """Simulated annealing for vehicle routing, with `rounds` of `RuinAndRecreate` per evaluation.

    It starts from savings, and cools from `temperature` to a hundredth of it in `cycle` evaluations.
    Then it starts again from the best routes so far, each time for twice as long. `lam` solutions
    along the way are evaluated together.
    """
    temperature = check_number("temperature", temperature, 0.0, above=True)
    cool = op.CoolInCycles(
        start=temperature, end=temperature / 100, length=check_integer("cycle", cycle)
    )
    ruin = op.RuinAndRecreate(rounds=rounds, temperature=Var("temperature"), on="walker")
    return _walk(
        {"first_cycle": op.Assign(values={"cycle": None}), "create": op.Savings(count=1)},
        {"cool": cool, "select_parents": Branch("reheated", _from_best())},
        {"ruin": ruin},
        lam,
    )


@checked
def eax_ga(*, mu: int = 100, lam: int = 8, trials: int = 20, patience: int = 10) -> Graph:
    """The genetic algorithm with edge assembly crossover for tours (Nagata and Kobayashi 2013).

    The first generations take `mu` nearest-neighbour tours through 3-opt, `lam` at a time. After that
    each member competes with its own child, the best of `trials`. The run ends when the population
    has not improved for `patience` generations: `with_restarts` goes on with a larger one.
    """
    mu, lam = check_integer("mu", mu, 2), check_integer("lam", lam)
    descend = {
        "copy_members": op.Copy(source="population", into="offspring"),
        "choose_slots": op.ChooseSlots(count=lam, on="offspring"),
        "three_opt": op.ThreeOpt(on="offspring"),
        "count_descents": op.Count(name="descents", by=lam),
    }
    cross = {
        "select_parents": op.RingSelector(group=2, on="population"),
        "recombine": op.EdgeAssemblyCrossover(trials=trials),
    }
    descended = op.Compare(left=Var("descents"), relation=">=", right=Var("mu"))
    stagnation = op.StopOnStagnation(plateau=10**9, patience=patience, on="population")
    generation = {
        "breed": Branch(descended, cross, descend),
        "evaluate": op.Evaluate(on="offspring"),
        "select_survivors": op.SlotSelector(on="offspring"),
        "analyze": op.QualityAnalyzer(on="population"),
        "watch": Branch(descended, {"stop_on_stagnation": stagnation}),
    }
    return Graph(
        {
            "parameters": op.Assign(values={"mu": mu}),
            "no_descents": op.Assign(values={"descents": 0, "next_slot": 0}),
            "create": op.NearestNeighborTours(count=Var("mu")),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        contract=Contract(sizes=("mu",), admit=op.SettleImmigrants()),
    )


def _from_best() -> Operator:
    return op.Clone(on="population", into="walker")


def _walk(
    set_up: dict[str, Operator],
    begin: dict[str, Operator | Branch],
    steps: dict[str, Operator],
    lam: int,
) -> Graph:
    """The `steps` move one `walker`, whose stations are the children. `population` is the best."""
    generation: dict[str, Operator | Branch | Loop] = {**begin, **steps}
    generation["first_child"] = op.Clone(on="walker", into="offspring")
    if (lam := check_integer("lam", lam)) > 1:
        further = op.Merge(sources=("offspring", "walker"), into="offspring")
        generation["walk_on"] = Loop({**steps, "next_child": further}, times=lam - 1)
    generation["evaluate"] = op.Evaluate(on="offspring")
    generation["select_survivors"] = op.SlotSelector(on="offspring")
    generation["analyze"] = op.QualityAnalyzer(on="population")
    return Graph(
        {
            "parameters": op.Assign(values={"mu": 1}),
            **set_up,
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        contract=Contract(sizes=()),
    )
