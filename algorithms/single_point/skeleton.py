"""The graph and the parts that the single-point methods share."""

from collections.abc import Sequence
from typing import Literal

from opgraph import Contract, Graph, Loop, Operator
from opgraph import operators as op
from opgraph.toolkit import check_integer


def skeleton(
    mutation: Operator | None,
    acceptance: Operator,
    *,
    cooling: Operator | None = None,
    archive: Operator | None = None,
    revisit: float = 0.0,
    lam: int = 1,
) -> Graph:
    step = {
        "select_parents": op.CurrentPoint(revisit=revisit, on="population"),
        "recombine": op.Clone(),
        # On real vectors: about one variable at a time, by a step of any scale up to half the range.
        "mutate": mutation
        or op.DefaultMutation(real=op.NormalMutation(sigma=0.5, decades=4, rate=None)),
        "evaluate": op.Evaluate(on="offspring"),
        "update_archive": archive and op.ByObjectives(several=archive, on="offspring"),
        "cool": cooling,
        "select_survivors": acceptance,
        "analyze": op.ByObjectives(
            one=op.QualityAnalyzer(on="population"), several=op.FrontAnalyzer(on="archive")
        ),
    }
    return Graph(
        {
            "parameters": op.Assign(values={"mu": 1, "lam": lam}),
            **({"heat": op.Assign(values={"cooling_steps": 0})} if cooling else {}),
            "create": op.Create(count=1),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop({name: node for name, node in step.items() if node is not None}),
        },
        contract=Contract(sizes=()),
    )


def archive_node(size: int | None) -> Operator:
    return op.Archive(size=None if size is None else check_integer("archive_size", size))


def cooling_node(
    name: str,
    start: float | Sequence[float] | None,
    schedule: str | Sequence[str],
    cooling: float | Sequence[float] | Literal["horizon"] | None,
    logarithmic: bool = False,
) -> Operator:
    """Return the cooling node. Errors call `start` by the algorithm's `name` for it."""
    try:
        return op.Cooling(start=start, schedule=schedule, cooling=cooling, logarithmic=logarithmic)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("start must", f"{name} must")) from None
