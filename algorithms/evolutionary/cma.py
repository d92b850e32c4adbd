"""CMA-ES (Hansen 2016), and OS-CMA-ES (Teufl 2014, algorithm 3.2)."""

from collections.abc import Sequence

from opgraph import Graph, Loop, Reference, Var, Variation
from opgraph import operators as op
from opgraph.algorithms.combinators.splices.offspring_selection import (
    DEFAULT,
    with_offspring_selection,
)
from opgraph.toolkit import check_choice, check_integer, checked

#: The margin and the redraws of each way to handle bounds.
_BOUNDARIES = {"hold": (0.0, 4), "fold": (0.05, 0), "resample": (0.0, 100)}


@checked
def cma_es(
    *,
    lam: int | None = None,
    sigma: float | Sequence[float] | None = None,
    weights: str = "log",
    active: bool = True,
    diagonal: bool = False,
    boundary: str = "hold",
    step_size: str = "auto",
) -> Graph:
    """The evolution strategy with covariance matrix adaptation, for real vectors.

    It draws `lam` samples, by default 4 + 3 ln n, and recombines the better half with "log",
    "linear" or "equal" `weights`. With `active` it also learns from the worse half. `sigma` is the
    first standard deviation in the variables' own units, by default a quarter of each range.
    `diagonal` learns no correlations, in linear time and memory.

    `boundary="hold"` moves samples onto the bounds, and holds a variable there once the mean has
    arrived, until a sample that leaves is selected. With "fold", samples are unchanged in the inner
    90% of each range, bent towards the bound near it and mirrored beyond it, so `mean` may lie 5%
    outside. With "resample" they are drawn again up to 100 times and then clipped.

    `step_size` names the rule that adapts sigma: "cumulative", or "two-point", which corrects a
    poor sigma sooner among many variables. "auto" takes that from 100 variables on.
    """
    lam = None if lam is None else check_integer("lam", lam, 2)
    hold = check_choice("boundary", boundary, tuple(_BOUNDARIES)) == "hold"
    margin, redraws = _BOUNDARIES[boundary]
    rule = check_choice("step_size", step_size, ("auto", "cumulative", "two-point"))
    generation = {
        "select_parents": op.BestSelector(count=Var("lam"), on="population"),
        "measure_steps": op.MeasureSteps(hold=hold, on="parents"),
        "recombine": op.UpdateMean(on="parents"),
        "update_paths": op.UpdatePaths(on="parents"),
        "update_covariance": op.UpdateCovariance(on="parents"),
        "update_sigma": op.UpdateSigma(rule=rule),
        "decompose": op.DecomposeCovariance(),
        "mutate": op.SampleDistribution(redraws=redraws, hold=hold, pair=rule != "cumulative"),
        "evaluate": op.Evaluate(on="offspring"),
        "select_survivors": op.BestSelector(count=Var("lam"), on="offspring", into="population"),
        "analyze": op.QualityAnalyzer(on="population"),
        "analyze_sigma": op.VariableAnalyzer(name="sigma"),
        "stop_on_stagnation": op.StopOnStagnation(on="population"),
        "stop_on_collapse": op.StopOnCollapse(),
    }
    return Graph(
        {
            "parameters": op.Assign(values={"lam": lam}),
            "create_distribution": op.CreateDistribution(
                sigma=sigma,  # type: ignore[arg-type]
                diagonal=diagonal,
                margin=margin,
            ),
            "derive_constants": op.DeriveCmaConstants(weights=weights, active=active),
            "create": op.SampleDistribution(
                redraws=redraws, hold=hold, use_initial=True, into="population"
            ),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        variation=_variation(),
    )


def _variation() -> Variation:
    mean = Reference(
        prepare=Graph(
            {"create_center": op.CreateCenter(), "evaluate_mean": op.Evaluate(on="center")}
        ),
        compare=op.MedianComparator(rivals="center"),
        success_ratio=0.2,
        advice="Samples rarely beat their own mean, so CMA-ES stalls: pass reference='median'.",
    )
    median = Reference(
        compare=op.MedianComparator(), success_ratio=0.2, max_pressure=5.0, at_limit="continue"
    )
    references = {"mean": mean, "median": median}
    return Variation(references=references, first="mutate", count="samples", keep="lam", batch=None)


@checked
def os_cma_es(
    *,
    lam: int | None = None,
    sigma: float | Sequence[float] | None = None,
    weights: str = "log",
    active: bool = True,
    diagonal: bool = False,
    boundary: str = "hold",
    step_size: str = "auto",
    success_ratio: float | None = None,
    comparison_factor: float = 0.5,
    batch_size: int | None = None,
    max_pressure: float | None = DEFAULT,
    at_limit: str | None = None,
    reference: str | None = None,
) -> Graph:
    """CMA-ES with offspring selection.

    With `reference="mean"`, the thesis's algorithm, a sample must beat the distribution's mean.
    That stalls within a few generations. With "median" it must beat the median of the previous
    generation, and at a selection pressure of 5 the distribution adapts anyway. `success_ratio` is
    0.2 by default.
    """
    graph = cma_es(
        lam=lam,
        sigma=sigma,
        weights=weights,
        active=active,
        diagonal=diagonal,
        boundary=boundary,
        step_size=step_size,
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
