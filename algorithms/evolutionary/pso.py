"""Particle swarm optimisation (Kennedy and Eberhart 1995), with Trelea's (2003) first setting."""

from opgraph import Contract, Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.toolkit import check_integer, checked


@checked
def pso(
    *,
    mu: int = 30,
    neighborhood: str = "global",
    inertia: float = 0.6,
    cognitive: float = 1.7,
    social: float = 1.7,
    scouts: int = 3,
) -> Graph:
    """A swarm of `mu` particles, each attracted by its personal best and by its leader's.

    The leader is the best of all, or with `neighborhood="ring"` of a particle and its two
    neighbours, which is slower and more thorough. In each generation `scouts` particles instead try
    their leader's best with one variable changed (elitist learning); 0 gives the classic algorithm.
    """
    generation: dict[str, Operator] = {
        "select_parents": op.Copy(source="population", into="offspring"),
        "choose_leaders": op.ChooseLeaders(neighborhood=neighborhood),
        "mutate": op.MoveParticles(inertia=inertia, cognitive=cognitive, social=social),
        "scout": op.ElitistLearning(count=check_integer("scouts", scouts, 0)),
        "evaluate": op.Evaluate(on="offspring"),
        "land": op.UpdatePositions(on="offspring"),
        "select_survivors": op.SlotSelector(on="offspring"),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    if not scouts:
        del generation["scout"]
    successful = Reference(
        compare=op.SlotComparator(), success_ratio=0.2, max_pressure=5.0, at_limit="continue"
    )
    return Graph(
        {
            "parameters": op.Assign(values={"mu": check_integer("mu", mu, 2)}),
            "create": op.Create(count=Var("mu")),
            "evaluate_initial": op.Evaluate(on="population"),
            "create_velocities": op.CreateVelocities(on="population"),
            "generations": Loop(generation),
        },
        variation=Variation(references={"slot": successful}),
        contract=Contract(slots=True, sizes=("mu",), steady={}),
    )
