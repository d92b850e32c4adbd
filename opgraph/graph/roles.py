"""The roles by which splices and checks find the nodes of an algorithm.

A node that is named after a role has it, unless its graph declares otherwise, as in
`og.Graph(nodes, roles={"simulate": "evaluate"})`. `graph.rename` and all other edits keep the roles.

| Role | The node that |
|---|---|
| `parameters` | assigns the sizes. The set-up follows it. |
| `evaluate_initial` | evaluates the first population. |
| `generations` | is the main loop. A graph's only loop needs no role. |
| `select_parents` | begins the making of children, unless the `Variation` names another. |
| `mutate` | changes the `offspring`, whatever is spliced in before it. |
| `evaluate` | evaluates the children. |
| `add_parents` | adds the parents to the children, for plus selection. |
| `select_survivors` | chooses the next population. |
| `analyze`, `stop_on_stagnation` | only reports on the population, as do all nodes after it. |
| `initialize`, `local_search`, `offspring_selection` | holds what a splice has enclosed. |
"""

from collections.abc import Collection, Mapping

from opgraph.base.errors import GraphError, suggest

ROLES = (
    *("parameters", "evaluate_initial", "generations", "select_parents", "mutate", "evaluate"),
    *("add_parents", "select_survivors", "analyze", "stop_on_stagnation"),
    *("initialize", "local_search", "offspring_selection"),
)
Roles = Mapping[str, str | None]


def usual_role(name: str) -> str | None:
    """Return the role of a node of which nothing is declared."""
    return name if name in ROLES else None


def check_role(role: object) -> None:
    """Refuse what is no role."""
    if role not in ROLES:
        raise GraphError(f"There is no role {role!r}. {suggest(role, ROLES)}")


def declared(roles: Roles, names: Collection[str]) -> dict[str, str | None]:
    """Return the roles that the names do not tell. A declared role outranks a sibling's name."""
    for role in roles.values():
        if role is not None:
            check_role(role)
    every = {**dict.fromkeys(filter(None, roles.values())), **roles}
    return {n: every[n] for n in names if n in every and every[n] != usual_role(n)}
