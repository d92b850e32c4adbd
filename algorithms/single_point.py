"""The methods that keep one current point (Rudolph 2006). They differ in what they accept.

With several objectives, an archive of at most `archive_size` points (None: all) collects the
front, and a step starts from a random member of it with the probability `revisit`. With
`revisit=0` the search is the lecture's, which ends at one point of the front.
"""

from collections.abc import Mapping, Sequence

from opgraph import Graph, Loop, Operator, Var
from opgraph import operators as op
from opgraph.base.validation import check_integer, checked


def _skeleton(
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
        }
    )


def _archive(size: int | None) -> Operator:
    return op.Archive(size=None if size is None else check_integer("archive_size", size))


def _cooling(
    name: str,
    start: float | Sequence[float] | None,
    schedule: str | Sequence[str],
    cooling: float | Sequence[float] | None,
    logarithmic: bool = False,
) -> Operator:
    """Return the cooling node. Errors call `start` by the algorithm's `name` for it."""
    try:
        return op.Cooling(start=start, schedule=schedule, cooling=cooling, logarithmic=logarithmic)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("start must", f"{name} must")) from None


@checked
def one_plus_one_ea(
    *,
    mutation: Operator | None = None,
    strict: bool = False,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """The (1+1)-EA, which goes on from a child that is no worse, or with `strict` better."""
    acceptance = op.GreedyAcceptance(strict=strict)
    return _skeleton(mutation, acceptance, archive=_archive(archive_size), revisit=revisit)


@checked
def threshold_accepting(
    *,
    mutation: Operator | None = None,
    threshold: float | Sequence[float] | None = None,
    schedule: str | Sequence[str] = "geometric",
    cooling: float | Sequence[float] | None = None,
    rule: str = "worst",
    weights: Sequence[float] | None = None,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """Threshold accepting, which also goes on from a child that is worse by a falling `threshold`.

    By default that starts at a typical change of quality. `Cooling` explains `schedule` and
    `cooling`, and `ThresholdAcceptance` the `rule` and `weights` for several objectives.
    """
    return _skeleton(
        mutation,
        op.ThresholdAcceptance(rule=rule, weights=weights),
        cooling=_cooling("threshold", threshold, schedule, cooling),
        archive=_archive(archive_size),
        revisit=revisit,
    )


@checked
def simulated_annealing(
    *,
    mutation: Operator | None = None,
    temperature: float | Sequence[float] | None = None,
    schedule: str | Sequence[str] = "geometric",
    cooling: float | Sequence[float] | None = None,
    rule: str | Mapping[str, float] = "worst",
    weights: Sequence[float] | None = None,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """Simulated annealing, which goes on from a worse child ever less often as it cools.

    By default the `temperature` starts at a typical change of quality. `Cooling` explains `schedule`
    and `cooling`, and `AnnealingAcceptance` the `rule` and `weights` for several objectives.
    """
    return _skeleton(
        mutation,
        op.AnnealingAcceptance(rule=rule, weights=weights),
        cooling=_cooling("temperature", temperature, schedule, cooling, rule == "engrand"),
        archive=_archive(archive_size),
        revisit=revisit,
    )


@checked
def tabu_search(
    *, lam: int = 1000, move: str = "inversion", forbid: str = "moves", tenure: int | None = None
) -> Graph:
    """Tabu search on permutations or bits, which goes to the best allowed of up to `lam` neighbours.

    A neighbour differs in one bit, or by a `move`: "inversion", "swap" or "insertion". `forbid`
    makes recent "moves" or "solutions" tabu, for `tenure` steps; see `TabuAcceptance`.
    """
    return _skeleton(
        op.Neighborhood(count=Var("lam"), move=move),
        op.TabuAcceptance(forbid=forbid, tenure=tenure),
        lam=check_integer("lam", lam),
    )


@checked
def paes(*, mutation: Operator | None = None, archive_size: int = 100, depth: int = 5) -> Graph:
    """The (1+1)-PAES, which prefers the less crowded cell of a grid of 2**`depth` per objective."""
    size = check_integer("archive_size", archive_size)
    return _skeleton(mutation, op.GridAcceptance(size=size, depth=depth))
