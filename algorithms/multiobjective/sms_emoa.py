"""The S-metric selection EMOA (Beume 2006)."""

from typing import Any

from opgraph import Contract, Graph, Operator, Reference, Variation
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    sbx_variation,
    skeleton,
    survivors,
    uniform_mating,
)
from opgraph.toolkit import check_integer, checked


@checked
def sms_emoa(
    *,
    mu: int = 100,
    lam: int = 1,
    variant: int = 1,
    initial_size: int | None = None,
    reference_point: Any = None,
    normalize: bool = True,
    method: str = "exact",
    samples: int = 10_000,
    force: bool = False,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 15.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """SMS-EMOA (Beume 2006): steady state, by front and then by hypervolume contribution.

    `lam` children are evaluated at once, which lets workers help, and inserted one by one.
    `variant` is Beume's SMS 1 to 5; it and the measuring are described at `ContributionSelector`.
    The population begins with `initial_size` members, by default `mu`, and then holds at most `mu`.
    Beume has that setting for SMS 4 and 5, and warns that a small one loses diversity.

    As in her appendix B, SBX crosses every variable, where that of `nsga2` crosses half.
    """
    selector = op.ContributionSelector(
        members="population",
        variant=variant,
        reference_point=reference_point,
        normalize=normalize,
        method=method,
        samples=samples,
        force=force,
        **survivors(mu),
    )
    graph = skeleton(
        mu,
        lam,
        mating=uniform_mating(),
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta, rate=1.0),
        survival={"select_survivors": selector},
    )
    if initial_size is not None:
        graph = graph.replace(
            "create", op.Create(count=check_integer("initial_size", initial_size))
        )
    if variant == 5:
        refill = op.Assign(values={"population_full": False})
        graph = graph.with_contract(Contract(steady={}, renew=refill))
    # One child's run of bad luck says little, so it does not end an offspring selection.
    patient = {"parents": Reference(compare=op.DominanceComparator(), at_limit="continue")}
    return graph.with_variation(Variation(references=patient, keep="lam", batch=None))
