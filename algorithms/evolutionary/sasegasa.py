"""SASEGASA: villages under offspring selection that merge (Affenzeller and Wagner 2004)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.combinators.islands import with_islands
from opgraph.algorithms.evolutionary.ga import os_ga
from opgraph.toolkit import check_integer, check_number, checked


@checked
def sasegasa(
    *,
    villages: int = 5,
    mu: int = 50,
    elites: int = 1,
    selector: Operator | None = None,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    success_ratio: float = 0.8,
    first_factor: float = 0.0,
    last_factor: float = 1.0,
    max_pressure: float = 30.0,
) -> Graph:
    """SASEGASA: `villages` of `mu` evolve apart as in `os_ga`, and merge as they converge.

    A village rests at `max_pressure`. When all do, their members are dealt out to one village
    fewer, and the comparison factor takes a step from `first_factor` to `last_factor`. The run ends
    when the last village has converged. Parents are by default chosen at random.
    """
    villages = check_integer("villages", villages)
    village = os_ga(
        mu=mu,
        elites=elites,
        selector=selector or op.RandomSelector(),
        crossover=crossover,
        mutation=mutation,
        success_ratio=success_ratio,
        max_pressure=max_pressure,
    )
    rise = op.Schedule(
        name="comparison_factor",
        start=check_number("first_factor", first_factor, 0.0, 1.0),
        end=check_number("last_factor", last_factor, 0.0, 1.0),
        by="merges",
        until=max(villages - 1, 1),
    )
    return (
        with_islands(village, islands=villages)
        .remove("migrate")
        .insert_before("islands", op.Assign(values={"merges": 0}), name="no_merges")
        .insert_before("each_island", rise, name="raise_factor")
        .insert_after("gather", op.MergeIslands(sizes=("mu", "places")), name="merge_villages")
    )
