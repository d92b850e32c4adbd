"""A global search for a sum of functions of one variable each."""

from opgraph import Contract, Graph, Loop
from opgraph import operators as op
from opgraph.toolkit import checked


@checked
def separable_search(*, batch: int = 1) -> Graph:
    """Searches each real variable's whole range on its own, while the variables do not interact.

    A generation moves each variable once, and then joins the moves that gained. So a sum of rugged
    functions of one variable each takes some hundred evaluations per variable. The search ends as
    soon as the changes do not add up, for most objectives after n + 2 evaluations. That makes it a
    cheap first stage. An open range is searched as far as the start suggests.

    With `batch`, random solutions fill each evaluation up to a multiple of that many.
    """
    generation = {
        "probe_axes": op.SampleAxes(batch=batch),
        "evaluate_probes": op.Evaluate(on="probes"),
        "join_axes": op.JoinAxes(batch=batch),
        "evaluate_trial": op.Evaluate(on="trial"),
        "judge_axes": op.CheckSeparability(),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    return Graph(
        {
            "forget": op.Assign(values={"axes": None}),
            "create": op.CreateStart(count=1),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        contract=Contract(sizes=()),
    )
