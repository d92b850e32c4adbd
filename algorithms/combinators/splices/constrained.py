"""The augmented Lagrangian and epsilon-level ranking, as splices into any graph.

Both splices fit any graph and any number of objectives, before or after other splices. Each island,
stage and start adapts on its own, and a local search keeps Deb's rule. Constraints are measured by
their spread in the first population, so their units do not matter. The Lagrangian's linear penalty
learns the multiplier, so the optimum needs no steep wall around it.

Within a generation, `quality` and `violation` hold what is ranked by, and `raw_quality` the true
quality. From `analyze` to the next generation they are true, so results, histories, archives,
callbacks and migrants never see a penalty. Insert an `Archive` before you apply the splice. In the
last fifth of the budget Deb's rule returns, so that the run ends on feasible solutions. With one
objective that happens only if none has turned up yet.

A run warns of a plain graph under equalities. It does not if a node is a `ConstraintRanking`, reads
`equalities` or sets `follows_equalities`, nor under a tolerance above 0.1, which makes an equality
a band.
"""

import attrs

from opgraph import Evaluate, Graph, GraphError, Operator, Submit
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import anatomy, first_report, holds, inside, writes
from opgraph.toolkit import check_flag, checked

#: The populations that a generation may compare its children with.
_RIVALS = ("population", "immigrants", "aspiration")


@checked
def with_augmented_lagrangian(graph: Graph, *, damping: float = 5.0, project: bool = True) -> Graph:
    """Rank by the quality plus a penalty that adapts, so that the search may cross the constraints.

    This is the first choice under equalities. `AugmentedLagrangian` explains `damping`. With
    `project`, children are moved onto the equalities before they are evaluated. Results, the
    history and callbacks see the true qualities and violations.
    """
    return _ranked_by(graph, op.AugmentedLagrangian(damping=damping), project)


@checked
def with_epsilon_level(
    graph: Graph, *, shrink: float = 0.93, share: float = 0.5, project: bool = True
) -> Graph:
    """Count small violations as none, up to a level that falls as the population follows it.

    The qualities stay as they are. `EpsilonLevel` explains `shrink` and `share`.
    With `project`, children are moved onto the equalities before they are evaluated. Results, the
    history and callbacks see the true qualities and violations.
    """
    return _ranked_by(graph, op.EpsilonLevel(shrink=shrink, share=share), project)


def _ranked_by(graph: Graph, ranking: op.ConstraintRanking, project: bool) -> Graph:
    """Splice the ranking into the generation of each algorithm that the graph holds."""
    loop, project = anatomy(graph).loop, check_flag("project", project)
    if holds(graph, op.ConstraintRanking):
        raise GraphError("The graph has a ranking for constraints already. Keep one of the two.")
    if holds(graph, op.ScreenChildren):
        raise GraphError(
            "The ranking would not reach a surrogate's estimates. Apply it first, as in "
            "with_surrogate(with_augmented_lagrangian(cma_es()))."
        )
    found, declared = _evaluations(graph, loop), graph.paths_of("evaluate")
    breeding = [path for path in found if path in declared] or found
    if not breeding:
        raise GraphError(
            "The graph's loop evaluates no children that could be ranked. Name that node "
            "'evaluate'. quasi_newton() needs no splice, since it follows the constraints itself."
        )
    for folder in dict.fromkeys(_generation(graph, path) for path in breeding):
        graph = _in_generation(graph, folder, ranking, breeding if project else [])
    return graph


def _evaluations(graph: Graph, folder: str) -> list[str]:
    """Return the paths of those that serve selection, and not a set-up or a local search."""
    is_apart = inside(graph, "initialize", "evaluate_initial", "local_search")
    return [
        path
        for path, node in graph.walk()
        if isinstance(node, Evaluate)
        and path.startswith(f"{folder}/")
        and node.on not in ("probes", "trial")
        and not is_apart(path)
    ]


def _steps(graph: Graph, folder: str) -> list[str]:
    """Return the paths of a folder's own nodes."""
    return [path for path in graph if path.rpartition("/")[0] == folder]


def _step(graph: Graph, folder: str, role: str) -> str | None:
    return next((path for path in graph.paths_of(role) if path.rpartition("/")[0] == folder), None)


def _generation(graph: Graph, evaluation: str) -> str:
    """Return the folder around an evaluation in which its children are selected."""
    parts = evaluation.split("/")
    folders = ["/".join(parts[:end]) for end in range(len(parts) - 1, 0, -1)]
    selecting = (folder for folder in folders if _step(graph, folder, "select_survivors"))
    repeated = graph.paths_of("offspring_selection")
    return next(selecting, next(folder for folder in folders if folder not in repeated))


def _in_generation(
    graph: Graph, folder: str, ranking: op.ConstraintRanking, projected: list[str]
) -> Graph:
    evaluations = {path: getattr(graph[path], "on", None) for path in _evaluations(graph, folder)}
    within = {path: node for path, node in graph.walk() if path.startswith(f"{folder}/")}
    archives = [path for path, node in within.items() if _archives(node)]
    # An archive that selection itself keeps, as in PAES, must be ranked like the children.
    selects = any(isinstance(n, Operator) and writes(n, "archive") for n in within.values())
    rivals = (*_RIVALS, "archive") if selects and not archives else _RIVALS
    everyone = tuple(
        dict.fromkeys((*rivals, "parents", "offspring", *filter(None, evaluations.values())))
    )
    rank = attrs.evolve(ranking, populations=everyone, adapts=False)
    restore = op.RestoreQuality(populations=everyone)
    for path in archives:
        name = path.rpartition("/")[2]
        graph = graph.insert_before(path, restore, name=f"restore_for_{name}")
        graph = graph.insert_after(path, rank, name=f"rank_after_{name}")
    for path, on in evaluations.items():
        home, _, name = path.rpartition("/")
        submits = [p for p in _steps(graph, home) if isinstance(graph[p], Submit)]
        first = submits[0] if submits else path
        search = path in graph.paths_of("evaluate") and _step(graph, home, "local_search")
        last = search or path
        forget = op.RestoreQuality(populations=on or ("offspring", "population"))
        graph = graph.insert_before(first, forget, name=f"unrank_for_{name}")
        graph = graph.insert_after(last, rank, name=f"rank_after_{name}")
        if path in projected:
            graph = graph.insert_before(first, op.ProjectOntoEqualities())
            graph = graph.insert_after(path, op.RememberEqualities())

    paths, set_up = _steps(graph, folder), _step(graph, folder, "initialize")
    first = paths[paths.index(set_up) + 1] if set_up else paths[0]
    graph = graph.insert_before(
        first, attrs.evolve(ranking, populations=rivals), name="adapt_ranking"
    )
    if report := first_report(graph, folder):
        return graph.insert_before(report, restore, name="restore_quality")
    # The declared span of variation must not follow this node.
    return graph.insert_after(paths[-1], restore, name="restore_quality").with_variation(
        graph.variation
    )


def _archives(node: object) -> bool:
    """Tell whether a node feeds the archive, which results are taken from."""
    chosen = node.several if isinstance(node, op.ByObjectives) else node
    return isinstance(chosen, op.Archive)
