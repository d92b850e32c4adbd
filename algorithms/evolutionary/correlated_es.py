"""Schwefel's MSC-ES, with correlated mutations (Teufl 2014, section 2.2.3)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.evolutionary.es import es
from opgraph.toolkit import check_number, checked


@checked
def msc_es(
    *,
    mu: int = 15,
    rho: int | None = None,
    lam: int = 100,
    plus: bool = False,
    crossover: Operator | None = None,
    sigma_limit: float = 0.1,
    angle_rate: float = 0.0873,
) -> Graph:
    """`es` on real vectors with correlated mutations: each individual also adapts rotation angles.

    There are n (n - 1) / 2 of them, which mutate by `angle_rate`, so it suits few variables.
    """
    limit = check_number("sigma_limit", sigma_limit, 0.0, above=True)
    mutation = op.CorrelatedMutation(limit=limit, angle_rate=angle_rate)
    graph = es(
        mu=mu,
        rho=rho,
        lam=lam,
        plus=plus,
        crossover=crossover,
        mutation=mutation,
        sigma_limit=limit,
    )
    return graph.insert_after("create_step_sizes", op.CreateAngles(), name="create_angles")
